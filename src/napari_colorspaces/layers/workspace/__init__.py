"""The one map between a viewer's layers and a study."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from napari.layers import Image, Labels, Layer
from napari.utils.events import Event
from psygnal import Signal

from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.layers.display.view import is_preview, same_selection
from napari_colorspaces.layers.marks.masks import marks_of, pixel_shapes
from napari_colorspaces.layers.marks.placing import look_at_all
from napari_colorspaces.layers.marks.regions import REGION, regions_data
from napari_colorspaces.layers.objects.outlines import outline
from napari_colorspaces.layers.pictures.calibration import field_of, micrometers_of, set_pixel_size
from napari_colorspaces.layers.pictures.colormaps import labels_look
from napari_colorspaces.layers.pictures.conversion import geometry_of, to_layer, to_picture
from napari_colorspaces.layers.provenance import (
    claim,
    is_edited,
    origin_of,
    owner_of,
    record_in,
)
from napari_colorspaces.layers.state import bare, kept, state_of
from napari_colorspaces.layers.workspace.edits import DabEdits, Edits, RegionEdits, ResultEdits
from napari_colorspaces.layers.workspace.showing import Contents, contents_of, result_of
from napari_colorspaces.study import Change, Study, StudyImage

if TYPE_CHECKING:
    from napari.components import ViewerModel

Kind = TypeVar("Kind", bound=Edits)


class Workspace:
    """Which image and step each layer is. Layers and study follow each other's changes.

    Attributes
    ----------
    study
        The one that is open, or else `unsaved`.
    unsaved
        Owns the layers that were opened outside a study.
    current
        The open study's image that is on show.
    wake
        Called, in any thread, when there is something to `flush`. Panels have that done in the
        GUI thread; a script with no window calls it itself.
    failed
        Emitted with the sentence, if a result cannot be shown, or an edit cannot be stored.
        The edit is tried again with the next.
    """

    study_changed = Signal()
    leaving = Signal(object)
    image_changed = Signal(object)
    changed = Signal(object)
    failed = Signal(str)

    def __init__(self, viewer: ViewerModel) -> None:
        self.viewer = viewer
        self.study = self.unsaved = Study()
        self.current: StudyImage | None = None
        self.wake: Callable[[], None] = lambda: None
        self._images: dict[Layer, StudyImage] = {}
        self._edits: dict[Layer, Edits] = {}
        self._changes: deque[Change] = deque()
        self._stop_listening: Callable[[], None] = lambda: None
        self._is_flushing = False
        self._leftovers: list[Layer] = []
        self.unsaved.listen(self._on_change)
        viewer.layers.events.removing.connect(self._on_removing)
        viewer.layers.events.removed.connect(self._on_removed)

    def image_of(self, layer: Layer) -> StudyImage | None:
        """The image that a layer is, or is a view of, or was made from or drawn on."""
        if (layer := bare(layer)) in self._edits:
            return self._edits[layer].image
        if (root := self._root(layer)) is None:
            return None
        if root not in self._images:
            picture, state = to_picture(root), state_of(root)
            is_part = {"scene", "channel"} & picture.record.keys()
            path = None if is_part or state.is_painted else root.source.path
            self._images[root] = self.unsaved.add_picture(picture, path=path and Path(path))
        return self._images[root]

    def study_of(self, layer: Layer) -> Study:
        image = self._images.get(self._root(bare(layer)))
        return self.unsaved if image is None else image.study

    def step_of(self, layer: Layer) -> str | None:
        edits = self._edits.get(bare(layer))
        return edits.step if isinstance(edits, ResultEdits) else None

    def layer_of(self, image: StudyImage | None, step: str | None = None) -> Layer | None:
        """The image's own layer, or a step's, if it is on show."""
        if step is None:
            return next((layer for layer, its in self._images.items() if its is image), None)
        return next((one.layer for one in self._of(image, ResultEdits) if one.step == step), None)

    def regions_of(self, layer: Layer) -> Regions | None:
        self._store()
        image = self._images.get(self._root(bare(layer)))
        return None if image is None else image.all_regions

    @property
    def has_unsaved_work(self) -> bool:
        self._store()
        is_failing = any(edits.is_pending for edits in self._edits.values())
        return is_failing or self.unsaved.has_unsaved_work

    def track(self, layer: Layer, step: str, over: Layer | None = None) -> None:
        """Say that a layer shows this result of its image, so that its edits are corrections.

        Another tool's labels have no image, but for the one that they lie `over`.
        """
        image = self.image_of(layer if over is None else over)
        if image is not None and (self.step_of(layer), self.image_of(layer)) != (step, image):
            self._edits[layer] = ResultEdits(layer, image, self._wake, step)

    def keep(self, layer: Labels, over: Layer, name: str) -> None:
        """Store a layer of dabs with the image, and show it again when that comes back."""
        claim(layer, over, name)
        if (image := self.image_of(over)) is not None and layer not in self._edits:
            edits = self._edits[layer] = DabEdits(layer, image, self._wake, name)
            edits.is_pending = bool(np.any(layer.data)) and name not in image.dabs

    def outlines(self, over: Layer) -> RegionEdits:
        """The layer of an image's regions, which is added if need be."""
        image = self.image_of(over)
        if image is None or (root := self.layer_of(image)) is None:
            raise ValueError(f"{over.name!r} is no image. Choose the one to draw regions on.")
        if not (found := self._of(image, RegionEdits)):
            own, shared = image.regions or Regions(), image.study.regions or Regions()
            layer = Layer.create(*regions_data(own, shared, root))
            claim(layer, root, REGION)
            found = [RegionEdits(layer, image, self._wake, root)]
            self._edits[layer] = found[0]
            with same_selection(self.viewer.layers):
                self.viewer.add_layer(layer)
        return found[0]

    def add_regions(self, regions: Regions) -> tuple[Notice, ...]:
        """Give regions from a file to the image on show, and say what was left out of them."""
        shown = (x for x in reversed(self.viewer.layers) if isinstance(x, Image) and x.visible)
        over = self.layer_of(self.current)
        over = next((x for x in shown if not is_preview(x)), None) if over is None else over
        if over is None or (image := self.image_of(over)) is None:
            raise ValueError("Open the image that these regions were drawn on first.")
        self.flush()
        image.regions = (image.regions or Regions()) | regions
        self.flush()
        return regions.notices

    def calibrate(self, layer: Layer, micrometers: float) -> None:
        """Keep a pixel size that was typed for a layer, if a study has its image."""
        if (image := self._images.get(self._root(layer))) is not None:
            image.calibrate(micrometers, "the user")

    def open(self, study: Study) -> None:
        """Make this the viewer's study. The unsaved one may be given once it has been saved."""
        self.show(None)
        self._stop_listening()
        if study is self.unsaved:
            self.unsaved = Study()
            self.unsaved.listen(self._on_change)
            for image in dict.fromkeys(self._images.values()):
                self._remove(self._stored(image))
        else:
            self._stop_listening = study.listen(self._on_change)
        for layer in self.viewer.layers:
            layer.visible = False  # or they would lie among the study's
        self.study = study
        self.study_changed.emit()

    def show(self, given: StudyImage | Contents | None) -> None:
        """Show an image of the open study, with its results, dabs and regions, for the last one."""
        self.flush()
        if any(edits.is_pending for edits in self._of(self.current, Edits)):
            raise OSError(
                "The last change could not be saved, so this image stays. Free some space."
            )
        contents = contents_of(given) if isinstance(given, StudyImage) else given
        if (last := self.current) is not None:
            self.leaving.emit(last)
            self.current = None
            self._leftovers = self._layers_of(last)
        self._remove(self._leftovers)
        self._leftovers = []
        if contents is not None:
            self._put_up(contents)
            self.current = contents.image
        self.image_changed.emit(self.current)

    def flush(self) -> None:
        """Store the edits that are pending, and have the layers follow the studies' changes."""
        if self._is_flushing:
            return
        self._is_flushing = True
        try:
            self._store()
            while self._changes:
                try:
                    self._follow(change := self._changes.popleft())
                except (OSError, ValueError) as error:
                    self.failed.emit(str(error))
                self.changed.emit(change)
        finally:
            self._is_flushing = False

    def _wake(self) -> None:
        self.wake()

    def _on_change(self, change: Change) -> None:
        self._changes.append(change)
        self.wake()

    def _store(self) -> None:
        for edits in list(self._edits.values()):
            try:
                edits.store()
            except (OSError, ValueError) as error:
                self.failed.emit(f"The change to {edits.layer.name!r} is not saved. {error}")

    def _of(self, image: StudyImage | None, kind: type[Kind]) -> list[Kind]:
        return [one for one in self._edits.values() if isinstance(one, kind) and one.image is image]

    def _root(self, layer: Layer) -> Layer | None:
        """The image layer that the work began with."""
        if layer in self._images:
            return layer
        owner = owner_of(layer)
        images = [x for x in self.viewer.layers if isinstance(x, Image) and not is_preview(x)]
        firsts = (x for x in (*self._images, *images) if x in self._images or not owner_of(x))
        root = next((x for x in firsts if owner and origin_of(x) == owner), None)
        return layer if root is None and layer in images else root

    def _put_up(self, contents: Contents) -> None:
        image, record, origin = contents.image, contents.picture.record, contents.image.name
        while any(origin in (state_of(x).origin, owner_of(x), x.name) for x in self.viewer.layers):
            origin += "'"  # the same file may be open outside the study too
        main = to_layer(replace(contents.picture, record=record | {"origin": origin}))
        views = [to_layer(view) for view in contents.views]
        state_of(main).views = views
        state_of(main).left_out = image.all_regions
        self._images |= dict.fromkeys([main, *views], image)
        for layer in (*views, main):
            self.viewer.add_layer(layer)
        for step, picture in contents.results.items():
            self._add_result(image, step, picture)
        for name, picture in contents.dabs.items():
            self.keep(dabs := _dabs_over(main, picture, name), main, name)
            self.viewer.add_layer(dabs)
        if image.all_regions:
            self.outlines(main)
        overlays = [one.layer for one in self._of(image, ResultEdits) if one.layer.visible]
        self.viewer.layers.selection.active = main
        self.viewer.layers.selection.active = [main, *overlays][-1]  # which V then hides and shows
        look_at_all(self.viewer, main)

    def _add_result(self, image: StudyImage, step: str, picture: Picture) -> None:
        """Under dabs and regions. Of several, the last labels are seen, and a mask's outline."""
        main, layers = self.layer_of(image), self.viewer.layers
        layer, earlier = to_layer(_over(picture, main)), self._of(image, ResultEdits)
        operator = image.study.step(step).operator if step in image.study.steps else None
        is_of_objects = operator is not None and "objects" in operator.parameters
        layer.visible = isinstance(layer, Labels) and not is_of_objects
        for other in (one.layer for one in earlier if layer.visible):
            if marks_of(other) == "mask":
                outline(other, self.viewer, main)
            else:
                other.visible = False
        if marks_of(layer) == "objects":
            outline(layer, self.viewer, main)
        if operator is not None and operator.takes == "view":
            state_of(main).views = [layer]  # an aligned copy
        self._edits[layer] = ResultEdits(layer, image, self._wake, step)
        with same_selection(layers):
            layers.insert(max(map(layers.index, [main, *(x.layer for x in earlier)])) + 1, layer)

    def _stored(self, image: StudyImage) -> list[Layer]:
        """The layers that the study can show again."""
        own = [layer for layer, its in self._images.items() if its is image]
        return [*own, *(edits.layer for edits in self._of(image, Edits))]

    def _layers_of(self, image: StudyImage) -> list[Layer]:
        """Those, and what else was made from them or drawn on them."""
        stored = self._stored(image)
        origins = {origin_of(layer) for layer in stored if layer in self._images}
        return stored + [
            x for x in self.viewer.layers if x not in stored and owner_of(x) in origins
        ]

    def _remove(self, layers: list[Layer]) -> None:
        """What was made by hand, and is in no study, stays out of sight."""
        present = [layer for layer in reversed(layers) if layer in self.viewer.layers]
        with self.viewer.layers.batched_update():  # or napari collects garbage after each
            for layer in present:
                is_result = bool(record_in(layer.metadata).get("steps")) and not is_edited(layer)
                if is_result or layer in self._images or layer in self._edits:
                    self.viewer.layers.remove(layer)
                else:
                    layer.visible = False

    def _on_removing(self, event: Event) -> None:
        self._store()
        image = self.current
        if image is not None and self.viewer.layers[event.index] is self.layer_of(image):
            self.leaving.emit(image)
            self.current, self._leftovers = None, self._layers_of(image)
            self.image_changed.emit(None)

    def _on_removed(self, event: Event) -> None:
        edits, image = self._edits.pop(event.value, None), self._images.pop(event.value, None)
        if isinstance(edits, RegionEdits) and edits.image.study is self.unsaved:
            edits.image.regions = None
        if image is None or self._stored(image):
            return
        if image.study is self.unsaved and not (image.results or image.dabs or image.tables):
            self.unsaved.remove(image)  # or it would hold the pixels for nothing

    def _follow(self, change: Change) -> None:
        if change.what == "images" and self.current is not None and self.current not in self.study:
            self.show(None)
        for image in dict.fromkeys(self._images.values()):
            if change.image not in (None, image) or (main := self.layer_of(image)) is None:
                continue
            if change.what == "regions":
                self._follow_regions(image, main)
            elif change.what == "pixel_size" and image is self.current:
                self._follow_pixel_size(image, main)
            elif change.what in ("result", "correction") and change.step:
                self._follow_result(image, change.step)
            elif change.what == "recipe":
                self._follow_recipe(image)

    def _follow_recipe(self, image: StudyImage) -> None:
        """A job that is taken up again finds its results as they were."""
        shown, results = [one.step for one in self._of(image, ResultEdits)], image.results
        for step in (*shown, *results):
            if (step in shown) != (step in results):
                self._follow_result(image, step)

    def _follow_result(self, image: StudyImage, step: str) -> None:
        layer = self.layer_of(image, step)
        if layer is None and (image is not self.current or step not in image.study.steps):
            return
        picture, edits = result_of(image, step), self._edits.get(layer)
        if picture is None and layer is not None:
            self.viewer.layers.remove(layer)
        elif picture is not None and not isinstance(edits, ResultEdits):
            self._add_result(image, step, picture)
        elif picture is not None and isinstance(edits, ResultEdits) and not edits.is_pending:
            edits.show(picture)

    def _follow_regions(self, image: StudyImage, main: Layer) -> None:
        state_of(main).left_out = image.all_regions
        for outlines in self._of(image, RegionEdits):
            outlines.follow()
        if image.all_regions:
            self.outlines(main)

    def _follow_pixel_size(self, image: StudyImage, main: Layer) -> None:
        size, source = image.calibration or (None, "")
        if size != micrometers_of(main):
            field = field_of(main, self.viewer.layers)
            set_pixel_size(main, field, size or 1, "um" if size else "pixel", source)
            look_at_all(self.viewer, main)


def _over(picture: Picture, main: Layer) -> Picture:
    """A result lies on its image, whose pixel size may have changed since it was made."""
    record = picture.record | {"origin": origin_of(main)}
    return replace(picture, geometry=geometry_of(main), record=record)


def _dabs_over(main: Image, picture: Picture, name: str) -> Labels:
    """A slide's are on a coarser grid."""
    layer = to_layer(replace(picture, name=name, geometry=geometry_of(main), record={}))
    step = math.ceil(pixel_shapes(main)[0][-1] / picture.shape[-1])
    layer.scale = layer.scale * [*[1] * (layer.ndim - 2), step, step]
    layer.colormap, layer.opacity = labels_look("phases")["colormap"], 1
    return layer


@dataclass
class _Holder:
    workspace: Workspace | None = None


def workspace_of(viewer: ViewerModel) -> Workspace:
    holder = kept(viewer, _Holder)
    holder.workspace = holder.workspace or Workspace(bare(viewer))
    return holder.workspace
