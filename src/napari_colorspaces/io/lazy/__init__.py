"""Pixels that are read, rearranged and saved a piece at a time."""
