"""Layers that mark parts of an image, and laying one layer over another."""
