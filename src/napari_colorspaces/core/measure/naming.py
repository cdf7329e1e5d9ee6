"""The names of phases and classes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.parameters import Parameter, brief


@dataclass(frozen=True)
class Names(Parameter):
    hint = "Sequence[str] | Mapping[int, str]"

    def check(self, name: str, value: object) -> dict[int, str]:
        names = dict(enumerate(value, 1)) if isinstance(value, list | tuple) else value
        if not isinstance(names, Mapping) or not all(
            str(label).isdecimal() and isinstance(text, str) for label, text in names.items()
        ):
            raise TypeError(f"{name} must be {self.describe()}, not {brief(value)}.")
        return {int(label): text for label, text in names.items()}

    def describe(self) -> str:
        return "a list of names from label 1 on, or a dictionary from labels to names"


def named(labels: Array, names: dict[int, str]) -> Array:
    values, places = np.unique(labels, return_inverse=True)
    return np.array([names.get(label, "") for label in values.tolist()], object)[places]
