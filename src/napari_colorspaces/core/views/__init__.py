"""Aligning and combining several pictures of one field."""
