"""Finding the colors that lie outside the gamut, or would come to."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

from napari_colorspaces.core.declaration.catalog import import_operators
from napari_colorspaces.core.declaration.operator import DECLARED, Declared, Operator, operator
from napari_colorspaces.core.declaration.parameters import Choice
from napari_colorspaces.core.declaration.products import MASK
from napari_colorspaces.core.engine.blocks import Job
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.spaces.conversion import SOURCE, convert
from napari_colorspaces.core.spaces.gamut import outside
from napari_colorspaces.core.spaces.registry import Settings
from napari_colorspaces.core.spaces.transform import Converter


@dataclass(frozen=True)
class FittedOperator(Choice):
    """An operator that can take colors out of the cube, or its name."""

    def check(self, name: str, value: object) -> object:
        return super().check(name, value.name if isinstance(value, Operator) else value)

    def annotation(self) -> str:
        return f"{super().annotation()} | Callable[..., Any]"


@cache
def _fitted() -> list[str]:
    return [declared.name for declared in import_operators() if declared.makes.fitted]


def _further(values: Mapping[str, object]) -> dict[str, Declared]:
    if values["operator"]:
        return DECLARED[str(values["operator"])].parameters
    return {name: convert.parameters[name] for name in ("weights", "primaries")}


@operator(MASK, None, further=_further, space="source")
def out_of_gamut(
    image: Source,
    operator: Annotated[
        str | Callable[..., object] | None,
        FittedOperator("The operator to try; give its parameters as further keywords.", _fitted),
    ] = None,
    *,
    source: Annotated[str, SOURCE] = "rgb",
    **parameters: Any,
) -> Job:
    """Mark the colors that lie outside the RGB cube, or that an operator would take there.

    Examples
    --------
    >>> cs.out_of_gamut(np.float32([[50, 100, -100], [50, 0, 0]]), source="lab")
    array([ True, False])
    >>> cs.out_of_gamut(np.uint8([[255, 0, 0], [90, 80, 70]]), cs.gamma, exponent=0.5)
    array([ True, False])
    """
    if operator is None:
        to_rgb = Converter("rgb", source, Settings(**parameters))
        return Job(lambda block: outside(to_rgb(block)))
    if source != "rgb":
        raise ValueError(f"{operator} works on RGB, so source must be 'rgb', not {source!r}.")
    job = DECLARED[str(operator)].plan(image, parameters)
    return Job(lambda block: outside(job.unfitted(block)), job.reach)
