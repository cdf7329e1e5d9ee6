"""Nuclei and grains, as the networks that `training/` makes find them."""
