"""All that the Grains panel knows of a layer's objects, and showing one of their numbers on it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from napari.layers import Labels, Layer
from napari.utils.colormaps import CyclicLabelColormap, DirectLabelColormap, ensure_colormap
from napari.utils.events import Event

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.engine.memory import require_memory
from napari_colorspaces.core.measure.measurement import measure
from napari_colorspaces.core.measure.positivity import GRADES, count_positive
from napari_colorspaces.core.measure.sizes import size_distribution
from napari_colorspaces.core.objects.labeling import label_grains
from napari_colorspaces.core.picture import Picture, Record
from napari_colorspaces.core.select.palette import PHASE_COLORS
from napari_colorspaces.layers.apply import prepare
from napari_colorspaces.layers.colormaps import to_colormap
from napari_colorspaces.layers.conversion import to_picture
from napari_colorspaces.layers.internals import undone_strokes
from napari_colorspaces.layers.provenance import EDITED, record_in

if TYPE_CHECKING:
    from pandas import DataFrame

Parameters = Mapping[str, object]
ABOUT = ("image", "labels", "corrected", "region", "caution")

_SPECK = 10  # pixels
_GRADE_COLORS = dict(zip(GRADES, ("#2060ff", "#ffe000", "#ff8c00", "#e00000"), strict=True))
_PERIODS = {"orientation": 180, "hue": 360}
_UNKNOWN = (0.5, 0.5, 0.5, 1.0)
_MOST_IN_A_CYCLE = 2**16 - 1  # napari's limit

_undone: WeakKeyDictionary[Labels, int] = WeakKeyDictionary()
_painted: WeakSet[Labels] = WeakSet()


@dataclass(frozen=True)
class Survey:
    """The tables of one layer's objects in one image. Each row says what it is of.

    Attributes
    ----------
    about
        The columns that say so: those of `ABOUT` that apply.
    grains, sizes, counts
        From `measure`, `size_distribution` and `count_positive`, as far as they were asked for.
    record
        The steps that lead to all of them.
    """

    about: dict[str, object]
    grains: DataFrame | None
    sizes: DataFrame | None
    counts: DataFrame | None
    record: Record


def survey(
    image: Layer,
    objects: Labels,
    measuring: Parameters | None,
    sizing: Parameters,
    counting: Parameters | None,
    caution: str = "",
) -> Survey:
    """Run the operators whose parameters are given. It suits a worker thread."""
    about: dict[str, object] = {"image": image.name, "labels": objects.name}
    about["corrected"] = is_corrected(objects)
    if isinstance(region := (measuring or counting or {}).get("roi"), Layer):
        about["region"] = region.name
    outcomes, grains, sizes, counts = [], None, None, None
    if measuring is not None:
        measured = prepare(measure, image, {**measuring, "labels": objects, "per": "grain"}).run()
        outcomes += [measured, derive(size_distribution, measured.value, sizing)]
        grains, sizes = (outcome.value for outcome in outcomes)
    if counting is not None:
        request = prepare(count_positive, image, {**counting, "nuclei": objects})
        outcomes.append(request.run())
        counts = outcomes[-1].value
        if grains is not None:
            cells = replace(request, parameters=request.parameters | {"per": "cell"}).run().value
            grains = grains.assign(**{name: cells[name] for name in cells.columns[-2:]})
    steps = {step["id"]: step for outcome in outcomes for step in outcome.record["steps"]}
    record = outcomes[0].record | {"steps": [*steps.values()]}
    cautions = [caution, *(notice for outcome in outcomes for notice in outcome.notices)]
    if grains is not None and "phase" in grains and grains["phase"].nunique() > 1:
        cautions.append("The objects are of several phases. Filter grains can drop the pores.")
    if grains is not None and (grains["pixels"] < _SPECK).sum() > 0.1 * len(grains):
        cautions.append("Many are specks, which Filter grains can drop.")
    if any(cautions):
        about["caution"] = " ".join(filter(None, dict.fromkeys(cautions)))
    named = (table if table is None else table.assign(**about) for table in (grains, sizes, counts))
    return Survey(about, next(named), next(named), next(named), record)


def watch_corrections(layer: Labels) -> None:
    """For `is_corrected`, since another tool's labels have no record that would tell."""
    layer.events.paint.connect(_note_paint)


def _note_paint(event: Event) -> None:
    _painted.add(event.sources[0])


def is_corrected(layer: Labels) -> bool:
    """Whether it, or anything that it was made from, was changed by hand."""
    steps = record_in(layer.metadata).get("steps") or ()
    return layer in _painted or any(EDITED in step.get("unrecorded", ()) for step in steps)


def is_numbered(table: DataFrame) -> bool:
    """Whether the labels number the objects, though a brush may have left some in pieces."""
    return bool(2 * table["label"].nunique() > len(table) or not len(table))


