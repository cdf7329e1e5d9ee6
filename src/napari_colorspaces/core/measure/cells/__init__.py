"""Cells: grown from their nuclei, and graded by a stain."""
