"""A batch's warp, and its first fit: by the clusters that the samples have in common.

Each marker of a batch gets one rising, piecewise linear warp. It is fitted to where matched
clusters lie, not to how many events they hold, so a difference in abundance is left alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from misty._cohort.summaries.micros import Clusters, Outline
from misty._numerics.density import quantiles
from misty._numerics.draws import even_draw

_Sample = TypeVar("_Sample")

# Every sample of a batch is matched with every one of the reference, so both are bounded.
SAMPLES_MATCHED = 8
_ROUNDS = 8
# Enough for a negative, a dim and a bright level to move apart from each other.
_KNOTS = 6
# The price of a bend, with all matches together weighing 1.
_STIFFNESS = 0.003
# A warp may squeeze a stretch of values to this share of its length, and never folds it.
_LEAST_SLOPE = 0.25


class Warp(NamedTuple):
    """Per marker, how far values move at each knot. Beyond the outer knots all move alike."""

    knots: np.ndarray
    shifts: np.ndarray

    def values(self, X: np.ndarray) -> np.ndarray:
        """Warp a matrix whose columns are the first markers, or all of them."""
        moved = X.copy()
        for marker, column in enumerate(X.T):
            moved[:, marker] = self.column(column, marker)
        return moved

    def column(self, x: np.ndarray, marker: int) -> np.ndarray:
        """Warp one marker's values."""
        return x + np.interp(x, self.knots[marker], self.shifts[marker])

    def then(self, later: "Warp") -> "Warp":
        """Return the one warp that does this one and then another."""
        knots, shifts = [], []
        for marker, (own, moves) in enumerate(zip(self.knots, self.shifts, strict=True)):
            before = later.knots[marker] - np.interp(later.knots[marker], own + moves, moves)
            knots.append(np.sort(np.concatenate([own, before])))
            shifts.append(later.column(self.column(knots[-1], marker), marker) - knots[-1])
        return Warp(np.array(knots), np.array(shifts))

    def clusters(self, clusters: Clusters) -> Clusters:
        events, centre, spread, floor = clusters
        width = self.values(centre + spread) - self.values(centre - spread)
        return Clusters(events, self.values(centre), width / 2, self.values(floor))

    def outline(self, outline: Outline) -> Outline:
        clusters = self.clusters(outline.clusters)
        return replace(outline, mean=self.values(outline.mean), clusters=clusters)


class _Matches(NamedTuple):
    ours: np.ndarray
    theirs: np.ndarray
    weight: np.ndarray
    misfit: float  # The mean distance from a cluster of either side to its nearest on the other.


def representatives(samples: Sequence[_Sample]) -> list[_Sample]:
    """Return a few samples that stand for their batch."""
    return [samples[place] for place in even_draw(len(samples), SAMPLES_MATCHED).tolist()]


def fit_warp(batch: Sequence[Clusters], reference: Sequence[Clusters], scales: np.ndarray) -> Warp:
    """Return the warp onto the reference. `scales` make the clustered markers weigh alike."""
    ours, theirs = _joined(batch), _joined(reference)
    fits = []
    # Standing still is the right start for a small shift, and the overall shift for a large one.
    for start in (0, _middle(theirs) - _middle(ours)):
        shifts = np.nan_to_num(start) + np.zeros(ours.centre.shape[1])
        warp = Warp(np.zeros((len(shifts), 1)), shifts[:, None])
        for _round in range(_ROUNDS):
            matches = _match([warp.clusters(sample) for sample in batch], reference, scales)
            warp = _regress(
                _take(ours, matches.ours), _take(theirs, matches.theirs), matches.weight
            )
        fits.append((matches.misfit, warp))
    return min(fits, key=lambda fit: fit[0])[1]


