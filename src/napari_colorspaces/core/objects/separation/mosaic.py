"""Pieces and their contacts, as sums that stay right while neighbors are merged."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.kernels.arithmetic import larger, smaller
from napari_colorspaces.core.kernels.compiler import Scalar, formula, kernel

PEAK, AREA, Y, X, YY, XY, XX, VALUES = range(8)
"""The columns of a region: its greatest height, and then sums over its pixels."""
SADDLE, LENGTH, STRENGTH = range(3)
"""The columns of a contact: its greatest height, and then sums over its pairs of pixels."""

Affinity = Callable[[Array, Array, Array], Array]
"""Of the regions on either side of some contacts, and the contacts: above 0 if they are one."""


@kernel
def _sum_regions(labels: Array, height: Array, values: Array, regions: Array) -> None:
    width = labels.shape[1]
    for y in range(labels.shape[0]):
        line, start = labels[y], 0
        for stop in range(1, width + 1):
            if stop < width and line[stop] == line[start]:
                continue
            if line[start]:
                sums, run, middle = regions[line[start]], stop - start, (start + stop - 1) / 2
                peak = height[y, start]
                for x in range(start, stop):
                    peak = larger(peak, height[y, np.uintp(x)])
                sums[PEAK] = larger(sums[PEAK], peak)
                sums[AREA] += run
                sums[Y] += run * y
                sums[X] += run * middle
                sums[YY] += run * y * y
                sums[XY] += run * y * middle
                sums[XX] += run * middle * middle + (run**3 - run) / 12
                for k in range(len(values)):
                    total = 0.0
                    for x in range(start, stop):
                        total += values[k, y, np.uintp(x)]
                    sums[VALUES + k] += total
            start = stop


@formula
def _contact(a: int, b: int, latest: Array, links: Array, count: int) -> Scalar:
    """The row of the contact between two regions, which is `count` if it is new.

    A link holds the two regions, and the link before it in the list of the higher one.
    """
    low, high = smaller(a, b), larger(a, b)
    at: Scalar = latest[high]
    while at >= 0 and links[at, 0] != low:
        at = links[at, 2]
    if at >= 0:
        return at
    links[count, 0], links[count, 1], links[count, 2] = low, high, latest[high]
    latest[high] = count
    return count


@kernel
def _sum_contacts(
    labels: Array,
    phases: Array,
    height: Array,
    edges: Array,
    latest: Array,
    links: Array,
    contacts: Array,
) -> int:
    count = 0
    for down in range(2):
        across = 1 - down
        for y in range(labels.shape[0] - down):
            line, other = labels[y], labels[y + down, across:]
            for x in range(other.size):
                v, u = y + down, x + across
                if line[x] != other[x] and phases[y, x] == phases[v, u]:
                    at = _contact(line[x], other[x], latest, links, count)
                    count, sums = larger(count, at + 1), contacts[at]
                    sums[SADDLE] = larger(sums[SADDLE], smaller(height[y, x], height[v, u]))
                    sums[LENGTH] += 1
                    sums[STRENGTH] += larger(edges[y, x], edges[v, u])
    return count


@formula
def _pool(total: Array, part: Array) -> None:
    total[0] = larger(total[0], part[0])
    for k in range(1, total.size):
        total[k] += part[k]


@kernel
def _pair(affinities: Array, links: Array, best: Array, regions: Array, into: Array) -> None:
    """Merge the regions that are each other's best neighbor."""
    for at in range(affinities.size):
        for end in range(2):
            rival = best[links[at, end]]
            if affinities[at] > (0 if rival < 0 else affinities[rival]):
                best[links[at, end]] = at
    for at in range(affinities.size):
        a, b = links[at, 0], links[at, 1]
        if best[a] == at and best[b] == at:
            into[b] = a
            _pool(regions[a], regions[b])


@kernel
def _contract(
    links: Array,
    contacts: Array,
    affinities: Array,
    into: Array,
    grown: Array,
    latest: Array,
    new_links: Array,
    new_contacts: Array,
) -> int:
    """Pool the contacts of merged regions, in place for `affinities`, which become NaN if stale."""
    count = 0
    for at in range(len(links)):
        a, b = into[links[at, 0]], into[links[at, 1]]
        if a != b:
            to = _contact(a, b, latest, new_links, count)
            count = larger(count, to + 1)
            _pool(new_contacts[to], contacts[at])
            affinities[to] = np.nan if grown[a] or grown[b] else affinities[at]
    return count


def merged(
    labels: Array,
    count: int,
    phases: Array,
    planes: tuple[Array, Array, Array],
    affinity: Affinity,
) -> Array:
    """Merge connected regions within their phases, until no contact has an affinity above 0.

    `planes` are the height, the strength of edges, and further planes to sum in each region. All
    mutual best neighbors merge at once, so the outcome in one place seldom depends on another.
    """
    height, edges, values = planes
    regions = np.zeros((count + 1, VALUES + len(values)))
    _sum_regions(labels, height, values, regions)
    # Connected regions are a planar graph, which has fewer than three edges to a node.
    links, contacts = np.empty((3 * count, 3), np.int32), np.zeros((3 * count, 3))
    latest = np.full(count + 1, -1, np.int32)
    size = _sum_contacts(labels, phases, height, edges, latest, links, contacts)
    affinities, into = np.full(size, np.nan), np.arange(count + 1, dtype=np.int32)
    while True:
        links, contacts, affinities = links[:size], contacts[:size], affinities[:size]
        (stale,) = np.nonzero(np.isnan(affinities))
        a, b = (regions.take(links[stale, end], axis=0) for end in (0, 1))
        affinities[stale] = affinity(a, b, contacts.take(stale, axis=0))
        if not (affinities > 0).any():
            break
        best, latest = np.full((2, count + 1), -1, np.int32)
        areas, old = regions[:, AREA].copy(), (links, contacts)
        _pair(affinities, links, best, regions, into)
        links, contacts = np.empty_like(links), np.zeros_like(contacts)
        grown = regions[:, AREA] != areas
        size = _contract(*old, affinities, into, grown, latest, links, contacts)
    while (into != (further := into[into])).any():
        into = further
    return into.take(labels)
