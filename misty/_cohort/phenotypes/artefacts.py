"""Tell the populations that are no kind of cell: dead cells, aggregates and debris."""

from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np
from msgspec.structs import replace

from misty._channels.kinds import is_forward_scatter
from misty._channels.transforms.curves import invert
from misty._cohort.phenotypes.decide import masks_from
from misty._cohort.phenotypes.hierarchy import Hierarchy
from misty._cohort.phenotypes.placing.rulers import COFACTOR_IN_NOISES
from misty._cohort.phenotypes.profiles import GroupedDraw
from misty._numerics.density import quantiles, weighted_median
from misty._numerics.threads import map_tasks
from misty._records.preparation import StoredChannel

DEBRIS, DEAD, AGGREGATES = ARTEFACTS = ("debris", "dead cells", "aggregates")

_MOST = 2 / 3
_DEAD_NOISES = 10.0  # Live cells with a high background can make a peak of their own below this.
# A population is judged by the others: those with under this share of its markers. A marker tells
# them apart if more of them carry it than the population has events, but not this share of them.
_ALIKE, _COMMON = 0.75, 0.8
# Aggregates streak from dim to bright, so they have a marker if this share of them is positive, or
# if their median is above this share of all events.
_STREAK, _LIFTED = 0.3, 0.9
# They have this share of such markers. Activated cells may too, but they never have so many
# markers that exclude each other: of the events with the rarer of two, under this share have both.
_EVERYTHING, _EXCLUSIVE_MARKERS, _OVERLAP = 0.6, 3, 0.25
# Autofluorescent cells, such as macrophages, come close. But they have so many markers that hardly
# any other cell carries, and such a population needs this share.
_OWN_MARKERS, _NEARLY_ALL = 3, 0.85
# Cells carry some marker nearly without exception. Debris carries none so, and its forward scatter
# is under this share of theirs: lymphocytes have half that of granulocytes.
_STAINED, _DEBRIS_SIZE = 0.9, 0.4


def label_artefacts(
    events: GroupedDraw,
    channels: Sequence[StoredChannel],
    hierarchy: Hierarchy,
    wanted: bool | Collection[str],
) -> list[str]:
    """Return one of the `wanted` labels, or "", for each of the groups 1 and up."""
    if isinstance(wanted, bool):
        wanted = ARTEFACTS if wanted else ()
    positive = np.array([bound.value for bound in hierarchy.positive]) < events.X
    sizes = np.bincount(events.group, events.weight)[1:]
    shares = np.array(
        [np.bincount(events.group, events.weight * p)[1:] / sizes for p in positive.T]
    ).T
    stains = [
        marker
        for marker, channel in enumerate(channels)
        if channel.kind == "marker"
        and not channel.viability
        and hierarchy.positive[marker].source != "all positive"
    ]
    dead = _dead(events, channels, hierarchy, shares)
    stained = (shares[:, stains] >= _STAINED).any(axis=1)
    found = {
        DEAD: dead,
        AGGREGATES: _aggregates(
            events, positive[:, stains], shares[:, stains], _lifted(events, stains)
        ),
        DEBRIS: _small(events, channels, stained & ~dead) & ~stained,
    }
    return [
        next((label for label in found if label in wanted and found[label][row]), "")
        for row in range(len(shares))
    ]


def mark_types(hierarchy: Hierarchy, events: GroupedDraw, labels: Sequence[str]) -> Hierarchy:
    """Give each cell type the label of the artefact that most of its events are, if any."""
    masks, of_event = masks_from(hierarchy, events.X), np.array(["", *labels])[events.group]
    types = []
    for gate in hierarchy.types:
        weight = events.weight * masks[gate.path]
        most = [name for name in ARTEFACTS if weight[of_event == name].sum() > _MOST * weight.sum()]
        types.append(replace(gate, artefact="".join(most)))
    return replace(hierarchy, types=types)


def _dead(
    events: GroupedDraw, channels: Sequence[StoredChannel], hierarchy: Hierarchy, shares: np.ndarray
) -> np.ndarray:
    dead = np.zeros(len(shares), bool)
    for marker, channel in enumerate(channels):
        cut, cofactor = hierarchy.positive[marker], hierarchy.rulers[marker].cofactor
        # A dye that most cells have stains their DNA, and not the dead alone.
        if not channel.viability or cut.source in ("all positive", "background"):
            continue
        if cofactor is None or cut.source in ("user", "control"):
            bright = np.full(len(shares), not cut.weak)
        else:
            noise = cofactor / COFACTOR_IN_NOISES
            bright = invert(_medians(events, marker), channel.transform) > _DEAD_NOISES * noise
        dead |= bright & (shares[:, marker] > _MOST)
    return dead


def _aggregates(
    events: GroupedDraw, positive: np.ndarray, shares: np.ndarray, lifted: np.ndarray
) -> np.ndarray:
    """Return which groups have most markers of other cells, and some that exclude each other."""
    sizes, carries = np.bincount(events.group, events.weight)[1:], shares > 0.5
    # For each group, its events that have both of two markers, or on the diagonal have one.
    members = [events.group == number for number in range(1, len(shares) + 1)]
    together = np.array([(positive[m].T * events.weight[m]) @ positive[m] for m in members])
    found = np.zeros(len(shares), bool)
    for row, own in enumerate((shares > _STREAK) | lifted):
        others = carries[:, own].sum(axis=1) < _ALIKE * own.sum()
        carriers = sizes[others] @ carries[others]
        telling = (carriers > sizes[row]) & (carriers < _COMMON * sizes[others].sum())
        distinctive = np.count_nonzero(carries[row] & (carriers < sizes[row])) >= _OWN_MARKERS
        if (
            np.count_nonzero(telling & own)
            >= (_NEARLY_ALL if distinctive else _EVERYTHING) * telling.sum()
        ):
            both = together[others].sum(axis=0)
            has = np.flatnonzero(own & (np.diag(both) > sizes[row]))
            apart = both < _OVERLAP * np.minimum.outer(np.diag(both), np.diag(both))
            found[row] = any(
                all(apart[pair] for pair in combinations(markers, 2))
                for markers in combinations(has.tolist(), _EXCLUSIVE_MARKERS)
            )
    return found


def _lifted(events: GroupedDraw, markers: Sequence[int]) -> np.ndarray:
    """Return, by group and marker, whether the median is brighter than nearly all events."""

    def in_marker(marker: int) -> np.ndarray:
        return _medians(events, marker) > quantiles(events.X[:, marker], events.weight, _LIFTED)

    return np.array(map_tasks(in_marker, markers), bool).reshape(-1, events.group.max()).T


def _small(events: GroupedDraw, channels: Sequence[StoredChannel], cells: np.ndarray) -> np.ndarray:
    """Return which groups are far smaller than the `cells`, by forward scatter."""
    forward = [m for m, c in enumerate(channels) if is_forward_scatter(c.channel, c.marker)]
    if not forward or not cells.any():
        return np.zeros(len(cells), bool)
    size = invert(_medians(events, forward[0]), channels[forward[0]].transform)
    counts = np.bincount(events.group, events.weight)[1:]
    return np.asarray(size < _DEBRIS_SIZE * weighted_median(size[cells], counts[cells]))


def _medians(events: GroupedDraw, marker: int) -> np.ndarray:
    X, weight, group = events
    members = (group == number for number in range(1, group.max() + 1))
    return np.array([weighted_median(X[rows, marker], weight[rows]) for rows in members])