def _match(
    batch: Sequence[Clusters], reference: Sequence[Clusters], scales: np.ndarray
) -> _Matches:
    """Pair the clusters that are each other's nearest, in every pair of samples."""
    ours, theirs = _shapes(batch, scales), _shapes(reference, scales)
    pairs, misfit = [], 0.0
    for shapes, votes, first in ours:
        for other_shapes, other_votes, other_first in theirs:
            distance = np.linalg.norm(shapes[:, None] - other_shapes, axis=2)
            to, back = distance.argmin(axis=1), distance.argmin(axis=0)
            misfit += np.average(distance.min(axis=1), weights=votes)
            misfit += np.average(distance.min(axis=0), weights=other_votes)
            i = np.flatnonzero(back[to] == np.arange(len(to)))
            vote = np.minimum(votes[i], other_votes[to[i]])
            pairs.append((first + i, other_first + to[i], vote, distance[i, to[i]]))
    i, j, vote, gap = map(np.concatenate, zip(*pairs, strict=True))
    # Clusters that each side has alone pair up too, but from much farther than the rest.
    usual = quantiles(gap, vote, 0.5)
    weight = vote / (1 + (gap / (2 * usual)) ** 4) if usual > 0 else vote * (gap == 0)
    return _Matches(i, j, weight, misfit)


def _shapes(
    samples: Sequence[Clusters], scales: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray, int]]:
    """Return each sample's clusters as points, their votes, and its first row among all."""
    shapes, first = [], 0
    for events, centre, spread, _ in samples:
        points = np.hstack([part[:, : len(scales)] * scales for part in (centre, spread)])
        shapes.append((points, np.sqrt(events / events.sum()), first))
        first += len(events)
    return shapes


def _regress(ours: Clusters, theirs: Clusters, weight: np.ndarray) -> Warp:
    """Fit each marker's warp to the matched centres, and to a spread either side of them."""
    x, y = (np.vstack([c.centre - c.spread, c.centre, c.centre + c.spread]) for c in (ours, theirs))
    weight = np.concatenate([weight / 2, weight, weight / 2])
    floors = np.array([np.fmin.reduce(clusters.floor) for clusters in (ours, theirs)]).T
    knots, shifts = np.zeros((2, x.shape[1], _KNOTS))
    for marker, known in enumerate(np.isfinite(x + y).T & (weight > 0)):
        if known.any():
            points = x[known, marker], y[known, marker], weight[known] / weight[known].sum()
            knots[marker], shifts[marker] = rising_line(*points, floors[marker], _KNOTS)
    return Warp(knots, shifts)


def rising_line(
    x: np.ndarray, y: np.ndarray, weight: np.ndarray, floors: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return `count` knots and their shifts, which take x near to y. The weights sum to 1.

    `floors` are the lowest values of x and y where those are piles, and else NaN.
    """
    low, high = quantiles(x, weight, [0.01, 0.99])
    # Piles, such as mass cytometry's zeros, must meet exactly, or they make two populations.
    if pinned := np.isfinite(floors).all():
        low, x, y = floors[0], x.clip(floors[0]), y.clip(floors[1])
    knots = np.linspace(low, high if high > low else low + 1, count)
    step = knots[1] - knots[0]
    hats = (1 - np.abs(x.clip(low, high)[:, None] - knots) / step).clip(0)
    # The same curve bends less at each of more knots, and must cost no less for that.
    stiffness = _STIFFNESS * ((count - 1) / (_KNOTS - 1)) ** 3
    bends = np.sqrt(stiffness) * np.diff(np.eye(count), 2, axis=0)
    system = np.vstack([hats * np.sqrt(weight)[:, None], bends])
    wanted = np.concatenate([(y - x) * np.sqrt(weight), np.zeros(len(bends))])
    fixed = np.diff(floors) if pinned else np.empty(0)
    wanted -= system[:, : len(fixed)] @ fixed
    shifts = np.append(fixed, np.linalg.lstsq(system[:, len(fixed) :], wanted)[0])
    slack = (1 - _LEAST_SLOPE) * step * np.arange(count)
    return knots, np.maximum.accumulate(shifts + slack) - slack


def _middle(clusters: Clusters) -> np.ndarray:
    return np.average(clusters.centre, axis=0, weights=np.sqrt(clusters.events))


def _joined(samples: Sequence[Clusters]) -> Clusters:
    return Clusters(*map(np.concatenate, zip(*samples, strict=True)))


def _take(clusters: Clusters, rows: np.ndarray) -> Clusters:
    return Clusters(*(part[rows] for part in clusters))
