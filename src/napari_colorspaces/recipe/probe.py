"""What a step will make, found by planning it for an image with no pixels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_colorspaces.core.declaration.call import Call
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.products import Product


@dataclass(frozen=True)
class Forecast:
    """The kind of a result, and the names of its bands if it has several; None if unknown."""

    kind: str
    bands: tuple[str, ...] | None


def forecast(operator: Operator, values: Mapping[str, Any], complete: bool) -> Forecast:
    """Raises what the operator says of values that do not go together.

    `values` are not `complete` if the step also takes other images, or has gaps. Only what the
    operator declares is known then.
    """
    planned = _planned(operator, values) if complete and operator.makes.is_image else None
    makes = planned or operator.makes
    names = tuple(band.name for band in makes.bands)
    if makes.space:
        return Forecast(makes.kind, (*names, "alpha"))
    if len(names) > 1:
        return Forecast(makes.kind, names)
    return Forecast(makes.kind, () if planned or makes.kind in ("color", "labels") else None)


def _planned(operator: Operator, values: Mapping[str, Any]) -> Product | None:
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
