"""A recipe's YAML file, written and read."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from napari_colorspaces.io import system_error
from napari_colorspaces.recipe.checking import checked_steps
from napari_colorspaces.recipe.steps import VERSION, Step, defaults_of, entries
from napari_colorspaces.recipe.text import MOST_BYTES, Mistake, inline, parse

_GAP = "  # The next step cannot be replayed. Give what is unrecorded, and delete that entry."
_DEFAULTS = "# What the steps leave out, as it was when this was saved. Later versions keep to it."


def load_steps(path: Path) -> list[Step]:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise system_error("read", path, error) from error
    try:
        return checked_steps(parse(content), path.absolute().parent, str(path))
    except Mistake as mistake:
        line = f", line {mistake.line}" if mistake.line else ""
        raise ValueError(f"{path}{line}: {mistake}") from None


def yaml_of(steps: Sequence[Step], folder: Path | None = None) -> str:
    """The text of a recipe. The paths in it start from `folder`, if there is one."""
    lines = [f"version: {VERSION}", "steps:"]
    for entry in entries(steps, folder):
        lines += [_GAP] * ("unrecorded" in entry) + [inline(entry, "  - ")]
    operators = dict.fromkeys(step.operator for step in steps)
    defaults = [
        inline(values, f"  {operator.name}: ")
        for operator in operators
        if (values := defaults_of(operator))
    ]
    return "\n".join([*lines, *(["", _DEFAULTS, "defaults:", *defaults] if defaults else []), ""])
