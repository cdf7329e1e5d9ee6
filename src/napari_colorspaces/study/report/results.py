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
from napari_colorspaces.core.tables import COUNT, SHARE, Layout, layout_of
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
class Results:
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
        """What the steps are for: each one's shares, and its numbers up to the first that is no count."""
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
            yield f"{heading(name, self.layout)}: {spread}"

    def pooled(self, per: str) -> Element:
        """A table of each group's or sample's means."""
        lines: dict[tuple[str, ...], Row] = {}
        counts = ["samples"] * (per == "group" and self.has("sample")) + ["images"]
        for name in self.numbers:
            table = pool_fields(self.summary, name, per=per)
            layout = layout_of(table) or self.layout
            for row in table.to_dict("records"):
                words = [row["group"] or "no group"] * self.has("group")
                words += [row["sample"]] if per == "sample" else []
                line = lines.setdefault((*words, *called(row, layout)), {})
                line |= {key: max(row[key], line.get(key, 0)) for key in counts}
                line[name] = row, layout

        def cell(line: Row, name: str) -> Content:
            if name not in line:
                return None
            row, layout = line[name]
            mean = layout.columns["mean"]
            if row["images"] == line["images"]:  # else the cell says of how many it is
                mean = replace(mean, checked_by=None)
            return _cell(
                shown_in(row, "mean", replace(layout, columns={**layout.columns, "mean": mean}))
            )

        most = _MOST_ROWS * self.summary[per].nunique(dropna=False) + len(self.rows)
        rows = (
            [
                ", ".join(words) or "All",
                *(cell(line, n) for n in self.numbers),
                *(f"{line[c]:,}" for c in counts),
            ]
            for words, line in [*lines.items()][:most]
        )
        keys = [key for key in dict.fromkeys(("group", per, *self.layout.keys)) if self.has(key)]
        headings = [_cell(heading(name, self.layout)) for name in self.numbers]
        table = grid(
            [", ".join(keys).capitalize(), *headings, *map(str.capitalize, counts)], rows, 1
        )
        return tag("div", table, _rest(len(lines) - most))

    def by_image(self, links: Mapping[str, Element]) -> Element:
        """A table with a row for each image and region."""
        keys = [key for key in ("group", "sample", *self.layout.keys) if key != "image"]
        keys = [key for key in dict.fromkeys(keys) if self.has(key)]
        main = self.main
        rows = [
            [links[image], *(shown(row[key]) for key in keys), *(self._in(row, n) for n in main)]
            for image, of_image in self.rows.items()
            for row in of_image[:_MOST_ROWS]
        ]
        headings = [
            "Image",
            *map(str.capitalize, keys),
            *(_cell(heading(n, self.layout)) for n in main),
        ]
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
        yield f"In parentheses is the mean's 95% interval, from the spread among {among}."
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
