"""A study's tables: a tidy one for each step, and the first, of the main numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.rounding import heading, shown_in
from napari_colorspaces.core.tables import COUNT, Column, Layout, declared, layout_of
from napari_colorspaces.recipe.tables import part_name, rows_in
from napari_colorspaces.study.checks import with_checks
from napari_colorspaces.study.store import results
from napari_colorspaces.study.store.folder import Damaged
from napari_colorspaces.study.store.standing import Standing
from napari_colorspaces.study.store.tables import StoredTable

if TYPE_CHECKING:
    from pandas import DataFrame

    from napari_colorspaces.study.image import StudyImage

ABOUT = {name: Column(name.capitalize()) for name in ("image", "group", "sample", "region")}
_MOST_PHASES = 64  # more rows than this are not spread into columns
_MOST_NUMBERS = 6  # of statistics
_OF_THE_WHOLE = ("area_fraction", "area", "pixels")  # of these, a phase with no row has none

Place = tuple[tuple[str, object], ...]
"""A row's region and planes, by their columns."""


def table_in(standing: Standing, name: str, part: str) -> StoredTable:
    """One that is damaged is forgotten, so that the next run makes it again."""
    try:
        return StoredTable.load(standing.image.folder, standing.results[name].tables[part])
    except Damaged:
        with suppress(OSError):
            if name in standing.plan.names and standing.is_fresh(name):
                results.commit(standing.image, name, None)
        raise


def _is_out(standing: Standing) -> bool:
    """Once a run has found its file missing, its numbers leave the tables."""
    return standing.last.is_lost and standing.image.is_missing


def _with_image(standing: Standing, name: str, table: StoredTable) -> StoredTable:
    """Columns of its own that are named like those of the study are called after the step."""
    details, is_stale = standing.details, not standing.is_fresh(name) or standing.image.is_missing
    about = {"image": details.name, "group": details.group, "sample": details.sample}
    cells = {**about, "stale": is_stale, **({} if "region" in table.columns else {"region": ""})}
    names = {own: f"{name}_{own}" if own in cells else own for own in table.columns}
    columns = {names[own]: column for own, column in table.columns.items()}
    columns |= {column: [cell] * rows_in(table.columns) for column, cell in cells.items()}
    return StoredTable(columns, {names[own]: d for own, d in table.dtypes.items()}, table.attrs)


def tidy(standings: Sequence[Standing], name: str, part: str | None) -> DataFrame:
    """A step's table of all images. By default the first, if the step makes several."""
    import pandas as pd

    tables = []
    for standing in standings:
        parts = standing.results[name].tables if name in standing.results else {}
        if (own := part or next(iter(parts), "")) in parts and not _is_out(standing):
            tables.append(_with_image(standing, name, table_in(standing, name, own)))
    layouts = [layout for table in tables if (layout := table.layout)]
    # An empty table's columns have no true types, and would turn the others' into objects.
    filled = [table for table in tables if rows_in(table.columns)] or tables
    alike = groupby(filled, lambda table: ([*table.columns], table.dtypes))
    pieces = [StoredTable.joined([*some]).frame() for _, some in alike]
    joined = pd.concat(pieces or [pd.DataFrame(columns=[*ABOUT, "stale"])], ignore_index=True)
    whole = {name for piece in pieces for name in piece if piece[name].dtype.kind in "iu"}
    whole -= {name for piece in pieces for name in piece if piece[name].dtype.kind not in "iu"}
    joined = joined.astype({name: "Int64" for name in whole if joined[name].dtype.kind == "f"})
    joined = joined[[*ABOUT, *joined.columns.drop([*ABOUT, "stale"]), "stale"]]
    return declared(joined, _merged(layouts)) if layouts else joined


def _merged(layouts: Sequence[Layout]) -> Layout:
    """A column whose unit differs among the images is given none: each row says its own."""
    columns: dict[str, Column] = {}
    for name, column in (pair for layout in layouts for pair in layout.columns.items()):
        known = columns.setdefault(name, column)
        columns[name] = known if known.unit == column.unit else replace(known, unit="")
    keys = tuple(dict.fromkeys(key for layout in layouts for key in layout.keys))
    main = tuple(dict.fromkeys(name for layout in layouts for name in layout.main))
    named_by = next((layout.named_by for layout in layouts if layout.named_by), None)
    return replace(layouts[0], keys=keys, main=main, columns=ABOUT | columns, named_by=named_by)


