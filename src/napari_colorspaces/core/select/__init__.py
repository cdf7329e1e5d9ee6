"""Selecting by ranges, and what all selections share."""
