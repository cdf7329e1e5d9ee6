"""What a panel says of an operator's outcome, and what it calls the layers."""

from __future__ import annotations

import re
from dataclasses import replace
from numbers import Real

import numpy as np

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.derive import Outcome
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.widgets.base.text import unit_suffix

_LONGEST = 22  # characters of an input's name in its result's; napari's list shows about 30


def _short(name: str) -> str:
    """Without its middle, since names of a series differ at either end."""
    half = _LONGEST // 2
    return name if len(name) <= _LONGEST else f"{name[: half - 1]}…{name[-half:]}"


def with_short_names(outcome: Outcome, source: Picture) -> Outcome:
    """Name results after the image and the last step alone, however many came before."""
    origin = _short(str(source.record.get("origin", source.name)))
    is_ours = "operator" in source.record and source.name.startswith(f"{origin} ")
    stem = origin if is_ours else _short(source.name)
    pictures = [
        replace(made, name=stem + re.sub(r" \(.*?\)", "", made.name.removeprefix(source.name)))
        if made.name.startswith(f"{source.name} ")
        else made
        for made in outcome.pictures
    ]
    return replace(outcome, pictures=pictures)


def explained(outcome: Outcome, source: Picture, *, whole: bool = True) -> Outcome:
    """With a notice if the result shows nothing. `whole` is false for a preview."""
    made = next(iter(outcome.pictures), None)
    if made is None or not isinstance(made.data, np.ndarray) or "space" in made.record:
        return outcome
    where = "" if whole else " in view"
    if not made.data.any():
        fact = f"The result is 0 everywhere{where}, so it looks black."
        fact = f"Nothing was found{where}." if made.kind == "labels" else fact
    elif whole and isinstance(source.data, np.ndarray) and np.array_equal(made.data, source.data):
        fact = "The result is the same as its input."
    else:
        return outcome
    remedy = "Try other settings."
    if earlier := operators().get(source.record.get("operator", "")):
        remedy = (
            f"The input {source.name!r} is itself a result, of {earlier.title}. "
            "Choose the original as the Layer, or try other settings."
        )
    return replace(outcome, notices=(*outcome.notices, f"{fact} {remedy}"))


def findings(outcome: Outcome) -> str:
    """The plain numbers that the operator found, as a sentence."""
    facts, operator = [], operators().get(outcome.record.get("operator", ""))
    declared = {} if operator is None else operator.parameters
    for name, value in outcome.record.get("found", {}).items():
        values = value if isinstance(value, list | tuple) else [value]
        if 0 < len(values) <= 3 and all(isinstance(one, Real) for one in values):
            text = ", ".join(f"{round(one, 2) + 0:g}" for one in values)
            text = text if len(values) == 1 else f"({text})"
            unit = declared[name].kind.unit if name in declared else ""
            facts.append(f"{name.replace('_', ' ')} {text}{unit_suffix(unit)}")
    return f"Found: {', '.join(facts)}." if facts else ""
