"""A paragraph on how a study's numbers were made, from its steps' declarations and its records."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from importlib.metadata import version
from platform import python_version
from typing import TYPE_CHECKING

import napari_colorspaces
from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.counting.index import estimate_index
from napari_colorspaces.core.counting.shares import estimate_shares
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.citations import Citation
from napari_colorspaces.core.declaration.operator import Operator
from napari_colorspaces.core.declaration.parameters import Choice, Flag, Parameter
from napari_colorspaces.core.tables import SHARE, layout_of
from napari_colorspaces.recipe.replay import Calibration
from napari_colorspaces.recipe.steps import defaults_of
from napari_colorspaces.study.checks.frames import FRAMES
from napari_colorspaces.study.checks.points import POINTS
from napari_colorspaces.study.checks.validity import is_of_the_job

if TYPE_CHECKING:
    from napari_colorspaces.study import Study, StudyImage

Values = Mapping[str, Plain]
_MOST_LISTED = 6
_OF_THE_TABLE = ("per", "names", "kind")  # parameters that arrange numbers, and change none


@dataclass(frozen=True)
class Methods:
    paragraph: str
    references: list[str]

    def __str__(self) -> str:
        return "\n\n".join(filter(None, [self.paragraph, "\n".join(self.references)]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def calibration_of(image: StudyImage) -> Calibration | None:
    """Remembered, since the file's own is known only by reading the image."""
    known = json.loads(
        image.cached("pixel size.json", lambda: json.dumps(image.calibration).encode())
    )
    return Calibration(*known) if known else None


def origin(source: str) -> str:
    """Of a pixel size."""
    said = {"typed": "as entered by hand", "the file": "from the file's metadata"}
    return said.get(source, f"from {source}")


def methods_of(study: Study, images: Sequence[StudyImage] | None = None) -> Methods:
    """Of these images, or of all whose results are fresh."""
    if images is None:
        images = [one for one in study if one.state not in ("to do", "stale", "failed", "missing")]
    if not images:
        return Methods("No image has been analyzed yet.", [])
    cited: list[Citation] = []
    sentences = [_material(images), _scale(images), *_regions(images)]
    for name in study.steps:
        step = study.step(name)
        found = [image.record(name).get("found", {}) for image in images if name in image.results]
        sentences.append(_step(step.operator, step.values, found, cited))
    sentences += _outside_recipe(study, images, cited)
    sentences += [_corrections(images), *_checks(study, images, cited)]
    return Methods(" ".join(sentences), sorted({one.full for one in cited}))


def _listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def _span(values: Sequence[float]) -> str:
    low, high = (
        f"{value:.3g}" if value < 1000 else f"{value:,.0f}" for value in (min(values), max(values))
    )
    return low if low == high else f"{low} to {high}"


def _in(some: Sized, images: Sized) -> str:
    """Nothing need be said of all."""
    return f" in {len(some):,} of {len(images):,} images" * (len(some) < len(images))


def _material(images: Sequence[StudyImage]) -> str:
    text = counted(len(images), "image")
    if any(image.sample for image in images):
        samples = {(image.group, image.sample or image.id) for image in images}
        text += f" of {counted(len(samples), 'sample')}"
    if len(groups := Counter(image.group or "no group" for image in images)) > 1:
        each = ", ".join(f"{group}: {number:,}" for group, number in groups.items())
        text += f" in {len(groups)} groups" + f" ({each})" * (len(groups) <= _MOST_LISTED)
    made = {image.record(step).get("version", "") for image in images for step in image.results}
    ours = sorted(made - {""}) or [napari_colorspaces.__version__]
    return (
        f"We analyzed {text} with napari-colorspaces {_listed(ours)} "
        f"(Python {python_version()}, NumPy {version('numpy')})."
    )


def _scale(images: Sequence[StudyImage]) -> str:
    sizes: dict[str, list[float]] = {}
    for calibration in filter(None, map(calibration_of, images)):
        sizes.setdefault(calibration.source, []).append(calibration.micrometers)
    if not sizes:
        return "No pixel size was given, so lengths and areas are in pixels."
    parts = [
        f"{_span(values)} µm, {origin(source)}"
        + f", in {counted(len(values), 'image')}" * (len(values) < len(images))
        for source, values in sizes.items()
    ]
    if unknown := len(images) - sum(map(len, sizes.values())):
        parts.append(f"unknown in {counted(unknown, 'image')}")
    return f"The pixel size was {'; '.join(parts)}."


def _regions(images: Sequence[StudyImage]) -> Iterator[str]:
    regions = [*filter(None, (image.all_regions for image in images))]
    if named := [one for one in regions if len(one)]:
        names = [*dict.fromkeys(name for one in named for name in one.names)]
        which = f"the region{'s' * (len(names) > 1)} {_listed(f'“{name}”' for name in names)}"
        which = which if len(names) <= _MOST_LISTED else counted(sum(map(len, named)), "region")
        yield f"Measurements were made in {which}{_in(named, images)}."
    if excluding := [one for one in regions if one.exclude]:
        yield f"Outlined areas were left out of all steps{_in(excluding, images)}."


