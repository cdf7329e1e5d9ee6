"""An image's results as the user handles them: reading one, giving one, and correcting it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.images import as_labels
from napari_colorspaces.core.declaration.parameters import brief, nearest
from napari_colorspaces.core.engine.raster import levels_of
from napari_colorspaces.core.picture import Picture, Record
from napari_colorspaces.recipe.replay import Result, pictures_in
from napari_colorspaces.study.running.work import ImageWork
from napari_colorspaces.study.store import corrections, results
from napari_colorspaces.study.store.corrections import Repaint, holding, whole_numbers
from napari_colorspaces.study.store.documents import Correction, Stored
from napari_colorspaces.study.store.files import size_of
from napari_colorspaces.study.store.standing import Standing

_SMALL_CHANGE = 0.1  # of the pixels; more take less room as whole labels


def stored_result(standing: Standing, name: str) -> Stored:
    if name not in standing.results:
        raise ValueError(f"{standing.details.name!r} has no result of {name!r} yet. Run the study.")
    return standing.results[name]


def result(standing: Standing, name: str, corrected: bool = True) -> Result:
    edits = standing.corrections.of_labels(name) if corrected else []
    try:
        if results.is_kept(stored := stored_result(standing, name)):
            made = results.load(standing.image.folder, stored)
        else:
            made = ImageWork(standing).compute(standing.plan.names.index(name)).result
    except (OSError, ValueError):
        if not (edits and edits[0].base):
            raise
        made = None
    return corrections.corrected(standing, name, made) if edits else made


def put(
    standing: Standing,
    name: str,
    made: Result,
    record: Record,
    notices: Sequence[str],
    reads: Sequence[str],
) -> None:
    image = standing.image
    if step := standing.plan.step(name):
        values = record.get("parameters", {})
        differing = [n for n, value in step.values.items() if values.get(n, value) != value]
        if differing or record.get("operator", step.operator.name) != step.operator.name:
            what = " and ".join(differing) or "operator"
            raise ValueError(f"This is not the result of the step {name!r}: it has another {what}.")
    stored = results.described("", made, record, notices)
    if pictures := pictures_in(made):
        stored.pictures = image.new_file("results", name, ".ome.tif")
        image.folder.keep(stored.pictures, pictures)
        if image.folder.is_saved:
            stored.sizes[stored.pictures] = size_of(image.folder.root / stored.pictures)
    results.save_tables(image, name, made, stored)
    if step:
        stored.key, stored.revision = standing.keys[name], step.operator.revision
    else:
        stored.key, stored.reads = (
            standing.key_outside(name, [*reads], bool(stored.tables)),
            [*reads],
        )
    results.commit(image, name, stored)


def _labels(standing: Standing, name: str) -> Picture:
    """With its corrections."""
    if (labels := results.labels_in(result(standing, name))) is None:
        raise ValueError(f"{name!r} makes no labels, so it cannot be corrected.")
    return labels


def _blank(standing: Standing, name: str) -> Picture:
    """What a step's labels are like, before it has been run."""
    step, picture = standing.plan.step(name), ImageWork(standing).picture
    if step is None or step.operator.makes.kind != "labels":
        raise ValueError(f"{name!r} makes no labels, so it cannot be corrected.")
    shape = picture.shape[:-1] if picture.kind == "color" else picture.shape
    nothing = np.broadcast_to(np.zeros((), step.operator.makes.dtype), shape)
    return Picture(nothing, name, "labels", geometry=picture.geometry)


def correct(standing: Standing, name: str, given: Picture | ArrayLike, note: str) -> None:
    edits, edit = standing.corrections.of_labels(name), Correction(name, "labels", note)
    has_labels = name in standing.results or edits
    now = _labels(standing, name) if has_labels else _blank(standing, name)
    data = levels_of(as_labels(given) if isinstance(given, Picture) else given)[0][0]
    is_lazy = hasattr(data, "chunks")
    data = data if is_lazy else whole_numbers(data)
    if tuple(data.shape) != now.shape:
        raise ValueError(f"The labels have shape {data.shape}, but {name!r} has shape {now.shape}.")
    changed = None
    if not is_lazy:
        if now.dtype == bool and np.isin(data, (0, data.max(initial=0))).all():
            data = data != 0  # a mask as other programs save it, with 255 for 1
        edit.highest = int(data.max(initial=0))
        data = data.astype(holding(now.dtype, edit.highest), copy=False)
        if not results.is_lazy(now):
            edit.pixels = int(np.count_nonzero(changed := data != np.asarray(now)))
    if changed is not None and edits and edits[0].base and changed.mean() < _SMALL_CHANGE:
        if not edit.pixels:
            corrections.confirm(standing, name)
            return
        difference = Repaint(np.array(np.nonzero(changed)), data[changed])
        corrections.with_patch(standing.image, edit, difference, now.shape)
    else:
        corrections.with_base(standing.image, edit, replace(now, data=data))
    corrections.add(standing, edit, anew=True)


def _are_numbered(stored: Stored) -> bool:
    operator = operators().get(stored.record.get("operator", ""))
    return operator is None or operator.makes.marks not in ("mask", "phases")


def patch(
    standing: Standing, name: str, indices: Sequence[ArrayLike], values: ArrayLike, note: str
) -> None:
    edits, edit = standing.corrections.of_labels(name), Correction(name, "patch", note)
    labels = None if edits and edits[-1].shape else _labels(standing, name)
    shape = labels.shape if labels else tuple(edits[-1].shape)
    if not len((pixels := Repaint.checked(indices, values, shape)).values):
        return
    if labels and not edits and _are_numbered(stored := standing.results[name]):
        # Another run would number them otherwise, and the patch would mend the wrong objects.
        corrections.with_base(standing.image, edit, labels, stored.pictures)
    corrections.with_patch(standing.image, edit, pixels, shape)
    corrections.add(standing, edit)


def override(standing: Standing, edit: Correction) -> None:
    if step := standing.plan.step(edit.step):
        if (declared := step.operator.parameters.get(edit.parameter)) is None:
            hint = nearest(edit.parameter, step.operator.parameters)
            raise TypeError(f"{step.operator.name} has no parameter {brief(edit.parameter)}.{hint}")
        declared.kind.check(edit.parameter, [edit.call])
    corrections.add(standing, edit)


def highest(standing: Standing, name: str) -> int:
    """A slide's labels are read for this once."""
    edits = standing.corrections.of_labels(name)
    file = edits[0].base if edits and edits[0].base else stored_result(standing, name).pictures
    stored = standing.image.folder.cached(
        file, lambda: int(_labels(standing, name).levels[0].max())
    )
    return max([stored, *(one.highest for one in edits)])
