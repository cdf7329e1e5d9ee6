"""Some layers side by side, each under its name."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from napari.components import ViewerModel
from napari.layers import Layer


def show_grid(viewer: ViewerModel, layers: Sequence[Layer], stride: int = 1) -> Callable[[], None]:
    """Show only these layers, `stride` to a cell. Gives a function that brings back the view.

    napari forms the cells from the bottom of its list, so that is where such layers must lie.
    """
    grid = viewer.canvas.grid
    before = {name: getattr(grid, name) for name in ("enabled", "stride", "shape")}
    camera = viewer.scene.camera
    center, zoom = camera.center, camera.zoom
    hidden = [layer for layer in viewer.layers if layer.visible and layer not in layers]
    for layer in hidden:
        layer.visible = False
    for layer in layers[stride - 1 :: stride]:
        layer.name_overlay.update({"visible": True, "font_size": 7})
    grid.update({"enabled": True, "stride": stride, "shape": (-1, -1)})
    viewer.fit_to_view()

    def restore() -> None:
        grid.update(before)
        for layer in layers:
            layer.name_overlay.visible = False
        for layer in hidden:
            layer.visible = True
        camera.center, camera.zoom = center, zoom

    return restore
