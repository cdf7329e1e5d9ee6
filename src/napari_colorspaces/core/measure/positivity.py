"""Counting the cells that a stain marks."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.declaration.citations import Citation
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import Aligned, Choice, Number
from napari_colorspaces.core.declaration.products import TABLE
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.measure.cells.doubts import AROUND, NO_DAB, Glance
from napari_colorspaces.core.measure.cells.grades import (
    GRADES,
    GradeByEye,
    GradesByEye,
    grades_of,
    regraded,
)
from napari_colorspaces.core.measure.cells.growing import (
    DISTANCE,
    NUCLEI,
    grown,
    pixels_for,
    unscaled,
)
from napari_colorspaces.core.measure.cells.summary import cell_layout, counts_of, totals_of
from napari_colorspaces.core.measure.naming import Names, named
from napari_colorspaces.core.measure.sums.means import commonest, densities
from napari_colorspaces.core.measure.sums.tallier import Tallier
from napari_colorspaces.core.measure.sums.tally import Columns, Means, Tally, plane_indices
from napari_colorspaces.core.notices import Notice, level_of
from napari_colorspaces.core.regions.scope import ROI, WITHIN, Roi, Scope, visible
from napari_colorspaces.core.select.pixels import quotient
from napari_colorspaces.core.stains.literature import DECONVOLUTION
from napari_colorspaces.core.stains.separation import (
    ESTIMATE,
    OWN_BACKGROUND,
    STAINS,
    Stain,
    settled,
    stain_index,
    unmixer,
)
from napari_colorspaces.core.stains.vectors import GLASS, Background, Stains
from napari_colorspaces.core.tables import declared

if TYPE_CHECKING:
    from pandas import DataFrame

_H_SCORE = Citation(
    "McCarty and others, 1985",
    "McCarty, K. S. and others (1985). Estrogen receptor analyses: correlation of biochemical and "
    "immunohistochemical methods using monoclonal antireceptor antibodies. Archives of Pathology "
    "and Laboratory Medicine 109, 716–721.",
)
_COMPARTMENT = Choice("The part of a cell that the stain marks.", ("nucleus", "cytoplasm", "cell"))
_GROWN = ("compartment", ("cytoplasm", "cell"))
_NO_CELLS = "There are no nuclei, so no share of them is positive."


def _limit(grade: str, rare: bool) -> Number:
    text = f"The mean optical density above which a cell is {grade}."
    return Number(text, 0, usual=(0, 1.5), rare=rare)


@operator(
    TABLE,
    "Grains",
    title="Count positive cells",
    references=(*DECONVOLUTION, _H_SCORE),
    revision=2,
    method="Cells were scored by the stain's mean optical density, from color deconvolution",
)
def count_positive(
    image: Source,
    nuclei: Annotated[Raster, NUCLEI],
    *,
    stains: Annotated[Stains, STAINS] = "hdx",
    stain: Annotated[str | int, Stain("The one that marks a positive cell.")] = 2,
    above: Annotated[float, _limit("positive", False)] = 0.2,
    moderate: Annotated[float, _limit("moderately stained", True)] = 0.4,
    strong: Annotated[float, _limit("strongly stained", True)] = 0.6,
    background: Annotated[Background, replace(OWN_BACKGROUND, rare=True)] = None,
    estimate: Annotated[bool, replace(ESTIMATE, rare=True)] = False,
    roi: Annotated[Roi | None, ROI] = None,
    within: Annotated[Raster | None, WITHIN] = None,
    per: Annotated[
        str, Choice("A row for each plane, or for each cell.", ("plane", "cell"), rare=True)
    ] = "plane",
    compartment: Annotated[str, _COMPARTMENT] = "nucleus",
    distance: Annotated[float | None, replace(DISTANCE, when=_GROWN)] = None,
    classes: Annotated[
        Raster | None, Aligned("The cells' classes, each of which gets its own row.", "labels")
    ] = None,
    names: Annotated[
        dict[int, str] | None, Names("What the classes are called.", rare=True)
    ] = None,
    graded: Annotated[
        tuple[GradeByEye, ...] | None,
        GradesByEye("Cells that were graded by eye, by their places.", rare=True),
    ] = None,
) -> DataFrame:
    """How many cells there are in each plane, and how many of them are positive for a stain.

    A cell is a number in `nuclei`, or a patch if that is a mask. It belongs to the regions that
    hold its nucleus's center, and is graded by the stain's mean optical density in its
    `compartment`. `h_score` is the percentage of weak cells, plus twice that of moderate and three
    times that of strong ones. `density` is cells over `area`: that of the scanned part of the plane
    or region. `cells_per_mm2` needs a pixel size. With `per="cell"` the table has each cell's
    density, `grade` and center (`row`, `column`) instead.

    There is a warning if the stain lies around the nuclei that are graded. A slide that is plainly
    H&E gets no `positive_fraction` or `h_score` for DAB.

    Examples
    --------
    >>> image = np.uint8([[[110, 70, 40], [255, 255, 255], [90, 90, 160]]])
    >>> cs.count_positive(image, [[1, 0, 2]])[["cells", "positive_fraction", "h_score"]]
       cells  positive_fraction  h_score
    0      2                0.5    150.0
    """
    import pandas as pd

    if moderate > strong:
        raise ValueError(f"moderate is {moderate:g}, and must not be above strong ({strong:g}).")
    scope, seen = Scope(image, roi, within), visible(image, roi)
    vectors, light = settled(seen, stains, None, background or GLASS, estimate, scope.mask())
    separate = unmixer(vectors, light)[1]
    at = stain_index(vectors, stain)
    image.found(stain=(name := [*vectors][at]))
    stained = densities(["density"], lambda block: separate(block)[at:])
    summed = [stained, *([] if classes is None else [commonest(image, classes, "classes")])]

    def describe(found: Tally, _: Columns) -> Columns:
        own, *more = found.means(summed)
        own |= {"label": found.label, "pixels": found.pixels}
        return own | ({"class": more[0]["phase"]} if more else {})

    tallier = Tallier(image, nuclei, scope, summed, "nuclei")
    cells, found = tallier.objects(describe, shapes=False), tallier.found
    notices = [found.doubt("nuclei")]
    if compartment != "nucleus":
        reach = pixels_for(image, distance, found)
        notices.append(Notice(unscaled(image, reach), "note"))
        whole = image.stage(grown(image, found.numbers(), reach), np.int32)
        cells["density"] = _beyond_nuclei(image, whole, scope, stained, cells, compartment)
    cells["grade"] = grades_of(cells["density"], above, moderate, strong)
    has_index, lacks_dab = name != "eosin", False
    if has_index and len(cells["grain"]):
        glance = Glance(image, scope, found, cells["grain"])
        if lacks_dab := name == "DAB" and glance.lacks_dab(
            light, lambda b: separate(b)[at] > above
        ):
            cells["grade"][:] = 0
            notices.append(NO_DAB)
        elif compartment == "nucleus" and glance.is_around(lambda one: separate(one)[at], above):
            notices.append(AROUND.format(name))
    if graded:
        cells["grade"], cells["by_hand"], missed = regraded(
            cells["grade"], cells["grain"], graded, found, image.shape
        )
        if missed:
            notices.append(f"{missed:,} of the cells graded by eye are not among these nuclei.")
    for sentence in filter(None, notices):
        image.notice(sentence, level_of(sentence))

    if per == "cell":
        row, column = found.centers[cells["grain"] - 1].T
        rows = cells
        columns = {"grain": cells["grain"], "label": cells["label"]}
        columns[f"{name}_density"] = cells["density"]
        columns |= {"grade": np.array(GRADES, object)[cells["grade"]], "row": row, "column": column}
        columns |= {"by_hand": cells["by_hand"]} if graded else {}
    else:
        rows, counts = counts_of(cells, tallier.totals.shape, names)
        pixels = tallier.totals[rows["plane"], rows["region"]]
        columns = totals_of(counts, name, above, pixels, tallier.pixel)
        if lacks_dab:
            columns["positive_fraction"][:] = columns["h_score"][:] = np.nan
        columns["compartment"] = np.full(len(counts), compartment, object)
    if classes is not None:
        columns["class"] = rows["class"]
        columns |= {} if names is None else {"name": named(rows["class"], names)}
    table = pd.DataFrame(plane_indices(rows["plane"], image.shape) | columns)
    table = scope.labeled(table, rows["region"])
    notices.append("" if len(cells["grade"]) else _NO_CELLS)
    return declared(
        table, cell_layout(table, name, tallier.pixel, has_index and not lacks_dab), notices
    )


def _beyond_nuclei(
    image: Source, whole: Raster, scope: Scope, stained: Means, cells: Columns, compartment: str
) -> Array:
    """The mean density in the cells or their cytoplasm. `whole` has each one's `grain`."""

    def describe(found: Tally, _: Columns) -> Columns:
        return {"label": found.label, "pixels": found.pixels} | found.means([stained])[0]

    tallier = Tallier(image, whole, scope.exclusions(), [stained])
    own = tallier.objects(describe, shapes=False, numbers=cells["grain"])
    order = np.argsort(own["label"])
    rows = order[np.searchsorted(own["label"], cells["grain"], sorter=order)]
    pixels, density = own["pixels"][rows], own["density"][rows]
    if compartment == "cell":
        return np.asarray(density)
    rest = density * pixels - cells["density"] * cells["pixels"]
    return quotient(rest.clip(0), pixels - cells["pixels"])
