"""A study's report: its numbers by group, the images to check, and how it was all made."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

from napari_colorspaces.core.notices import level_of
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.core.units import symbol_of
from napari_colorspaces.study.figures import Figure
from napari_colorspaces.study.figures.overlay import plain_jpeg
from napari_colorspaces.study.methods import calibration_of, counted, methods_of, origin
from napari_colorspaces.study.report.markup import Content, address, document, tag
from napari_colorspaces.study.report.numbers import MainNumbers
from napari_colorspaces.study.report.pictures import of_numbers, of_steps, overlay_of

if TYPE_CHECKING:
    from napari_colorspaces.study import Study, StudyImage

Reasons = Sequence[tuple[str, str]]
"""Files, each with why."""

_WIDTH = 130  # mm, at which a figure's type has the size of the page's
_LARGE, _SMALL = 200, 110  # dots to the inch: pictures of about 1,000 and 560 pixels
# So that the file can be mailed. A flagged image always has a large picture.
_MOST_LARGE, _MOST_PICTURED = 40, 200


@dataclass(frozen=True)
class ReportPage:
    """The report, with the range of each main number and what to know before any is used."""

    html: bytes
    figures: list[str]
    cautions: list[str]


def report_of(
    study: Study, images: Sequence[StudyImage], failed: Reasons = (), left_out: Reasons = ()
) -> ReportPage:
    """The report on those of a study's images that have fresh results."""
    results = MainNumbers(study.summary(images))
    notices = {image.name: image.notices for image in images}
    flagged = [image for image in images if _flags(notices[image.name])]
    links = {
        image.name: tag(
            "a" + ".flagged" * bool(_flags(notices[image.name])), image.name, href=f"#image-{at}"
        )
        for at, image in enumerate(images)
    }
    usual = _LARGE if len(images) <= _MOST_LARGE else _SMALL
    cards = {}
    for at, image in enumerate(images):
        said = notices[image.name]
        dpi = _LARGE if _flags(said) else usual if at < _MOST_PICTURED else 0
        cards[image.name] = _card(image, said, results, f"image-{at}", dpi)
    cautions = [*_cautions(images, flagged)]
    title = f"Report on {study.folder.name}" if study.folder else "Report"
    counts = [f"{counted(len(images), 'image')} finished"]
    counts += [f"{len(failed)} failed"] * bool(failed)
    counts += [f"{counted(len(left_out), 'file')} left out"] * bool(left_out)
    doubted = [cards.pop(image.name) for image in flagged]
    rest = f" The first {_MOST_PICTURED} images are pictured." * (len(images) > _MOST_PICTURED)
    hover = tag("p.quiet", "Point at a picture to see it without its outlines." + rest)
    methods = methods_of(study, images)
    html = document(
        title,
        tag("h1", title),
        tag("p.quiet", ", ".join(counts) + "."),
        *(tag("p.flag", caution) for caution in cautions),
        *_opening(study, images, results, links),
        *_section("Flagged images", tag("div.cards", *doubted) if doubted else None),
        *_listed("Failed", failed, "li.failed"),
        *_section("Each image", results.by_image(links) if results.main and images[1:] else None),
        *_section("Pictures", *((hover, tag("div.cards", *cards.values())) if cards else ())),
        *_listed("Left out", left_out, "li"),
        *_section(
            "Methods",
            tag("p.methods", methods.paragraph),
            *(tag("p.reference", reference) for reference in methods.references),
        ),
        tag("details", tag("summary", "The recipe"), tag("pre", str(study.recipe or ""))),
    )
    return ReportPage(html, [*results.ranges()], cautions)


def _flags(notices: Sequence[str]) -> list[str]:
    return [notice for notice in notices if level_of(notice) == "warning"]