def _value(value: Plain, kind: Parameter) -> str:
    if isinstance(kind, Choice) and kind.titles and value in kind.options:
        return kind.titles[kind.options.index(str(value))]
    if isinstance(value, list):
        items = ", ".join(_value(one, Parameter("")) for one in value)
        return f"[{items}]" if len(value) > 1 else items
    unit = "" if not kind.unit else kind.unit if kind.unit in "°%" else f" {kind.unit}"
    return f"{value:.4g}{unit}" if isinstance(value, float) else f"{value}{unit}"


def _settings(operator: Operator, values: Values, found: Sequence[Values]) -> Iterator[str]:
    """The values in force, but for rare ones at their defaults; and what was estimated instead."""
    usual, declared = defaults_of(operator), operator.declared(values)
    for name, entry in declared.items():
        kind, value, words = entry.kind, values.get(name), name.replace("_", " ")
        if name in _OF_THE_TABLE:
            continue
        if kind.when and values.get(kind.when[0]) not in kind.when[1]:
            continue
        estimates = [one[name] for one in found if name in one]
        numbers = [one for one in estimates if isinstance(one, int | float) and math.isfinite(one)]
        if len({*map(str, estimates)}) == 1 and isinstance(estimates[0], str):
            value = estimates[0]  # what it turned out to be called, as a stain's number does
        if value is None:
            if numbers:
                yield f"{words} estimated in each image, {_span(numbers)} {kind.unit}".strip()
        elif isinstance(kind, Flag):
            if value != usual.get(name):
                yield f"{words} = {'on' if value else 'off'}"
        elif value != usual.get(name) or not kind.rare:
            is_long = len(text := _value(value, kind)) > 80 or isinstance(value, dict)
            yield f"{words} as stored in the recipe" if is_long else f"{words} = {text}"
    if models := sorted({str(one["model"]) for one in found if "model" in one}):
        yield f"model {_listed(models)}"


def _applies(citation: Citation, values: Values) -> bool:
    if citation.when is None:
        return True
    name, among = citation.when
    return values.get(name) in among if among else values.get(name) is not None


def _step(
    operator: Operator, values: Values, found: Sequence[Values], cited: list[Citation]
) -> str:
    """Adds to what is `cited`."""
    sources = [one for one in operator.references if _applies(one, values)]
    cited += sources
    settings = [*_settings(operator, values, found)]
    clause = operator.method or f"The step “{operator.title}” was applied"
    call = f"{operator.name} with {_listed(settings)}" if settings else operator.name
    return f"{clause} ({'; '.join([*(one.short for one in sources), call])})."


def _outside_recipe(
    study: Study, images: Sequence[StudyImage], cited: list[Citation]
) -> Iterator[str]:
    """What panels have measured on single images, by those results' records."""
    known, steps = {study.step(name).operator for name in study.steps}, study.steps
    had: dict[str, set[str]] = {}
    for image in images:
        names = (name for name in image.results if name not in steps and not image.is_stale(name))
        for step in map(image.record, names):
            if (operator := operators().get(step.get("operator", ""))) and operator not in known:
                had.setdefault(_step(operator, step["parameters"], [], cited), set()).add(image.id)
    for sentence, ids in had.items():
        yield f"{sentence[:-1]}{_in(ids, images)}."


def _corrections(images: Sequence[StudyImage]) -> str:
    if not (corrected := [image for image in images if image.corrections]):
        return "No result was corrected by hand."
    edits = Counter(one.step for image in corrected for one in image.corrections)
    each = _listed(f"{counted(number, 'edit')} of the {step}" for step, number in edits.items())
    return f"Results were corrected by hand{_in(corrected, images)} ({each})."


def _checks(study: Study, images: Sequence[StudyImage], cited: list[Citation]) -> Iterator[str]:
    is_checked = False
    for name, answer, operator in (
        (POINTS, "counted", estimate_shares),
        (FRAMES, "positive", estimate_index),
    ):
        tables = [image.tables[name] for image in images if is_of_the_job(image, name)]
        numbers = [int(table[answer].notna().sum()) for table in tables if answer in table]
        if numbers := [number for number in numbers if number]:
            is_checked = True
            yield f"We counted {_span(numbers)} {name} per image by eye{_in(numbers, images)}."
            yield _step(operator, {}, [], cited)
    layout = layout_of(study.summary(images))
    columns = [layout.columns[name] for name in layout.main] if layout else []
    if not is_checked and any(one.unit == SHARE and not one.interval for one in columns):
        yield "Shares are the automatic map's estimates, and were not checked by counting."
    if columns and len(images) > 1:
        has_samples = any(image.sample for image in images)
        means = "Images were averaged within samples, and means" if has_samples else "Means"
        yield (
            f"{means} are given with Student's 95% intervals from the spread among "
            f"{'samples' if has_samples else 'images'}."
        )
