"""Grains that touch: cut into too many pieces, which are merged by shape, border and color."""
