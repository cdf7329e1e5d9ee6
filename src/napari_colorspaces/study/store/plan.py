"""A study's steps, with a name for each."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace

from napari_colorspaces.recipe.regions import takes_regions
from napari_colorspaces.recipe.steps import Link, Step, defaults_of, partners_of, spelled, unused
from napari_colorspaces.study.store.files import digest


def _essence(step: Step) -> str:
    """Defaults are left out, so that an operator can gain options. 5 and 5.0 are the same."""
    usual = defaults_of(step.operator)
    values = {name: value for name, value in step.values.items() if value != usual.get(name)}
    return digest([step.operator.name, json.loads(json.dumps(values), parse_int=float)])


class Plan:
    """Checked steps, and what is asked of them for every image.

    Attributes
    ----------
    names
        A step's own, or else its operator's.
    essences
        Codes that change with a step's operator and values.
    """

    def __init__(self, steps: Sequence[Step]) -> None:
        self.steps = [replace(step, place=f"Step {at + 1}") for at, step in enumerate(steps)]
        self.names: list[str] = []
        given = [step.name or step.result for step in steps]
        for step, name in zip(steps, given, strict=True):
            self.names.append(name or unused(step.operator.name, [*given, *self.names]))
        self.essences = [*map(_essence, steps)]
        self.by_region = [*map(takes_regions, steps)]
        self.partners = partners_of(steps)

    def name_of(self, word: str | int) -> str | None:
        """The step that a name, an index or the name of an operator means."""
        if isinstance(word, int):
            return self.names[word] if -len(self.names) <= word < len(self.names) else None
        steps = zip(self.names, self.steps, strict=True)
        by_operator = [name for name, step in steps if step.operator.name == word]
        return spelled(word, self.names) or (by_operator[0] if len(by_operator) == 1 else None)

    def inputs_of(self, at: int) -> dict[str, str]:
        images = self.steps[at].images.items()
        links = ((name, link.step) for name, link in images if isinstance(link, Link))
        return {name: self.names[step] for name, step in links if step is not None}

    def step(self, name: str) -> Step | None:
        return self.steps[self.names.index(name)] if name in self.names else None
