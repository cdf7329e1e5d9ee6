"""How an image's regions reach the steps, and how a step's outlines are written."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.parameters import Aligned
from napari_colorspaces.core.regions import Regions
from napari_colorspaces.core.regions.scope import Outlines, RegionsOrMask
from napari_colorspaces.core.tables import layout_of
from napari_colorspaces.io.outlines import write_outlines
from napari_colorspaces.recipe.steps import IMAGE, Step, makes

if TYPE_CHECKING:
    from pandas import DataFrame

_WITHIN = "within"


def _roi_of(operator: Operator) -> str | None:
    entries = operator.parameters.items()
    return next((name for name, entry in entries if isinstance(entry.kind, RegionsOrMask)), None)


def takes_regions(step: Step) -> bool:
    """Whether an image's named regions give it rows. Maps and labels are of the whole image."""
    return _roi_of(step.operator) is not None and makes(step, images=False)


def _regions_in(value: object) -> Regions | None:
    if isinstance(value, Mapping):
        return Outlines("").check("roi", value)
    return value if isinstance(value, Regions) else None


def in_regions(step: Step, given: dict[str, Any], regions: Regions | None) -> dict[str, Any]:
    """A step's arguments, with an image's regions joined to its own or cut down to its mask."""
    if not regions or not takes_regions(step) or (name := _roi_of(step.operator)) is None:
        return given
    if (roi := given.get(name)) is None:
        return given | {name: regions}
    if (own := _regions_in(roi)) is not None:
        return given | {name: own | regions}
    if _WITHIN in step.operator.parameters and given.get(_WITHIN) is None:
        return given | {name: regions, _WITHIN: roi}
    if regions.names:
        raise ValueError(f"The image has regions, so leave out {name}, and give one mask at most.")
    return given


def has_outlines(operator: Operator) -> bool:
    """Whether it makes labels, or a table of labels or regions."""
    if operator.makes.is_image:
        return operator.makes.kind == "labels"
    return operator.makes.kind == "table" and _roi_of(operator) is not None


def write_table_outlines(
    path: Path, step: Step, given: Mapping[str, Any], table: DataFrame
) -> None:
    """The objects that are a table's rows, with their numbers; or else its regions."""
    layout = layout_of(table)
    if layout and layout.row == "object":
        kinds = {name: entry.kind for name, entry in step.operator.parameters.items()}
        names = (n for n, k in kinds.items() if isinstance(k, Aligned) and k.content == "labels")
        labels = given[IMAGE if step.operator.takes == "labels" else next(names)]
        write_outlines(path, labels, table)
    else:
        write_outlines(path, _regions_in(given.get(_roi_of(step.operator) or "")) or Regions())