def _cautions(images: Sequence[StudyImage], flagged: Sequence[StudyImage]) -> Iterator[str]:
    if names := [image.name for image in flagged]:
        listed = ", ".join(names[:3]) + " and others" * (len(names) > 3)
        of = counted(len(images), "image")
        yield f"Check {len(names)} of {of}, flagged in the report: {listed}."
    if len({calibration_of(image) is None for image in images}) > 1:
        yield "Sizes are in different units (px, µm). Do not pool them."


def _section(title: str, *content: Content) -> list[Content]:
    return [tag("h2", title), *content] if any(part is not None for part in content) else []


def _listed(title: str, reasons: Reasons, kind: str) -> list[Content]:
    items = [tag(kind, tag("b", file), f": {why}") for file, why in reasons]
    return _section(title, tag("ul", *items) if items else None)


def _opening(
    study: Study, images: Sequence[StudyImage], results: MainNumbers, links: dict[str, Element]
) -> list[Content]:
    if not results.numbers:
        return []
    figures = [*of_steps(study, images)]
    if len(images) == 1:  # which is no group
        cards = tag("div.figures", *(_figure(*each) for each in figures))
        return _section("Results", results.by_image(links), cards)
    figures.insert(0, next(of_numbers(study, images)))
    return _section(
        "Results",
        results.pooled("group"),
        tag("p.quiet", " ".join(results.explanation())),
        tag("div.figures", *(_figure(*each) for each in figures)),
        results.pooled("sample") if results.has("sample") else None,
    )


def _figure(title: str, figure: Figure) -> Element:
    try:
        drawn = tag("img", src=address("svg+xml", figure.encode("svg", _WIDTH)), alt=title)
    except ValueError as error:  # the numbers stand without it
        return tag("p.quiet", f"{title} is not drawn. {error}")
    return tag("figure", tag("figcaption", title), drawn)


def _picture(image: StudyImage, dpi: int) -> list[Content]:
    """With its plain twin, which shows under the pointer, and a line on its size."""

    def jpeg(kind: str, alt: str, make: Callable[[], bytes]) -> Element:
        content = image.cached(f"{kind} {dpi}.jpg", make)
        return tag(f"img.{kind}", src=address("jpeg", content), alt=alt)

    try:
        both = (
            jpeg("outlined", image.name, lambda: overlay_of(image).encode("jpeg", _WIDTH, dpi)),
            jpeg("plain", "", lambda: plain_jpeg(image.picture(), _WIDTH, dpi)),
        )
        size = image.cached("size.txt", lambda: _size(image, image.picture()).encode()).decode()
    except (OSError, TypeError, ValueError) as error:  # the numbers stand without it
        return [tag("p.quiet", f"There is no picture of it. {error}")]
    return [tag("figure", *both), tag("p.quiet", size)]


def _card(
    image: StudyImage, notices: Sequence[str], results: MainNumbers, anchor: str, dpi: int
) -> Element:
    flags, about = _flags(notices), [image.group, image.sample, "approved" * image.approved]
    about.append(counted(len(image.corrections), "correction") if image.corrections else "")
    return tag(
        "article.flagged" if flags else "article",
        tag("h3", image.name, tag("small", " · ".join(filter(None, about))), title=image.file),
        *(tag("p.flag", flag) for flag in flags),
        *(_picture(image, dpi) if dpi else ()),
        *results.of_image(image.name),
        *(tag("p.quiet", note) for note in notices if note not in flags),
        id=anchor,
    )


def _size(image: StudyImage, picture: Picture) -> str:
    *planes, rows, columns = picture.shape[:-1] if picture.kind == "color" else picture.shape
    unit = symbol_of((picture.geometry.units or ("pixel",))[-1])
    down, across = (picture.geometry.scale or (1, 1))[-2:]
    text = f"{columns:,} × {rows:,} pixels"
    if calibration := calibration_of(image):
        sides = f"{across:.4g}" + f" × {down:.4g}" * (down != across)
        text += f" of {sides} {unit}, {origin(calibration.source)}."
    else:
        text += ", with no pixel size: lengths and areas are in pixels."
    return text + f" The first of {math.prod(planes)} planes is shown." * bool(planes)
