"""The former home of `label_grains`."""

from napari_colorspaces.core.grains.labeling import label_grains as number_grains

__all__ = ["number_grains"]
