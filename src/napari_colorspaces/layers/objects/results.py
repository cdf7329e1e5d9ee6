"""What is measured on a layer of labels goes into its study, and tables come out of that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np
from napari.layers import Labels, Layer

from napari_colorspaces.core.declaration.derive import Outcome, derive
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.tables import Layout, Row, declared, layout_of, notices_of
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.marks.masks import mask_over, pixel_shapes
from napari_colorspaces.layers.marks.regions import is_named
from napari_colorspaces.layers.pictures.conversion import geometry_of, to_picture
from napari_colorspaces.layers.provenance import EDITED, record_in
from napari_colorspaces.layers.state import state_of
from napari_colorspaces.layers.workspace import Workspace
from napari_colorspaces.recipe.steps import IMAGE
from napari_colorspaces.study import Study, StudyImage

if TYPE_CHECKING:
    from pandas import DataFrame

Parameters = Mapping[str, Any]

ABOUT = ("image", "labels", "corrected", "region", "caution", "group", "sample", "stale")
"""The columns that say what a row is of. They follow the operator's own."""

_ORDER = "order of measuring"


@dataclass(frozen=True)
class Labeled:
    """A layer of labels over an image layer, and what the study knows them as.

    An operator is run as the study's own step if its recipe has one that reads these labels, and
    otherwise on the layers. Any thread may do that.

    Attributes
    ----------
    source
        The name of the labels among the image's results, if they are one.
    roi
        A layer that limits what counts, other than that of the image's named regions.
    """

    layer: Layer
    labels: Layer
    image: StudyImage
    source: str | None
    roi: Layer | None
    is_in_recipe: bool

    @classmethod
    def of(cls, space: Workspace, layer: Layer, labels: Layer, roi: Layer | None) -> Labeled:
        if (image := space.image_of(layer)) is None:
            raise ValueError(f"{layer.name!r} is no image. Choose one as the Layer.")
        source = space.step_of(labels) if space.image_of(labels) is image else None
        roi = None if roi is None or is_named(roi) else roi
        is_in_recipe = source in image.study.steps and layer is space.layer_of(image)
        return cls(layer, labels, image, source, roi, is_in_recipe)

    @property
    def study(self) -> Study:
        return self.image.study

    @property
    def is_corrected(self) -> bool:
        """Whether the labels, or anything that they were made from, were changed by hand."""
        if self.is_in_recipe:
            return bool(self.image.corrections)
        steps = record_in(self.labels.metadata).get("steps") or ()
        is_edited = any(EDITED in step.get("unrecorded", ()) for step in steps)
        is_patched = any(one.step == self.source for one in self.image.corrections)
        return state_of(self.labels).is_painted or is_edited or is_patched

    def pictures(self) -> tuple[Picture, Picture]:
        """The image, and the labels on its pixels."""
        image = to_picture(self.layer)
        return image, mask_over(self.labels, image)

    def step(self, operator: Operator, per: Sequence[str] = ()) -> str | None:
        """The recipe's step of an operator that reads the labels, or a table of them."""
        if not self.is_in_recipe or (self.roi is not None and not operator.makes.is_image):
            return None
        read = {self.source}
        for name in self.study.steps:
            step, inputs = self.study.step(name), self.study.inputs_of(name)
            if any(inputs.get(key) in read for key in (IMAGE, "labels", "nuclei", "objects")):
                if step.operator is operator and (not per or step.values["per"] in per):
                    return name
                read |= set() if step.operator.makes.is_image else {name}
        return None

    def name(self, what: str) -> str:
        """For a table that is no step's. Measuring the same again replaces it."""
        return f"measured {what}" + (f" in {self.roi.name}" if self.roi is not None else "")

    def result(self, step: str) -> Outcome:
        """Of a step of the recipe, which is run if it is stale."""
        self.study.run(self.image, until=step)
        if self.image.error and self.image.is_stale(step):
            raise ValueError(self.image.error)
        made, record = self.image.result(step), self.image.record(step)
        if isinstance(made, Picture):
            return Outcome([made], None, record, made.notices)
        return Outcome([], made.copy(), record, tuple(notices_of(made)))

    def run(self, operator: Operator, parameters: Parameters, table: object = None) -> Outcome:
        """On the image layer, or on a table."""
        if table is not None:
            return derive(operator, table, parameters)
        return prepare(operator, self.layer, parameters).run()

    def described(self, table: DataFrame, **about: object) -> DataFrame:
        """With columns that say what its rows are of."""
        about |= {"labels": self.labels.name}
        if self.roi is not None and "region" not in table:
            about["region"] = self.roi.name
        if not about.get("caution"):
            about.pop("caution", None)
        return table.assign(**about)

    def put(self, name: str, outcome: Outcome, table: DataFrame | None = None) -> None:
        """Store an outcome's picture, or this form of its table."""
        made = outcome.pictures[0] if table is None else table
        reads = [self.source] if self.source else []
        self.image.put(name, made, record=outcome.record, notices=outcome.notices, reads=reads)
        if table is not None and self.study.folder is None:
            self.study.notes[_ORDER] = [*dict.fromkeys([*_order(self.study), self.image.id])]


