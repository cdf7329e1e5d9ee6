"""Checking a random sample by eye, and the intervals that it gives."""
