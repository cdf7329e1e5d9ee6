"""What is learned of classes, and its form as plain data.

It is just the features of the marked objects, so that marks on several images can be joined. A
version stands for the features as well: those of `appearance.py` and `features.py`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from napari_colorspaces.core.arrays import Array, Plain
from napari_colorspaces.core.declaration.parameters import Parameter, brief, numbers
from napari_colorspaces.core.objects.classes.features import scales
from napari_colorspaces.core.phases.lessons import MOST_PHASES, Learned, as_json

_VERSION = 1
_MOST_EXAMPLES = 1000  # the time of a fit grows with their cube


class TooFewClasses(ValueError):
    """The marks are not yet on objects of two classes."""


class Examples(NamedTuple):
    """Marked objects, and how far from them the others lay in the images that they are from."""

    labels: Array
    features: Array
    views: int
    distance: float

    def plain(self) -> Learned:
        classes = {str(a): self.features[self.labels == a].tolist() for a in np.unique(self.labels)}
        plain = {"version": _VERSION, "views": self.views, "distance": self.distance}
        return plain | {"classes": classes}


def is_classes(value: object) -> bool:
    """Whether a value is meant as learned classes, though it may be damaged."""
    return isinstance(value, Mapping) and "version" in value and "classes" in value


def examples_in(value: object, name: str = "samples") -> Examples:
    if not isinstance(value, Mapping) or not isinstance(value.get("classes"), Mapping):
        raise TypeError(f"{name} must be the classes from learn_classes, not {brief(value)}.")
    if value.get("version") != _VERSION:
        raise ValueError(
            f"{name} has version {brief(value.get('version'))}, and this release reads version "
            f"{_VERSION}. Update napari-colorspaces, or mark the objects again."
        )
    if not isinstance(views := value.get("views"), int) or not 0 <= views < 256:
        raise ValueError(f"{name} must say how many views it has, but says {brief(views)}.")
    distance = numbers(f"distance in {name}", value.get("distance"), (), "a number")
    width = len(scales(views)[0])
    labels, features = list[int](), [np.empty((0, width))]
    for label, rows in value["classes"].items():
        if not str(label).isdecimal() or not 0 < int(label) < 2**16:
            raise ValueError(f"{name} has the class {brief(label)}; use 1 to 65535.")
        features.append(numbers(f"class {label}", rows, (None, width), f"rows of {width} numbers"))
        labels += [int(label)] * len(rows)
    return Examples(np.array(labels, int), np.vstack(features), views, float(distance))


def thinned(labels: Array) -> Array:
    """The places of as many marks as a fit takes, spread evenly over each class."""
    if len(classes := np.unique(labels)) > MOST_PHASES:
        raise ValueError(
            f"The marks have {len(classes):,} labels, and at most {MOST_PHASES} are taken for "
            "classes. Give the numbered objects as objects, and mark a few of each class."
        )
    kept = [np.zeros(0, int)]
    for members in (np.flatnonzero(labels == label) for label in classes):
        count = len(members) if len(labels) <= _MOST_EXAMPLES else _MOST_EXAMPLES // len(classes)
        kept.append(members[np.unique(np.arange(count) * len(members) // count)])
    return np.concatenate(kept)


def joined(parts: Sequence[Learned]) -> Learned:
    """The examples of several images. Where an object is marked twice, the later mark holds."""
    found = [examples_in(part, "earlier") for part in parts]
    if len({each.views for each in found}) > 1:
        raise ValueError(
            "The classes were learned with different numbers of further views. Give every image "
            "the same kinds of view in the same order, or mark the objects again."
        )
    marks = {tuple(row): a for e in found for row, a in zip(e.features, e.labels, strict=True)}
    labels = np.array([*marks.values()], int)
    require_two(labels)
    kept, distance = thinned(labels), max(each.distance for each in found)
    return Examples(labels[kept], np.array([*marks])[kept], found[0].views, distance).plain()


def require_two(labels: Array) -> None:
    if len(classes := np.unique(labels)) < 2:
        marked = f"only objects of class {classes[0]}" if len(classes) else "no object"
        raise TooFewClasses(
            f"The marks are on {marked}, and at least two classes are needed. Mark a few objects "
            "of each class with its own label: tumor cells with 1, say, and the others with 2."
        )


def class_labels(learned: object) -> list[int]:
    return sorted({*examples_in(learned).labels.tolist()})


def summary(learned: object) -> str:
    """One line for a panel or a report."""
    return f"{len(class_labels(learned))} classes, from {len(examples_in(learned).labels)} objects"


@dataclass(frozen=True)
class Classes(Parameter):
    hint = "Mapping[str, Any]"

    def check(self, name: str, value: object) -> Learned:
        return examples_in(value, name).plain()

    def plain(self, value: object) -> Plain:
        return as_json(value)

    def describe(self) -> str:
        return "the classes from learn_classes"
