"""Regions: named outlines, and outlines to leave out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from napari_colorspaces.core.arrays import Array, Plain
from napari_colorspaces.core.declaration.parameters import Number, brief, nearest, numbers
from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.regions.polygons import Box, Polygon, PolygonIndex, stretches

Outline: TypeAlias = "ArrayLike | Sequence[Outline]"
"""Vertices; or a list of such rings; or a list of such polygons."""

_VERSION = 1
_FARTHEST = 2**24  # pixels, well beyond any slide
_MOST_SQUARES = 250_000


def _depth(value: Any) -> int:
    is_list = isinstance(value, list | tuple) or np.ndim(value) > 0
    return 1 + (_depth(value[0]) if len(value) else 0) if is_list else 0


def _ring(name: str, vertices: object) -> Array:
    needed = "three or more vertices (row, column)"
    ring = numbers(name, vertices, (None, 2), needed)
    if len(ring) < 3:
        raise ValueError(f"{name} must be {needed}. Give all four corners of a rectangle.")
    if np.abs(ring).max() > _FARTHEST:
        raise ValueError(f"{name} has a vertex at {np.abs(ring).max():g}. Give them in pixels.")
    ring.flags.writeable = False
    return ring


def _polygons(name: str, outline: Any) -> list[Polygon]:
    for _ in range(4 - _depth(outline)):
        outline = [outline]
    # A polygon with no holes may stand as its bare ring among others.
    polygons = (rings if _depth(rings) > 2 else [rings] for rings in outline)
    return [Polygon([_ring(name, ring) for ring in rings]) for rings in polygons]


def _rings(polygons: Iterable[Polygon]) -> list[list[Array]]:
    return [list(polygon.rings) for polygon in polygons]


def _box(window: Sequence[int] | Sequence[slice]) -> Box:
    rows, columns = (at if isinstance(at, slice) else slice(0, at) for at in window[-2:])
    return int(rows.start or 0), int(columns.start or 0), int(rows.stop), int(columns.stop)


def _plane(shape: Sequence[int]) -> Sequence[int]:
    """The rows and columns of an image's shape, which may end in its channels."""
    if len(shape) < 2:
        raise ValueError(f"shape must have the image's rows and columns, not be {brief(shape)}.")
    return shape[-3:-1] if len(shape) > 2 and shape[-1] in (3, 4) else shape[-2:]


