"""Nuclei: round spots of hematoxylin or DAB, each outlined on its own."""
