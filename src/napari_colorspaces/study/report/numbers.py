"""A study's main numbers, as people read them. The summary's layout says which they are."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element

from napari_colorspaces.core.counting.pooling import pool_fields
from napari_colorspaces.core.rounding import heading, shown, shown_in
from napari_colorspaces.core.tables import COUNT, DEGREES, SHARE, Layout, layout_of
from napari_colorspaces.study.figures.groups import called, numbers_in
from napari_colorspaces.study.figures.sheet import is_given
from napari_colorspaces.study.methods import counted
from napari_colorspaces.study.report.markup import Content, grid, tag

if TYPE_CHECKING:
    from pandas import DataFrame

Row = dict[str, Any]
_MOST_COLUMNS = 8
_MOST_ROWS = 12  # of one image, or of one group: a grid may have thousands of regions


@dataclass
class MainNumbers:
    summary: DataFrame

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.summary) or Layout("image")

    @cached_property
    def main(self) -> list[str]:
        """Those that some image has, but for one that only repeats the one before it."""
        main = [name for name in self.layout.main if self.has(name)]
        repeats = {
            name
            for before, name in pairwise(main)
            if self.layout.columns[name].unit == COUNT
            and self.summary[name].equals(self.summary[before])
        }
        return [name for name in main if name not in repeats][:_MOST_COLUMNS]

    @cached_property
    def numbers(self) -> list[str]:
        """What each step is for: its shares, and its numbers up to the first that is no count."""
        sources, firsts, chosen = self.summary.attrs.get("sources", {}), dict[str, str](), []
        for name in numbers_in(self.summary):
            step, column = (sources.get(name, {}).get(key, name) for key in ("step", "column"))
            if (unit := self.layout.columns[name].unit) != COUNT:
                firsts.setdefault(step, column)
            if firsts.get(step, column) == column or unit == SHARE:
                chosen.append(name)
        return chosen[:_MOST_COLUMNS]

    @cached_property
    def rows(self) -> dict[str, list[Row]]:
        """By image."""
        found: dict[str, list[Row]] = {}
        for row in self.summary.to_dict("records"):
            found.setdefault(row["image"], []).append(row)
        return found

    def has(self, column: str) -> bool:
        return column in self.summary and bool(self.summary[column].map(is_given).any())

    def ranges(self) -> Iterator[str]:
        """Like "Pore (map's estimate): 12% to 31%, mean 20%"."""
        for name in self.numbers:
            values, column = self.summary[name].dropna(), self.layout.columns.get(name)
            low, high, mean = (
                shown(x, column) for x in (values.min(), values.max(), values.mean())
            )
            spread = f"{low} to {high}, mean {mean}" if len(values) > 1 else low
            if column and column.unit == DEGREES and len(values) > 1:
                continue  # a circle has no ends, and the report has the mean
            yield f"{heading(name, self.layout)}: {spread}"

    def pooled(self, per: str) -> Element:
        """A table of each group's or sample's means."""
        keys = [key for key in dict.fromkeys(("group", per, *self.layout.keys)) if self.has(key)]
        lines: dict[tuple[object, ...], dict[str, Row]] = {}
        for name in self.numbers:
            for row in pool_fields(self.summary, name, per=per).to_dict("records"):
                lines.setdefault(tuple(row[key] for key in keys), {})[name] = row
        counts = ["samples"] * (per == "group" and self.has("sample")) + ["images"]
        most, rows = _MOST_ROWS * self.summary[per].nunique(dropna=False) + len(self.rows), []
        for values, means in [*lines.items()][:most]:
            sizes = {key: max(row[key] for row in means.values()) for key in counts}
            cells = (self._mean(means.get(name), name, sizes["images"]) for name in self.numbers)
            names = [shown(value) or "none" for value in values] or ["All"]
            rows.append([*names, *cells, *map(shown, sizes.values())])
        names = [*map(str.capitalize, keys)] or [""]
        headings: list[Content] = [*names, *map(self._heading, self.numbers)]
        headings += map(str.capitalize, counts)
        return tag("div", grid(headings, rows, len(names)), _rest(len(lines) - most))

    def _mean(self, pooled: Row | None, name: str, images: int) -> Content:
        """It says of how many images it is, if those are not all."""
        if pooled is None:
            return None
        column = self.layout.columns[name]
        mean = replace(column, interval=("low", "high"), checked_by=None)
        text = shown_in(pooled, "mean", Layout("image", columns={"mean": mean}))
        if pooled["images"] == 1 and column.interval:  # there is no spread, but it has its own
            rows = self.summary[self.summary[name] == pooled["mean"]]
            for key in ("group", *self.layout.keys):
                rows = rows[rows[key] == pooled[key]] if self.has(key) else rows
            text = shown_in(rows.iloc[0].to_dict(), name, self.layout)
        if pooled["images"] < images:
            start = f"{text[:-1]}, " if text.endswith(")") else f"{text} ("
            text = f"{start}in {counted(pooled['images'], 'image')})"
        return _cell(text)

    def _heading(self, name: str) -> Element:
        is_checked = self.layout.columns[name].checked_by is not None
        return _cell(heading(name, self.layout) + " (checked by eye)" * is_checked)

    def by_image(self, links: Mapping[str, Element]) -> Element:
        """A table with a row for each image and region."""
        keys = [key for key in ("group", "sample", *self.layout.keys) if key != "image"]
        keys = [key for key in dict.fromkeys(keys) if self.has(key)]
        rows: list[list[Content]] = [
            [
                links[image],
                *(shown(row[key]) for key in keys),
                *(self._in(row, n) for n in self.main),
            ]
            for image, of_image in self.rows.items()
            for row in of_image[:_MOST_ROWS]
        ]
        headings: list[Content] = ["Image", *map(str.capitalize, keys)]
        headings += map(self._heading, self.main)
        return tag("div", grid(headings, rows, 1 + len(keys)), _rest(len(self.summary) - len(rows)))

    def of_image(self, image: str) -> Iterator[Element]:
        """A line of its first numbers for each region."""
        for row in self.rows.get(image, [])[:_MOST_ROWS]:
            items = (
                [tag("li", tag("b", words))]
                if (words := ", ".join(called(row, self.layout)))
                else []
            )
            items += [
                tag("li", f"{self.layout.columns[name].title} ", tag("b", text))
                for name in self.main
                if (text := shown_in(row, name, self.layout))
            ]
            yield tag("ul.numbers", *items)

    def explanation(self) -> Iterator[str]:
        if self.has("sample"):
            yield "A sample's mean is that of its images, and a group's that of its samples."
        among = "them" if self.has("sample") else "the images"
        yield f"In parentheses is the 95% interval: for a mean, from the spread among {among}."
        columns = [self.layout.columns[name] for name in self.numbers]
        if any(one.unit == SHARE and not one.interval for one in columns):
            yield (
                "A map's estimate has not been checked by eye, and its interval leaves out the "
                "map's own errors."
            )

    def _in(self, row: Row, name: str) -> Element:
        """With no "about", since the heading calls an estimate what it is."""
        column = self.layout.columns[name]
        return _cell(
            shown_in(row, name, self.layout) if column.interval else shown(row[name], column)
        )


def _cell(text: str) -> Element:
    """With what stands behind a number in smaller type."""
    number, bracket, behind = text.partition(" (")
    return tag("span", number, tag("small", bracket + behind) if behind else None)


def _rest(rows: int) -> Content:
    return (
        tag("p.quiet", f"The study's table has {counted(rows, 'more row')}.") if rows > 0 else None
    )
