"""The sizes of grains and the widths of pores."""

from napari_colorspaces.core.measure.sizes.distribution import size_distribution
from napari_colorspaces.core.measure.sizes.quantiles import percentiles

__all__ = ["percentiles", "size_distribution"]
