"""Selecting by ranges, phases and stains."""
