"""Stains, and how much of each a pixel holds."""
