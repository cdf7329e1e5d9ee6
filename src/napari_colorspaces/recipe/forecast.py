"""What a step will make, found by planning it for an image with no pixels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.declaration.call import Call
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.products import Product


@dataclass(frozen=True)
class Forecast:
    """The kind of a result, and the names of its bands if it has several; None if unknown."""

    kind: str
    bands: tuple[str, ...] | None
    kinds: Mapping[str, str] = field(default_factory=dict)
    """Of each band, if they are named results."""


def forecast(operator: Operator, values: Mapping[str, Plain], complete: bool) -> Forecast:
    """Raises what the operator says of values that do not go together.

    `values` are not `complete` if the step also takes other images, or has gaps. Only what the
    operator declares is known then.
    """
    can_plan = complete and operator.makes.is_image and operator.common
    planned = _planned(operator, values) if can_plan else None
    if "" not in (parts := operator.results(values)):
        kinds = {name: part.kind for name, part in parts.items()}
        return Forecast(operator.makes.kind, tuple(parts), kinds)
    makes = planned or operator.makes
    names = tuple(band.name for band in makes.bands)
    if makes.space:
        return Forecast(makes.kind, (*names, "alpha"))
    if len(names) > 1:
        return Forecast(makes.kind, names)
    return Forecast(makes.kind, () if planned or makes.kind in ("color", "labels") else None)


def _planned(operator: Operator, values: Mapping[str, Plain]) -> Product | None:
    shape = (0, 0, 3) if operator.takes == "color" else (0, 0)
    errors = []
    # Colors are in the image's units, so values are wrong only if no usual image takes them.
    for dtype, white in ((np.uint8, 255), (np.uint16, 65535), (np.float32, 1), (np.float32, 2**32)):
        call = None
        try:
            call = Call(operator, np.empty(shape, dtype), {"white_level": white, **values})
            makes: Product = call.plan(call.levels[0]).makes
        except ValueError as error:
            if call and call.findings.gathered:
                return None  # it looked at the pixels, and may well be content with real ones
            errors.append(error)
        else:
            return makes
    raise errors[0]
