"""Lower a level through a histogram, in one sweep over its occupied bins.

A bin is known by its rank, 0 for the highest. `flat` gives a rank's flat index, and `rank_at` a
flat index's rank, or NONE if the bin is empty. A set of bins is known by its first rank, so an
aggregate is known by its highest peak.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from misty._numerics.jit import bare_kernel, inner_kernel

NONE = np.iinfo(np.int32).max
# Below this mean count a bin's noise is too far from normal to judge a peak.
FEWEST_NEAR_PEAK = 10


class Found(NamedTuple):
    """What the sweep finds, by rank. All but `owner` is set only for the peaks of clusters."""

    owner: np.ndarray  # The peak in whose cluster the bin lies.
    joins: np.ndarray  # The highest other peak in the aggregate that forms at the saddle.
    parent: np.ndarray  # The first higher peak to share its aggregate,
    level: np.ndarray  # and the count at which that happens.
    saddle: np.ndarray


class Aggregates(NamedTuple):
    """What the sweep keeps track of, by rank. All come as zeros."""

    before: np.ndarray  # The aggregates at the previous level,
    now: np.ndarray  # and at this one.
    first: np.ndarray  # The highest merged peak of an aggregate,
    second: np.ndarray  # and the next.
    met_at: np.ndarray  # The last level at which it grew,
    major: np.ndarray  # and whether its single peak stood out then.
    met: np.ndarray  # The parts that meet at this level,
    brings: np.ndarray  # and the peak that each brings: its highest merged, or its major single.


@inner_kernel
def is_major(peak: int, saddle: int, near_peak: float, near_saddle: float) -> bool:
    return near_peak >= FEWEST_NEAR_PEAK and peak - saddle > 2 * sqrt(near_peak + near_saddle)


@bare_kernel
def cross_sections(
    flat: np.ndarray,
    counts: np.ndarray,
    near: np.ndarray,
    rank_at: np.ndarray,
    bins: int,
    axes: int,
    found: Found,
    aggregates: Aggregates,
    around: np.ndarray,
) -> None:
    """Fill in `found`, whose ranks come as NONE and whose counts as 0."""
    size, owner = len(flat), found.owner
    before, now, first, second, met_at, major, met, _ = aggregates
    start: Any = np.intp(0)  # For a literal 0, numba would compile the callees once more.
    while start < size:
        level, stop, meetings = counts[start], start, 0 * start
        while stop < size and counts[stop] == level:
            before[stop] = now[stop] = stop
            first[stop] = second[stop] = NONE
            last = np.int32(NONE)
            for k in range(_higher_neighbours(stop, flat, rank_at, bins, axes, around)):
                peak = _find(before, around[k])
                if peak == last:
                    continue
                last = peak
                if peak < start and met_at[peak] != level:
                    met_at[peak], met[meetings] = level, peak
                    meetings += 1
                    major[peak] = is_major(counts[peak], level, near[peak], near[stop])
                one, other = _find(now, peak), _find(now, np.int32(stop))
                if one < other:
                    now[other] = one
                else:
                    now[one] = other
            stop += 1
        for rank in range(start, stop):
            met[meetings] = rank
            meetings += 1
        _settle(meetings, level, aggregates, found)
        start = stop
    for rank in range(size):
        if now[rank] == rank and first[rank] == NONE and near[rank] >= FEWEST_NEAR_PEAK:
            owner[rank] = rank
        elif owner[rank] != NONE:
            owner[rank] = owner[owner[rank]]


@inner_kernel
def _settle(parts: int, level: int, aggregates: Aggregates, found: Found) -> None:
    """Apply the paper's rules to the aggregates that the parts, old ones and new bins, now form."""
    before, now, first, second, _, major, met, brings = aggregates
    for k in range(parts):
        part = met[k]
        brings[k] = part if first[part] == NONE and major[part] else first[part]
    for k in range(parts):
        part = met[k]
        before[part] = top = _find(now, part)
        if brings[k] < first[top]:
            first[top], second[top] = brings[k], first[top]
        elif first[top] < brings[k] < second[top]:
            second[top] = brings[k]
    for k in range(parts):
        part = met[k]
        top = before[part]
        if second[top] == NONE:  # At most one major peak: the highest stays single.
            first[top] = NONE
            if part != top:
                found.owner[part] = top
            continue
        if brings[k] == part and found.owner[part] != part:
            found.owner[part], found.saddle[part] = part, level
            found.joins[part] = second[top] if first[top] == part else first[top]
        if first[top] < brings[k] < NONE:
            found.parent[brings[k]], found.level[brings[k]] = first[top], level


@bare_kernel
def climb(
    flat: np.ndarray,
    rank_at: np.ndarray,
    bins: int,
    axes: int,
    basin: np.ndarray,
    parent: np.ndarray,
    around: np.ndarray,
) -> None:
    """Extend `basin`, which comes as `owner`, to every bin from which a cluster can be reached.

    A bin follows its highest neighbour. A dropped peak drains over its highest saddle.
    """
    for rank in range(len(flat)):
        parent[rank] = rank
        if basin[rank] != NONE:
            continue
        found = _higher_neighbours(rank, flat, rank_at, bins, axes, around)
        steepest = rank
        for k in range(found):
            if around[k] < steepest:
                steepest = around[k]
        own = parent[rank] = _find(parent, np.int32(steepest))
        if basin[own] == NONE:
            uphill = NONE
            for k in range(found):
                if around[k] < uphill and basin[_find(parent, around[k])] != NONE:
                    uphill = around[k]
            if uphill != NONE:
                parent[own] = _find(parent, np.int32(uphill))
                own = parent[own]
        for k in range(found):
            other = _find(parent, around[k])
            if basin[other] == NONE:
                parent[other] = own
    for rank in range(len(flat)):
        basin[rank] = basin[_find(parent, np.int32(rank))]


@inner_kernel
def _higher_neighbours(
    rank: int, flat: np.ndarray, rank_at: np.ndarray, bins: int, axes: int, out: np.ndarray
) -> int:
    """Put into `out`, of 3**axes places, the earlier ranks that touch a bin. Return how many."""
    out[0] = rest = flat[rank]
    size, stride = 1, 1
    for _ in range(axes):
        rest, place = rest // bins, rest % bins
        known = size
        for step in (-1, 1):
            if 0 <= place + step < bins:
                for k in range(known):
                    out[size + k] = out[k] + step * stride
                size += known
        stride *= bins
    found = 0
    for k in range(size):
        other = rank_at[np.uint32(out[k])]
        out[found] = other
        found += other < rank
    return found


@inner_kernel
def _find(parent: np.ndarray, item: np.int32) -> np.int32:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item
