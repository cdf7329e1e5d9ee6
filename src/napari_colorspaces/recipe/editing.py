"""Checked steps with one of them changed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from napari_colorspaces.recipe.recipe import Recipe, steps_of
from napari_colorspaces.recipe.steps import IMAGE, INPUT, RENAMED, Link, Step, Written, entries


def with_values(steps: Sequence[Step], at: int, values: Mapping[str, object]) -> list[Step]:
    """A value of None is the default."""
    written = entries(steps)
    entry = written[at] | {RENAMED.get(name, name): value for name, value in values.items()}
    written[at] = {name: value for name, value in entry.items() if value is not None}
    return steps_of(Recipe(written))


def with_step(steps: Sequence[Step], place: slice, entry: Written) -> list[Step]:
    """With an entry in place of some steps, or of none. Later ones work on what they did."""
    written = entries(steps)
    for step, later in zip(steps[place.stop :], written[place.stop :], strict=True):
        link = step.images[IMAGE]
        if isinstance(link, Link) and (
            name := INPUT if link.step is None else steps[link.step].name
        ):
            later.setdefault(IMAGE, f"{name}.{link.band}" if link.band else name)
    written[place] = [entry]
    return steps_of(Recipe(written))