def one_for_each_label(table: DataFrame) -> DataFrame:
    """Of a label that is in pieces, the largest."""
    if table["label"].is_unique:
        return table
    return table.sort_values("pixels").drop_duplicates("label", keep="last").sort_index()


def has_other_features(layer: Labels) -> bool:
    """Whether its features are not a table of ours, and so are not ours to replace."""
    return bool(layer.features.size) and not {"pixels", "area_fraction"} <= set(layer.features)


def attach(table: DataFrame, layer: Labels) -> None:
    """Make the rows the layer's features, which napari shows under the cursor and we save.

    Further columns that it had for the very same objects stay.
    """
    if has_other_features(layer):
        return
    old, same = layer.features, ["label", "pixels"]
    if len(old) and "label" in old and np.array_equal(old[same], table[same]):
        more = old.columns.difference([*table.columns, *ABOUT], sort=False)
        table = table.assign(**{str(name): old[name].to_numpy() for name in more})
    # napari finds a label's row by "index". Other pieces of it keep their rows, under no label.
    known = table.index.isin(one_for_each_label(table).index) & is_numbered(table)
    layer.features = table.assign(index=np.where(known, table["label"], -1 - table.index))
    _undone[layer] = undone_strokes(layer)
    layer.events.set_data.connect(_detach_if_undone)


def detach(layer: Labels) -> None:
    if not has_other_features(layer):
        layer.features = {}


def _detach_if_undone(event: Event) -> None:
    """Painting drops our features too, but napari does not tell of undo and redo as such."""
    layer = event.sources[0]
    if _undone[layer] != (undone := undone_strokes(layer)):
        _undone[layer] = undone
        detach(layer)


def numbered_copy(layer: Labels, in_memory: bool) -> Picture:
    """A number for each object of a mask, of phases or of a lazy layer, where it can be edited."""
    source = to_picture(layer)
    if in_memory:
        require_memory(
            12 * int(np.prod(source.shape)),
            f"To be corrected by hand, all of {layer.name!r} must be in memory.",
            "Work on a crop of the image, or use Filter grains.",
        )
        source = replace(source, data=np.asarray(source.levels[0]))
    (made,) = prepare(label_grains, source, {}).run().pictures
    return replace(made, name=f"{layer.name} numbered")


@dataclass(frozen=True)
class Coloring:
    """A colormap for the layer, and its legend: colors, with the words that go under them."""

    colormap: CyclicLabelColormap | DirectLabelColormap
    colors: Array
    words: list[str]
    is_ramp: bool


def _rgba(colors: list[str]) -> Array:
    levels = [[*bytes.fromhex(color[1:]), 255] for color in colors]
    return np.asarray(np.reshape(levels, (-1, 4)) / 255)


def coloring(table: DataFrame, column: str) -> Coloring:
    """Classes get a color each. Numbers get a ramp over all but the outer 2%, or a circle."""
    rows = one_for_each_label(table)
    values = rows[column]
    if is_ramp := values.dtype.kind in "iuf" and column != "phase":
        finite = values[np.isfinite(values)]
        period = _PERIODS.get(column.rpartition("_")[2]) if "mean" not in column else None
        low, high = (0, period) if period else np.percentile(finite if len(finite) else 0, [1, 99])
        ramp = ensure_colormap(to_colormap("hue" if period else "viridis"))
        shares = np.nan_to_num((values.to_numpy(float) - low) / ((high - low) or 1))
        colors = np.where(values.isna().to_numpy()[:, None], _UNKNOWN, ramp.map(shares.clip(0, 1)))
        legend, words = ramp.map(np.linspace(0, 1, 13)), [f"{end:.3g}" for end in (low, high)]
    else:
        classes = list(GRADES) if column == "grade" else sorted(values.unique().tolist())
        # A phase has the color that it has in its own layer.
        places = [int(one) - 1 for one in classes] if column == "phase" else range(len(classes))
        palette = [PHASE_COLORS[at % len(PHASE_COLORS)] for at in places]
        legend = _rgba([*_GRADE_COLORS.values()] if column == "grade" else palette)
        colors = legend[values.map({one: at for at, one in enumerate(classes)}).to_numpy(int)]
        words = [str(one) for one in classes]
    return Coloring(_colormap(rows["label"].to_numpy(), colors), legend, words, is_ramp)


def _colormap(labels: Array, colors: Array) -> CyclicLabelColormap | DirectLabelColormap:
    if labels.min(initial=1) < 0 or labels.max(initial=1) + 256 > _MOST_IN_A_CYCLE:
        by_label = dict(zip(labels.tolist(), colors, strict=True))
        return DirectLabelColormap(color_dict={None: _UNKNOWN, 0: "transparent", **by_label})
    # Far quicker to make. There is room for the labels that a correction adds.
    cycle = np.tile(_UNKNOWN, (labels.max(initial=1) + 256, 1))
    cycle[0], cycle[labels] = 0, colors
    return CyclicLabelColormap(colors=cycle, background_value=0)
