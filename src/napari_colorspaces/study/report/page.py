"""A study's report: one HTML file, with no script and no address outside itself.

It is built as a tree, so that no name or message can become markup.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

import napari_colorspaces
from napari_colorspaces.recipe.tables import Table, rows_in
from napari_colorspaces.study.report.figures import Figure, Plot, amount
from napari_colorspaces.study.report.study import Shown, Study, counted
from napari_colorspaces.study.report.thumbnails import color_of

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _tag(name: str, /, *children: Element | str | None, **attributes: str) -> Element:
    """`_tag("p.note", "text")`: a name with its classes, and what it holds."""
    name, *classes = name.split(".")
    element = Element(name, attributes | ({"class": " ".join(classes)} if classes else {}))
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + _printable(child)
        elif child:
            element.text = (element.text or "") + _printable(child)
    return element


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def html_of(study: Study) -> bytes:
    title, images = f"Report on {study.folder.parent.name}/{study.folder.name}", study.images
    links = [
        _tag("a.flagged" if image.flags else "a", image.name, href=f"#image-{at}")
        for at, image in enumerate(images)
    ]
    style = Element("style")
    style.text = files(__package__).joinpath("page.css").read_text("utf-8")
    head = _tag(
        "head",
        _tag("meta", charset="utf-8"),
        _tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        _tag("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        _tag("title", title),
        style,
    )
    counts = [f"{counted(len(images), 'image')} finished"]
    counts += [f"{len(study.failed)} failed"] * bool(study.failed)
    counts += [f"{counted(len(study.left_out), 'file')} left out"] * bool(study.left_out)
    has_outlines = any(image.scene.outlines for image in images)
    body = _tag(
        "body",
        _tag("h1", title),
        _tag("p.quiet", ", ".join(counts) + "."),
        *(_tag("p.flag", caution) for caution in study.cautions()),
        *_listed("Failed", study.failed, "li.failed"),
        *(_plot(plot, links) for plot in study.plots),
        _tag("h2", "Images") if images else None,
        _tag("p.quiet", "Point at a picture to hide its outlines.") if has_outlines else None,
        _tag("div.cards", *(_card(at, image) for at, image in enumerate(images))),
        *_listed("Left out", study.left_out, "li"),
        _tag("h2", "Recipe"),
        _tag("pre", study.recipe),
        _tag("p.quiet", f"Made by napari-colorspaces {napari_colorspaces.__version__}."),
    )
    page = tostring(_tag("html", head, body, lang="en"), "unicode", method="html")
    return f"<!doctype html>\n{page}\n".encode()


def _listed(title: str, reasons: Sequence[tuple[str, str]], tag: str) -> Iterator[Element]:
    if reasons:
        yield _tag("h2", title)
        yield _tag("ul", *(_tag(tag, _tag("b", file), f": {why}") for file, why in reasons))


def _ticks(low: float, high: float) -> list[float]:
    """Round numbers that span the range."""
    rough = (high - low or 1) / 5
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= rough * (1 - 1e-9))
    first = math.floor(low / step)
    return [n * step for n in range(first, max(math.ceil(high / step - 1e-9), first + 1) + 1)]


def _axis(plot: Plot) -> tuple[list[float], Callable[[float], float]]:
    """Its ticks, and what places a value. Sizes span decades, and so go by their logarithms."""
    if marks := [mark for row in plot.rows.values() for mark in row[0].quantiles]:
        low, high = math.floor(math.log10(min(marks))), math.floor(math.log10(max(marks))) + 1
        steps = (1, 2, 5) if high - low < 4 else (1,)
        ticks = [step * 10.0**power for power in range(low, high + 1) for step in steps]
        first = max(tick for tick in ticks if tick <= min(marks) or tick == ticks[0])
        last = min(tick for tick in ticks if tick > max(marks))
        return [tick for tick in ticks if first <= tick <= last], math.log
    ends = [sum(figure.value for figure in row) for row in plot.rows.values()]
    return _ticks(min(0, *ends), max(0, *ends)), float


def _plot(plot: Plot, links: Sequence[Element]) -> Element:
    ticks, scale = _axis(plot)
    origin, span = scale(ticks[0]), scale(ticks[-1]) - scale(ticks[0])

    def mark(kind: str, start: float, stop: float, style: str = "", title: str = "") -> Element:
        left, right = (100 * (scale(x) - origin) / span for x in sorted((start, stop)))
        place = f"left:{left:.2f}%;width:{right - left:.2f}%;{style}"
        return _tag(f"i.{kind}", style=place, title=_printable(title))

    def marks(row: list[Figure]) -> Iterator[Element]:
        yield from (mark("rule", tick, tick) for tick in ticks)
        start = 0.0
        for figure in row:
            if figure.quantiles:
                low, lower, median, upper, high = figure.quantiles
                yield from (mark("whisker", low, high), mark("box", lower, upper))
                yield mark("median", median, median)
            else:
                title = f"{figure.name}: {figure}"
                yield mark("bar", start, start + figure.value, _paint(figure), title)
                start += figure.value

    cells = []
    for at, row in plot.rows.items():
        shown = _tag("span.values", " · ".join(map(str, row)) if len(row) <= 4 else "")
        cells += [links[at], _tag("div.track", *marks(row)), shown]
    axis = [mark("tick", tick, tick) for tick in ticks]
    for element, tick in zip(axis, ticks, strict=True):
        element.append(_tag("span", amount(tick)))
    firsts = [figures[0] for figures in plot.by_name().values()]
    legend = (
        _tag("li", _swatch(f), text) for f, text in zip(firsts, plot.sentences(), strict=True)
    )
    boxes = (
        "Boxes span the middle half, and lines the 10th to the 90th percentile, by number. "
        "The axis is logarithmic."
    )
    return _tag(
        "section",
        _tag("h2.plot", plot.title + (plot.unit and f" ({plot.unit})")),
        _tag("ul.legend", *legend),
        _tag("div.plot", *cells, _tag("span"), _tag("div.track", *axis)),
        _tag("p.quiet", boxes) if firsts[0].quantiles else None,
    )


def _paint(figure: Figure) -> str:
    return "" if figure.label is None else f"background:{color_of(figure.label)}"


def _swatch(figure: Figure) -> Element | None:
    return None if figure.label is None else _tag("i.swatch", style=_paint(figure))


def _card(at: int, image: Shown) -> Element:
    name, scene, figures = image.name, image.scene, image.figures
    pictures = [
        _tag(tag, src=source, alt=_printable(alt))
        for tag, source, alt in (("img", scene.thumbnail, name), ("img.over", scene.outlines, ""))
        if source
    ]
    return _tag(
        "article.flagged" if image.flags else "article",
        _tag("h3", name, title=_printable(image.file)),
        _tag("figure", *pictures) if pictures else _tag("p.quiet", "No picture was kept."),
        *(_tag("p.flag", flag) for flag in image.flags),
        _tag(
            "ul.legend", *(_tag("li", _swatch(f), f"{f.name} ", _tag("b", str(f))) for f in figures)
        ),
        *(_tag("p.quiet", text) for text in (scene.size, *scene.notices) if text),
        *(_table(step, table, image.rows[step]) for step, table in scene.tables.items()),
        id=f"image-{at}",
    )


def _table(step: str, table: Table, rows: int) -> Element:
    """On its side, since a card is narrow and a table has many columns."""

    def cell(value: object) -> Element:
        return _tag("td", f"{value:.5g}" if isinstance(value, float) else str(value))

    lines = (_tag("tr", _tag("th", name), *map(cell, column)) for name, column in table.items())
    count = f"the first {rows_in(table)} of " * (rows > rows_in(table)) + counted(rows, "row")
    return _tag("details", _tag("summary", f"{step}: {count}"), _tag("div", _tag("table", *lines)))
