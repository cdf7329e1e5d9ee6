"""The color spaces: each module lists its own in `FAMILY`."""
