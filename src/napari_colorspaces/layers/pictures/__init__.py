"""Layers as pictures and back: their white, colors, size and components."""