class Regions:
    """Named outlines, which every `roi` takes. A table then has rows for each.

    They may overlap, and serve every plane of a stack. A pixel is in a region if its center is.

    Parameters
    ----------
    outlines
        Each region's vertices as (row, column), with whole numbers at the pixels' centers, as in
        napari. In a list of such rings, one inside another is a hole. A list of such lists is all
        that any of them holds.
    exclude
        Outlines of what counts nowhere, such as a scale bar or a fold.

    Examples
    --------
    >>> square = np.array([(0, 0), (0, 10), (10, 10), (10, 0)])
    >>> regions = cs.Regions({"core": square, "rim": [3 * square - 10, square]})
    >>> regions.area("core"), regions.area("rim")
    (100, 800)
    """

    notices: tuple[Notice, ...] = ()
    """What was left out when they were read from a file."""

    def __init__(
        self, outlines: Mapping[str, Outline] | None = None, exclude: Sequence[Outline] = ()
    ) -> None:
        outlines = {} if outlines is None else outlines
        if not isinstance(outlines, Mapping) or not all(isinstance(n, str) and n for n in outlines):
            raise TypeError(
                f'Give each outline a name, as in {{"tumor": vertices}}, not {brief(outlines)}.'
            )
        self._named = {name: _polygons(f"Region {name!r}", one) for name, one in outlines.items()}
        listed: Sequence[Any] = [exclude] if _depth(exclude) == 2 else exclude
        self._excluded = [_polygons("An outline to exclude", one) for one in listed]
        self._inside, self._outside = (
            PolygonIndex([*self._named.values()]),
            PolygonIndex(self._excluded),
        )
        self.names = tuple(self._named)

    @classmethod
    def grid(cls, shape: Sequence[int], size: float) -> Regions:
        """Squares of `size` pixels over an image of this shape. The last ones may be smaller."""
        size = Number("", 1).check("size", size)
        counts = [math.ceil(side / size) for side in _plane(shape)]
        if math.prod(counts) > _MOST_SQUARES:
            raise ValueError(
                f"A size of {size:g} pixels makes {math.prod(counts):,} squares, and at most "
                f"{_MOST_SQUARES:,} are taken. Give a larger size."
            )
        y, x = (np.r_[np.arange(0, side, size), side] - 0.5 for side in _plane(shape))
        squares = {}
        for r, c in np.ndindex(*counts):
            top, left, bottom, right = y[r], x[c], y[r + 1], x[c + 1]
            corners = np.array([(top, left), (top, right), (bottom, right), (bottom, left)])
            squares[f"row {r + 1}, column {c + 1}"] = corners
        return cls(squares)

    @property
    def outlines(self) -> dict[str, list[list[Array]]]:
        """Each region's polygons, and their rings."""
        return {name: self[name] for name in self}

    @property
    def exclude(self) -> tuple[list[list[Array]], ...]:
        """The outlines that are left out, in the same form."""
        return tuple(map(_rings, self._excluded))

    def only(self, *names: str) -> Regions:
        """These regions, with all that is left out."""
        return Regions({name: self[name] for name in names}, self.exclude)

    def mask(self, window: Sequence[int] | Sequence[slice], name: str | None = None) -> Array:
        """The pixels of a region, in an image of some shape or in slices of its rows and columns.

        Here and below, no name stands for all regions, or for everything if there are none.
        """
        shape = [at for at in window if not isinstance(at, slice)]
        top, left, bottom, right = box = _box(_plane(shape) if shape else window)
        lengths = self._stretches(box, name)
        return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths).reshape(
            bottom - top, right - left
        )

    def area(self, name: str | None = None, shape: Sequence[int] | None = None) -> int:
        """The number of a region's pixels: all, or those in an image of some shape."""
        box = self.bounds(name) if shape is None else _box(_plane(shape))
        return int(self._stretches(box, name)[1::2].sum())

    def bounds(self, name: str | None = None) -> Box:
        """The top, left, bottom and right of a region's pixels, the last two not included."""
        names = self.names if name is None else [name]
        if not names:
            raise ValueError("There are no named regions, so they have no bounds.")
        limits = np.ceil([one.limits for name in names for one in self._of(name)]).astype(int)
        return (*limits[:, :2].min(axis=0).tolist(), *limits[:, 2:].max(axis=0).tolist())

    def holds(self, points: ArrayLike, name: str | None = None) -> Array:
        """Which of some points (row, column) lie in a region."""
        held = np.zeros(len(np.reshape(points, (-1, 2))), bool)
        held[(self if name is None else self.only(name)).members(points)[1]] = True
        return held

    def members(self, points: ArrayLike) -> tuple[Array, Array]:
        """The indices of each region and of each point that it holds, region after region."""
        places = np.reshape(points, (-1, 2)).astype(float)
        regions, held = np.zeros(len(places), np.int64), np.arange(len(places))
        if self.names:
            regions, held = self._inside.members(places)
        kept = ~np.isin(held, self._outside.members(places)[1])
        return regions[kept], held[kept]

    def near(self, window: Sequence[slice]) -> list[int]:
        """The indices of the regions whose bounds meet slices of rows and columns."""
        return self._inside.owners_near(_box(window))

    def moved(self, scale: ArrayLike = 1, shift: ArrayLike = 0) -> Regions:
        """With every vertex times `scale`, plus `shift`: each a number, or one for each axis."""

        def moved(outline: list[list[Array]]) -> Outline:
            return [[np.add(ring * scale, shift) for ring in rings] for rings in outline]

        return Regions({name: moved(self[name]) for name in self}, [*map(moved, self.exclude)])

    def plain(self) -> dict[str, Plain]:
        """As data that JSON can hold."""

        def listed(outline: list[list[Array]]) -> Plain:
            return [[ring.tolist() for ring in rings] for rings in outline]

        return {
            "version": _VERSION,
            "regions": [{"name": name, "polygons": listed(self[name])} for name in self],
            "exclude": [*map(listed, self.exclude)],
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Regions:
        """The regions that `plain` was of."""
        version = plain.get("version")
        if isinstance(version, Real) and float(version) > _VERSION:
            raise ValueError(
                f"These regions are in version {version} of their format, and this release reads "
                f"version {_VERSION}. Update napari-colorspaces."
            )
        try:
            outlines = {one["name"]: one["polygons"] for one in plain["regions"]}
        except (KeyError, TypeError):
            raise ValueError(
                f"{brief(plain)} are no stored regions. Give Regions({{name: vertices}})."
            ) from None
        return cls(outlines, plain.get("exclude", ()))

    def _of(self, name: str) -> list[Polygon]:
        if name not in self._named:
            raise KeyError(f"There is no region {name!r}.{nearest(name, self.names)}")
        return self._named[name]

    def _stretches(self, box: Box, name: str | None) -> Array:
        inside = self._inside.near(box) if name is None else self._of(name)
        return stretches(inside if self.names else None, self._outside.near(box), box)

    def __getitem__(self, name: str) -> list[list[Array]]:
        return _rings(self._of(name))

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __contains__(self, name: object) -> bool:
        return name in self._named

    def __len__(self) -> int:
        return len(self.names)

    def __bool__(self) -> bool:
        return bool(self.names or self._excluded)

    def __or__(self, other: Regions) -> Regions:
        return Regions({**self.outlines, **other.outlines}, self.exclude + other.exclude)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Regions) and self.plain() == other.plain()

    def __hash__(self) -> int:
        return hash(self.names)

    def __repr__(self) -> str:
        left_out = f", and {len(self._excluded)} left out" if self._excluded else ""
        return f"<Regions {brief([*self.names])}{left_out}>"
