"""A module for each panel in the manifest."""
