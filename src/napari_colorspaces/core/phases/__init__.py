"""Phases: learned from dabs, and given to every pixel."""