class _Source(NamedTuple):
    """Where a column of the summary is from. Two units never share one."""

    step: str
    column: str
    keys: tuple[tuple[str, object], ...]
    name: str
    unit: str


@dataclass
class _Numbers:
    """What one table gives to the summary. `ranks` order the main columns."""

    cells: dict[Place, dict[_Source, object]]
    layout: Layout
    ranks: dict[_Source, int]


def _layout(table: StoredTable) -> Layout:
    """Of statistics that declare none, which are one row of numbers."""
    if rows_in(table.columns) != 1:
        return Layout("sample")
    numbers = [name for name, (cell,) in table.columns.items() if isinstance(cell, Real)]
    return Layout("image", main=tuple(numbers[:_MOST_NUMBERS]))


def _numbers(standing: Standing, name: str, part: str) -> _Numbers:
    step, table = part_name(name, part), table_in(standing, name, part)
    layout, columns = table.layout or _layout(table), table.columns
    where = [name for name in ("region", *plane_columns(columns)) if name in columns]
    places = [tuple((n, columns[n][at]) for n in where) for at in range(rows_in(columns))]
    if layout.row == "object":
        source = _Source(step, "objects", (), "", COUNT)
        counts = Counter(places) or {(): 0}
        layout = Layout("image", main=("objects",), columns={"objects": Column("Objects", COUNT)})
        return _Numbers({place: {source: n} for place, n in counts.items()}, layout, {source: 0})
    numbers = _Numbers({}, layout, {})
    if layout.row == "sample" or max(Counter(places).values(), default=0) > _MOST_PHASES:
        return numbers
    spread = [name for name in layout.keys if name in columns and name not in where]
    for at, place in enumerate(places):
        keys = tuple((name, columns[name][at]) for name in spread)
        called = columns[layout.named_by][at] if layout.named_by in columns else None
        called = called if isinstance(called, str) else None
        words = [value for name, value in keys if isinstance(value, str) and value != called]
        words = [called, *words] if called else [_word(name, value) for name, value in keys]
        for rank, main in enumerate(name for name in layout.main if name in columns):
            about = layout.columns.get(main, Column(main))
            for name in (main, *(about.interval or ()), about.checked_by or ""):
                if name in columns:
                    source = _Source(step, name, keys, " ".join(filter(None, words)), about.unit)
                    numbers.cells.setdefault(place, {})[source] = columns[name][at]
                    numbers.ranks |= {source: rank} if name == main else {}
    return numbers


def _word(name: str, value: object) -> str:
    return "" if value is None else value if isinstance(value, str) else f"{name} {value}"


def _of_image(standing: Standing) -> Iterator[tuple[str, _Numbers]]:
    """The last step's first. Objects are counted only where nothing else sums them up."""
    stored = {name: standing.results[name] for name in standing.tables()}
    tables = [(name, part) for name in reversed(stored) for part in stored[name].tables]
    summing = [(name, part) for name, part in tables if stored[name].rows[part] != "object"]
    for name, part in [] if _is_out(standing) else summing or tables:
        file, read = stored[name].tables[part], partial(_numbers, standing, name, part)
        with suppress(Damaged):  # the image is stale then
            yield part_name(name, part), standing.image.folder.cached(file, read)


def _in_all_regions(
    standing: Standing, step: str, numbers: _Numbers
) -> dict[Place, dict[_Source, object]]:
    """A region in which nothing was found has no rows, but it was measured."""
    is_flat = all(len(place) == 1 and place[0][0] == "region" for place in numbers.cells)
    names = standing.regions.names if is_flat and standing.is_fresh_by_region(step) else ()
    return {(("region", name),): {} for name in names} | numbers.cells or {(): {}}


def _names(sources: Sequence[_Source]) -> dict[_Source, str]:
    """The shortest that tell the columns apart."""
    names = {one: f"{one.name} {one.column}".strip() for one in sources}
    for more in ("step", "unit", "keys"):
        rivals: dict[str, set[object]] = {}
        for one, name in names.items():
            rivals.setdefault(name, set()).add(getattr(one, more))
        names = {
            one: f"{name} ({_text(getattr(one, more))})" if len(rivals[name]) > 1 else name
            for one, name in names.items()
        }
    return names


def _text(more: str | tuple[tuple[str, object], ...]) -> str:
    return more if isinstance(more, str) else ", ".join(_word(*pair) for pair in more)


