"""TIFF, with OME-TIFF, ImageJ's stacks and the slides that are TIFF files."""