def _order(study: Study) -> list[Any]:
    """Loose images stand in a table as they were measured, and a folder's by name."""
    ids = study.notes.get(_ORDER) if study.folder is None else None
    return ids if isinstance(ids, list) else []


def can_be_kept(labels: Layer, over: Layer) -> bool:
    """Whether labels lie on an image's very pixels, as its results do."""
    if not isinstance(labels, Labels) or pixel_shapes(labels)[0] != pixel_shapes(over)[0]:
        return False
    own, images = (replace(geometry_of(x), axis_labels=None) for x in (labels, over))
    return own == images


def put_labels(image: StudyImage, labels: Labels) -> str:
    """Make a layer one of the image's results, and give its name. A slide's takes a while."""
    picture = replace(to_picture(labels), table=None, notices=state_of(labels).notices)
    if isinstance(picture.data, np.ndarray):
        picture = replace(picture, data=picture.data.copy())
    stem: str = labels.name.removeprefix(f"{image.name} ")
    taken = {*image.results, *image.study.steps}
    name = next(n for at in count(1) if (n := stem + f" {at}" * (at > 1)) not in taken)
    image.put(name, picture, notices=picture.notices)
    return name


def keep(space: Workspace, labels: Layer, over: Layer) -> None:
    """Have the study own labels that are in memory, so that it stores their corrections."""
    is_new = space.step_of(labels) is None and isinstance(labels.data, np.ndarray)
    image = space.image_of(over)
    if image and is_new and space.image_of(labels) in (None, image) and can_be_kept(labels, over):
        space.track(labels, put_labels(image, labels), over)


@dataclass(frozen=True)
class Gathered:
    """The rows of several results, and for each row the name of its result."""

    table: DataFrame
    names: list[str]


def gathered(
    study: Study, operator: Operator, row: Row | None, images: Sequence[StudyImage] | None = None
) -> Gathered | None:
    """All that a study has of an operator's tables, or of those with a kind of row."""
    makers = {step: study.step(step).operator.name for step in study.steps}
    for image in study if images is None else images:
        for name in image.results:
            if name not in makers:
                makers[name] = image.record(name).get("operator", "")
    tables = {
        name: study.table(name, images=images) for name in makers if makers[name] == operator.name
    }
    tables = {
        name: table
        for name, table in tables.items()
        if len(table) and (layout := layout_of(table)) and row in (None, layout.row)
    }
    if not tables:
        return None
    names = np.repeat([*tables], [len(table) for table in tables.values()])
    table = joined([*tables.values()])
    places = {study[id].name: at for at, id in enumerate(_order(study)) if id in study}
    order = table["image"].map(places).fillna(-1).to_numpy().argsort(kind="stable")
    return Gathered(table.iloc[order].reset_index(drop=True), names[order].tolist())


def joined(tables: Sequence[DataFrame]) -> DataFrame:
    """One table of several, which ends with those of `ABOUT` that say something."""
    import pandas as pd

    table = pd.concat(tables, ignore_index=True)
    texts = [name for name in ("labels", "region", "caution", "name") if name in table]
    table = table.fillna(dict.fromkeys(texts, ""))
    about = [name for name in ABOUT if name in table]
    said = [name for name in about if name == "corrected" or table[name].astype(bool).any()]
    layouts = [layout_of(one) or Layout("image") for one in tables]
    columns = {name: one for layout in layouts for name, one in layout.columns.items()}
    for name, one in columns.items():
        if any(layout.columns.get(name, one).unit != one.unit for layout in layouts):
            columns[name] = replace(one, unit="")  # each row's own is in the column "unit"
    keys = tuple(dict.fromkeys(key for layout in layouts for key in layout.keys))
    named_by = next((layout.named_by for layout in layouts if layout.named_by), None)
    layout = replace(layouts[-1], keys=keys, columns=columns, named_by=named_by)
    return declared(table[[*table.columns.drop(about), *said]], layout)
