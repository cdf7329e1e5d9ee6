"""Marks on a few objects, and the classes that a study learns from those on all its images."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_colorspaces.core.measure.measurement import measure
from napari_colorspaces.core.measure.positivity import count_positive
from napari_colorspaces.core.objects.classes.classification import classify_objects
from napari_colorspaces.core.objects.classes.classifier import examples, misfit, predict
from napari_colorspaces.core.objects.classes.features import Features
from napari_colorspaces.core.objects.classes.learned import TooFewClasses, joined
from napari_colorspaces.core.phases.lessons import Learned
from napari_colorspaces.layers.objects.corrections import InLayer
from napari_colorspaces.layers.objects.results import Labeled
from napari_colorspaces.layers.objects.tables import PER_OBJECT
from napari_colorspaces.recipe import Recipe
from napari_colorspaces.recipe.steps import INPUT, Step, unused

if TYPE_CHECKING:
    from pandas import DataFrame

Mark = tuple[tuple[int, ...], int]
"""A pixel, and the class of the object that holds it."""


@dataclass(frozen=True)
class Teaching:
    """Of one kind of objects, such as "cells". Marks go by place, so they outlive the numbers."""

    labeled: Labeled
    noun: str

    @property
    def marks(self) -> list[Mark]:
        table = self.labeled.image.tables.get(f"marked {self.noun}")
        rows = [] if table is None else table.to_numpy(int).tolist()
        return [(tuple(place), label) for *place, label in rows]

    def store(self, marks: Sequence[Mark]) -> None:
        import pandas as pd

        planes = [f"plane_{at}" for at in range(self.labeled.labels.ndim - 2)]
        rows = [(*place, label) for place, label in marks]
        table = pd.DataFrame(rows, columns=[*planes, "row", "column", "class"], dtype=int)
        self.labeled.image.tables[f"marked {self.noun}"] = table

    @property
    def learned(self) -> Learned | None:
        """None until two classes are marked."""
        try:
            return joined([*self._examples().values()])
        except TooFewClasses:
            return None

    def learn(self, features: Features) -> tuple[DataFrame, str]:
        """Take up this image's marks; give each object's class, and any doubt about them."""
        import pandas as pd

        objects, given = InLayer(self.labeled.labels), np.zeros(len(features), int)
        planes = objects.data.shape[:-2]
        for place, label in self.marks:
            plane = np.ravel_multi_index(place[:-2], planes) if planes else 0
            given[(features.numbers == objects.at(place)) & (features.planes == plane)] = label
        before, own = self._examples(), self.labeled.image.id
        after = {key: one for key, one in before.items() if key != own}
        after |= {own: examples(features, given)} if given.any() else {}
        if after != before:
            self.labeled.study.notes[f"examples of {self.noun}"] = after
        learned = self.learned
        classes = given if learned is None else predict(features, learned)
        doubt = learned and misfit(features, learned)
        return pd.DataFrame({"label": features.numbers, "class": classes}), doubt or ""

    def teach_recipe(self, names: list[str] | None) -> None:
        """Give the study's recipe a step with the classes, and have its tables tell them apart."""
        labeled, learned = replace(self.labeled, roi=None), self.learned
        study, step = labeled.study, labeled.step(classify_objects)
        if not labeled.is_in_recipe or (learned is None and step is None):
            return
        tables = {
            "classes": labeled.step(count_positive),
            "phases": labeled.step(measure, PER_OBJECT),
        }
        if step is None:
            step, later = unused("classes", study.steps), study.steps.index(str(labeled.source)) + 1
            views = (one.get("views") for one in study.recipe.steps) if study.recipe else ()
            entry: dict[str, Any] = {"operator": classify_objects.name, "image": INPUT}
            entry |= {"objects": labeled.source}
            entry |= {"samples": learned, "views": next(filter(None, views), None)}
            study.set_step(step, entry, before=next(iter(study.steps[later:]), None))
        elif learned is not None and learned != study.step(step).values["samples"]:
            study.set_parameters(step, samples=learned)
        for parameter, table in tables.items():
            given = {parameter: step if learned else None, "names": names if learned else None}
            known = study.inputs_of(table).get(parameter) if table else None
            if table and (known != given[parameter] or not _has_names(study.step(table), names)):
                study.set_parameters(table, **given)
        if learned is None and study.recipe:
            study.recipe = Recipe([one for one in study.recipe.steps if one.get("name") != step])

    def _examples(self) -> dict[str, Learned]:
        """By image. A recipe that came with classes has those to start from."""
        study, step = self.labeled.study, self.labeled.step(classify_objects)
        given = {"": study.step(step).values["samples"]} if step else {}
        found: Any = study.notes.get(f"examples of {self.noun}", given)
        return dict(found)


def _has_names(step: Step, names: list[str] | None) -> bool:
    given = step.values.get("names")
    return ([*given.values()] if isinstance(given, dict) else given) == names
