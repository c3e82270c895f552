"""Lower a level through a histogram, in one sweep over its occupied bins.

A bin is known by its rank, 0 for the highest. `flat` gives a rank's flat index, and `rank_at` a
flat index's rank, or NONE if the bin is empty. A set of bins is known by its first rank, so an
aggregate is known by its highest peak.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from misty._numerics.jit import kernel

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


@kernel
def is_major(peak: int, saddle: int, near_peak: float, near_saddle: float) -> bool:
    return near_peak >= FEWEST_NEAR_PEAK and peak - saddle > 2 * sqrt(near_peak + near_saddle)


@kernel
def cross_sections(
    flat: np.ndarray,
    counts: np.ndarray,
    near: np.ndarray,
    rank_at: np.ndarray,
    bins: int,
    axes: int,
    found: Found,
) -> None:
    """Fill in `found`, whose ranks come as NONE and whose counts as 0."""
    size, owner = len(flat), found.owner
    before = np.empty(size, np.int32)  # The aggregates at the previous level,
    now = np.empty(size, np.int32)  # and at this one.
    clusters = np.empty((size, 2), np.int32)  # The two highest merged peaks of an aggregate.
    met_at = np.zeros(size, np.int32)
    major = np.zeros(size, np.bool_)
    met = np.empty(size, np.int32)
    around = np.empty(3**axes, np.int32)
    start = 0
    while start < size:
        level, stop, meetings = counts[start], start, 0
        while stop < size and counts[stop] == level:
            before[stop] = now[stop] = stop
            clusters[stop, 0] = clusters[stop, 1] = NONE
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
                first, second = _find(now, peak), _find(now, np.int32(stop))
                now[max(first, second)] = min(first, second)
            stop += 1
        for rank in range(start, stop):
            met[meetings] = rank
            meetings += 1
        _settle(met[:meetings], level, major, before, now, clusters, found)
        start = stop
    for rank in range(size):
        if now[rank] == rank and clusters[rank, 0] == NONE and near[rank] >= FEWEST_NEAR_PEAK:
            owner[rank] = rank
        elif owner[rank] != NONE:
            owner[rank] = owner[owner[rank]]


@kernel
def _settle(
    parts: np.ndarray,
    level: int,
    major: np.ndarray,
    before: np.ndarray,
    now: np.ndarray,
    clusters: np.ndarray,
    found: Found,
) -> None:
    """Apply the paper's rules to the aggregates that `parts`, old ones and new bins, now form."""
    # What each part brings to the meeting: its highest merged peak, or its major single one.
    brings = np.empty(len(parts), np.int32)
    for k, part in enumerate(parts):
        brings[k] = part if clusters[part, 0] == NONE and major[part] else clusters[part, 0]
    for k, part in enumerate(parts):
        before[part] = top = _find(now, part)
        if brings[k] < clusters[top, 0]:
            clusters[top, 0], clusters[top, 1] = brings[k], clusters[top, 0]
        elif clusters[top, 0] < brings[k] < clusters[top, 1]:
            clusters[top, 1] = brings[k]
    for k, part in enumerate(parts):
        top = before[part]
        if clusters[top, 1] == NONE:  # At most one major peak: the highest stays single.
            clusters[top, 0] = NONE
            if part != top:
                found.owner[part] = top
            continue
        if brings[k] == part and found.owner[part] != part:
            found.owner[part], found.saddle[part] = part, level
            found.joins[part] = clusters[top, 1 if clusters[top, 0] == part else 0]
        if clusters[top, 0] < brings[k] < NONE:
            found.parent[brings[k]], found.level[brings[k]] = clusters[top, 0], level


@kernel
def climb(flat: np.ndarray, rank_at: np.ndarray, bins: int, axes: int, basin: np.ndarray) -> None:
    """Extend `basin`, which comes as `owner`, to every bin from which a cluster can be reached.

    A bin follows its highest neighbour. A dropped peak drains over its highest saddle.
    """
    parent = np.empty(len(flat), np.int32)
    around = np.empty(3**axes, np.int32)
    for rank in range(len(flat)):
        parent[rank] = rank
        if basin[rank] != NONE:
            continue
        found = _higher_neighbours(rank, flat, rank_at, bins, axes, around)
        steepest = rank
        for k in range(found):
            steepest = min(steepest, around[k])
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


@kernel
def _higher_neighbours(
    rank: int, flat: np.ndarray, rank_at: np.ndarray, bins: int, axes: int, out: np.ndarray
) -> int:
    """Put into `out` the earlier ranks that touch a bin, corners included. Return how many."""
    out[0] = rest = flat[rank]
    size, stride = 1, 1
    for _ in range(axes):
        rest, place = divmod(rest, bins)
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


@kernel
def _find(parent: np.ndarray, item: np.int32) -> np.int32:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item