def _first_table(standings: Sequence[Standing]) -> DataFrame:
    """The main numbers, with a row for each image, region and plane."""
    import pandas as pd

    of_images = [dict(_of_image(standing)) for standing in standings]
    ranks: dict[_Source, int] = {}
    layouts: dict[_Source, Layout] = {}
    for numbers in (one for tables in of_images for one in tables.values()):
        ranks |= numbers.ranks
        layouts |= {s: numbers.layout for cells in numbers.cells.values() for s in cells}
    steps = list(dict.fromkeys(s for tables in sorted(of_images, key=len)[::-1] for s in tables))
    main = sorted(ranks, key=lambda one: (steps.index(one.step), ranks[one]))
    names = _names([*main, *(one for one in layouts if one not in ranks)])
    absent = [one for one in main if one.keys and one.column in _OF_THE_WHOLE]
    rows: list[dict[str, object]] = []
    for standing, tables in zip(standings, of_images, strict=True):
        by_place: dict[Place, dict[str, object]] = {}
        for step, numbers in tables.items():
            units = {(n, one.unit) for n, one in numbers.layout.columns.items()}
            none = {names[s]: 0.0 for s in absent if s.step == step and (s.column, s.unit) in units}
            for place, cells in _in_all_regions(standing, step, numbers).items():
                by_place.setdefault(place, {}).update(
                    none, **{names[s]: v for s, v in cells.items()}
                )
        details = standing.details
        about = {"image": details.name, "group": details.group, "sample": details.sample}
        for place, cells_there in (by_place or {(): {}}).items():
            rows.append({**about, "region": "", **dict(place), **cells_there})
    planes = plane_columns(dict.fromkeys(name for row in rows for name in row))
    table = pd.DataFrame(rows, columns=[*ABOUT, *planes, *names.values()])
    for name in names.values():
        table[name] = table[name].astype(float) if table[name].isna().all() else table[name]
    columns = {names[one]: _column(one, layouts[one], names) for one in names}
    ordered = tuple(names[one] for one in main)
    declared(table, Layout("image", ("region", *planes), ordered, ABOUT | columns))
    table.attrs["sources"] = {
        name: {"step": one.step, "column": one.column, "keys": dict(one.keys), "name": one.name}
        for one, name in names.items()
    }
    return table


def _column(source: _Source, layout: Layout, names: dict[_Source, str]) -> Column:
    own = layout.columns.get(source.column, Column(source.column))
    low, high, checked_by = (
        names.get(source._replace(column=name or ""))
        for name in (*(own.interval or ("", "")), own.checked_by)
    )
    way = str(dict(source.keys).get("by", ""))
    name, title = source.name.removesuffix(way).strip(), own.title + f" by {way}" * bool(way)
    title = f"{name}: {title}" if name else title
    return Column(title, own.unit, (low, high) if low and high else None, checked_by)


def as_html(table: DataFrame) -> str:
    """The first table as people read it."""
    import pandas as pd

    layout = layout_of(table) or Layout("image")
    names = [*(n for n in ABOUT if table[n].any()), *layout.keys[1:], *layout.main, "state"]
    rows = [[shown_in(row, name, layout) for name in names] for row in table.to_dict("records")]
    shown = pd.DataFrame(rows, columns=[heading(name, layout) for name in names])
    text: str = shown.to_html(index=False, max_rows=60)
    return text


def checked_table(standings: Mapping[StudyImage, Standing]) -> DataFrame:
    """The first table, with what was counted by eye, and with `stale`."""
    table = _first_table([*standings.values()])
    if counted := {image.name: image for image in standings if image.tables}:
        pieces = [with_checks(one, table[table["image"] == name]) for name, one in counted.items()]
        table = _together([*pieces, table[~table["image"].isin(counted)]])
        order = table["image"].map({image.name: at for at, image in enumerate(standings)})
        table = table.iloc[order.to_numpy().argsort(kind="stable")].reset_index(drop=True)
    stale = {one.details.name: one.has_stale_numbers for one in standings.values()}
    return table.assign(stale=table["image"].map(stale).astype(bool))


def _together(pieces: Sequence[DataFrame]) -> DataFrame:
    """Parts of the first table as one, of which some have gained columns. Those come first."""
    import pandas as pd

    widest = sorted(pieces, key=lambda piece: -piece.shape[1])
    layout = _merged([layout for piece in widest if (layout := layout_of(piece))])
    table = pd.concat(pieces)[list(dict.fromkeys(name for piece in widest for name in piece))]
    table.attrs["sources"] = {
        n: s for one in pieces for n, s in one.attrs.get("sources", {}).items()
    }
    return declared(table, layout)
