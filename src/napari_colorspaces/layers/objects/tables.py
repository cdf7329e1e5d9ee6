"""The tables of a layer's objects that the Grains and Cells panels show."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.measure.measurement import measure
from napari_colorspaces.core.measure.positivity import count_positive
from napari_colorspaces.core.measure.sizes.distribution import size_distribution
from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.notices import level_of
from napari_colorspaces.core.objects.classes.classification import classify_objects
from napari_colorspaces.core.picture import Picture, Record
from napari_colorspaces.core.tables import Layout, declared, layout_of
from napari_colorspaces.layers.marks.masks import marks_of
from napari_colorspaces.layers.objects.results import Labeled, Parameters, joined

if TYPE_CHECKING:
    from pandas import DataFrame

PER_OBJECT = ("object", "grain")
OBJECTS, SIZES, COUNTS = KEPT = ("objects", "sizes", "counts")
"""What the tables are called in a study whose recipe does not make them."""

_SPECK = 10  # pixels
_MOST_PHASES = 16


@dataclass(frozen=True)
class Wanted:
    """The parameters of each operator that is to be run. The study's own steps have theirs."""

    classifying: Parameters | None
    measuring: Parameters | None
    sizing: Parameters | None
    counting: Parameters | None
    names: list[str] | None
    caution: str


@dataclass(frozen=True)
class ObjectTables:
    """Those that were asked for.

    Attributes
    ----------
    objects
        A row for each object, with all that is known of it.
    cells
        A row for each cell, with its density of the stain and its grade.
    measured
        What `measure` gave, which still holds when only the grades change.
    record
        The steps that lead to them all.
    """

    objects: DataFrame
    sizes: DataFrame | None
    counts: DataFrame | None
    cells: DataFrame | None
    measured: Outcome | None
    record: Record
    caution: str


def is_numbered(table: DataFrame) -> bool:
    """Whether the labels number the objects, though a brush may have left some in pieces."""
    once = table.drop_duplicates([*plane_columns(table), "grain"])
    return bool(2 * len(once.drop_duplicates([*plane_columns(table), "label"])) > len(once))


def classes_step(labeled: Labeled) -> str:
    return labeled.step(classify_objects) or f"{labeled.source or labeled.labels.name} classes"


def counts_step(labeled: Labeled) -> str:
    """The result that holds the grades that were given by hand."""
    return replace(labeled, roi=None).step(count_positive) or labeled.name(COUNTS)


def tabulate(labeled: Labeled, wanted: Wanted, measured: Outcome | None = None) -> ObjectTables:
    """Run the operators, and store their tables. It suits a worker thread."""
    classes = classes_of(labeled, wanted.classifying)
    named = {} if classes is None else {"names": wanted.names}
    outcomes: dict[str, Outcome] = {}
    cells, graded = (
        None,
        [one.call for one in labeled.image.corrections if one.parameter == "graded"],
    )
    if wanted.measuring is not None:
        by_class = {"phases": classes} | named if classes and wanted.sizing is not None else {}
        outcomes[OBJECTS] = measured or _measure(labeled, {**wanted.measuring, **by_class})
        if wanted.sizing is not None:
            table = outcomes[OBJECTS].value
            outcomes[SIZES] = _run(labeled, size_distribution, wanted.sizing, table)
    if wanted.counting is not None:
        counting = {**wanted.counting, "nuclei": labeled.labels, "classes": classes} | named
        counting["graded"] = graded or None
        outcomes[COUNTS] = _run(labeled, count_positive, counting)
        if step := labeled.step(count_positive):
            cells = labeled.image.trial(step, per="cell")
        else:
            cells = labeled.run(count_positive, counting | {"per": "cell"}).value
        if (layout := layout_of(cells)) and not layout.main:  # H&E, whose cells have no grades
            cells = cells.drop(columns=[*layout.columns], errors="ignore")

    objects: DataFrame = outcomes[OBJECTS].value if OBJECTS in outcomes else cells
    notices = [notice for outcome in outcomes.values() for notice in outcome.notices]
    cautions = [wanted.caution, *(classes.notices if classes else ()), *notices]
    if "pixels" in objects and (objects["pixels"] < _SPECK).sum() > 0.1 * len(objects):
        cautions.append("Many are specks, which Filter grains can drop.")
    caution = " ".join(one for one in dict.fromkeys(cautions) if one and level_of(one) == "warning")
    about = {"corrected": labeled.is_corrected or bool(graded), "caution": caution}
    tables = {what: labeled.described(one.value, **about) for what, one in outcomes.items()}
    for what, table in tables.items():
        # A glance at a study's objects must not change its summary, but a count may be corrected.
        if not labeled.is_in_recipe or (what == COUNTS and not labeled.step(count_positive)):
            labeled.put(labeled.name(what), outcomes[what], table)
    if cells is not None and OBJECTS in tables:
        objects = _with_cells(tables[OBJECTS], cells)
    objects = joined([labeled.described(objects, image=labeled.image.name, **about)])
    steps = {s["id"]: s for one in outcomes.values() for s in one.record.get("steps", ())}
    record = next(iter(outcomes.values())).record | {"steps": [*steps.values()]}
    sizes, counts = tables.get(SIZES), tables.get(COUNTS)
    return ObjectTables(objects, sizes, counts, cells, outcomes.get(OBJECTS), record, caution)


def _run(labeled: Labeled, operator: Operator, given: Parameters, table: object = None) -> Outcome:
    step = labeled.step(operator)
    return labeled.result(step) if step else labeled.run(operator, given, table)


def classes_of(labeled: Labeled, parameters: Parameters | None) -> Picture | None:
    """With the classes that were changed by hand."""
    if step := labeled.step(classify_objects):
        return labeled.result(step).pictures[0]
    if parameters is None:
        return None
    name, image = classes_step(labeled), labeled.image
    is_known = name in image.results and not image.is_stale(name) and labeled.source is not None
    if not is_known or image.record(name)["parameters"]["samples"] != parameters["samples"]:
        labeled.put(name, labeled.run(classify_objects, {**parameters, "objects": labeled.labels}))
    classes: Picture = image.result(name)
    return classes


def _measure(labeled: Labeled, parameters: Parameters) -> Outcome:
    """An object is a number, unless the labels are phases."""
    if step := labeled.step(measure, PER_OBJECT):
        return labeled.result(step)
    marks, given = marks_of(labeled.labels), {**parameters, "labels": labeled.labels}
    outcome = labeled.run(measure, given | {"per": "grain" if marks == "phases" else "object"})
    if marks is None and 1 < outcome.value["label"].nunique() <= _MOST_PHASES:
        patches = labeled.run(measure, given | {"per": "grain"})
        return outcome if is_numbered(patches.value) else patches
    return outcome


def _with_cells(objects: DataFrame, cells: DataFrame) -> DataFrame:
    keys = [*plane_columns(cells), "label" if is_numbered(cells) else "grain"]
    keys += ["region"] * ("region" in cells and "region" in objects)
    more = [name for name in cells if name not in objects]
    own, theirs = (layout_of(table) or Layout("object") for table in (objects, cells))
    main, columns = (*theirs.main, *own.main), {**theirs.columns, **own.columns}
    layout = replace(own, main=main, columns=columns, named_by=own.named_by or theirs.named_by)
    return declared(objects.merge(cells[keys + more].drop_duplicates(keys), "left", keys), layout)
