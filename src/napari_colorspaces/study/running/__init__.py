"""Bringing results up to date, here or on a cluster."""
