"""The figures that a study's steps call for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.measure.cells.grades import GRADE_COLORS
from napari_colorspaces.core.measure.positivity import count_positive
from napari_colorspaces.core.measure.qfl import qfl
from napari_colorspaces.core.measure.rows import names_of
from napari_colorspaces.core.measure.sizes.distribution import size_distribution
from napari_colorspaces.core.measure.sizes.pores import pore_widths
from napari_colorspaces.core.objects.labeling import label_grains
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.rounding import heading
from napari_colorspaces.core.tables import layout_of
from napari_colorspaces.recipe.replay import pictures_in
from napari_colorspaces.recipe.steps import IMAGE, Link, makes
from napari_colorspaces.study.checks import shares_of
from napari_colorspaces.study.figures import Figure, overlay
from napari_colorspaces.study.figures.groups import worth_plotting
from napari_colorspaces.study.figures.sheet import GRAY, PURPLE, SKY, YELLOW, Sheet

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.study import Study, StudyImage

# Warm and cool, for each class of cells. Red is lost on a dark nucleus to color-blind readers.
_POSITIVE = (GRADE_COLORS["moderate"], YELLOW, PURPLE)
_NEGATIVE = (GRADE_COLORS["negative"], SKY, GRAY)


def figures_of(study: Study, images: Sequence[StudyImage] | None = None) -> dict[str, Figure]:
    """By title: the curves and triangles of its steps, and then each main number by group."""
    return dict(of_steps(study, images)) | dict(of_numbers(study, images))


def of_numbers(study: Study, images: Sequence[StudyImage] | None) -> Iterator[tuple[str, Figure]]:
    summary = study.summary(images)
    if layout := layout_of(summary):
        for name in worth_plotting(summary):
            yield heading(name, layout), Figure.groups(summary, name)


def of_steps(study: Study, images: Sequence[StudyImage] | None) -> Iterator[tuple[str, Figure]]:
    for name in study.steps:
        step = study.step(name)
        alike = sum(study.step(other).operator is step.operator for other in study.steps)
        which = f" ({name})" * (alike > 1)
        if step.operator is size_distribution and isinstance(link := step.images[IMAGE], Link):
            grains = study.table(link.step, images=images)
            for by in ("number", "area", *["grid"] * ("grid_points" in grains)):
                yield f"Sizes by {by}{which}", Figure.sizes(grains, by=by, **step.values)
        elif step.operator is pore_widths:
            yield f"Pore widths{which}", Figure.sizes(study.table(name, images=images))
        elif step.operator is qfl:
            yield (
                f"QFL triangle{which} (map's estimate)",
                Figure.triangle(study.table(name, images=images)),
            )
            if (counted := _counted_qfl(images or [*study], step.values)) is not None:
                yield f"QFL triangle{which} (checked by eye)", Figure.triangle(counted)


def _counted_qfl(images: Sequence[StudyImage], values: Mapping[str, Plain]) -> DataFrame | None:
    import pandas as pd

    tables = []
    for image in images:
        if (shares := shares_of(image)) is not None:
            with suppress(ValueError):  # no point has yet fallen on a phase at a corner
                about = {"image": image.name, "group": image.group, "sample": image.sample}
                tables.append(qfl(shares, **values).assign(**about))
    return pd.concat(tables, ignore_index=True) if tables else None


def overlay_of(image: StudyImage) -> Figure:
    """The image with the labels that were measured last, or else its last result.

    Its pixels are read only when it is drawn.
    """

    def draw(sheet: Sheet) -> None:
        picture, marks = shown(image)
        overlay.draw(sheet, picture, overlay.Marks(regions=image.all_regions, **marks))

    return Figure(draw)


def shown(image: StudyImage) -> tuple[Picture, dict[str, Any]]:
    """The picture that shows an image's results, and `Figure.overlay`'s arguments for them."""
    study, picture = image.study, image.picture()
    done = [name for name in study.steps if name in image.results]
    measuring = [name for name in done if makes(study.step(name), images=False)]
    measuring = [name for name in measuring if study.step(name).operator.takes != "table"]
    # A step that reads the image itself says more of its labels than one that reads only them.
    measuring.sort(key=lambda name: study.step(name).operator.takes != "labels")
    for name in reversed(measuring):
        if (marks := _measured(image, name))["labels"] is not None:
            return picture, marks
    made = [one for name in image.results for one in pictures_in(image.result(name))[:1]]
    labels = [one for one in made if one.kind == "labels"]
    return (picture, {"labels": labels[-1]}) if labels else ([picture, *made][-1], {})


def _measured(image: StudyImage, name: str) -> dict[str, Any]:
    operator, (subject, values) = image.study.step(name).operator, image.arguments(name)
    masks = [values.get(key) for key in ("within", "roi")]
    marks = {"tissue": next((mask for mask in masks if isinstance(mask, Picture)), None)}
    if operator is count_positive:
        nuclei, layout = values["nuclei"], layout_of(image.result(name))
        if not layout or "positive_fraction" not in layout.main:
            return marks | {"labels": nuclei, "names": ["nuclei"]}
        cells = image.trial(name, per="cell")
        numbers = cells["label"]
        if numbers.nunique() < cells["grain"].nunique():  # a mask, whose cells are its patches
            nuclei, numbers = label_grains(nuclei), cells["grain"]
        calls = cells["grade"].eq("negative").map({True: "negative", False: "positive"})
        prefixes = {0: ""}
        if "class" in cells:
            names = names_of(cells, "class") + ", "
            calls, prefixes = (
                names + calls,
                dict(sorted(zip(cells["class"] - 1, names, strict=True))),
            )
        colors = {
            prefix + call: inks[at % len(inks)]
            for at, prefix in prefixes.items()
            for call, inks in (("positive", _POSITIVE), ("negative", _NEGATIVE))
        }
        classes = dict(zip(numbers, calls, strict=True))
        return marks | {"labels": nuclei, "classes": classes, "colors": colors}
    labels = subject if operator.takes == "labels" else values.get("labels")
    names = values.get("names") if values.get("phases") is None else None
    # A mask or objects go by their step's name.
    step = image.study.inputs_of(name).get("labels")
    if not names and step and image.study.step(step).operator.makes.marks != "phases":
        names = [step]
    return marks | {"labels": labels, "names": names}
