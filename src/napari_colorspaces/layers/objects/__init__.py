"""Layers of numbered grains or nuclei: their numbers, and correcting them by hand."""
