"""The formats of microscopes and scanners, each through a library of the extra `vendors`."""
