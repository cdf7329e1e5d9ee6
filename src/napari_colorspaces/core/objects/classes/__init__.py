"""Classes of whole objects, learned from a few that are marked."""
