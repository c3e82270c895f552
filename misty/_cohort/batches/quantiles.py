"""Align batches by matching each marker's quantiles, among events that ought to be alike.

Anchors are the same specimen in every batch, so all their events are alike. Other samples are
first weighed, so that each kind of cell has the same share on both sides: plain matching would
turn one kind of cell into another wherever the batches differ in what they hold.
"""

import numpy as np

from misty._cohort.batches.warps import Warp, rising_line
from misty._numerics.density import quantiles
from misty._numerics.kmeans.lloyd import lloyd
from misty._numerics.kmeans.nearest import nearest
from misty._numerics.units import unit_scales

_LEVELS = (np.arange(400) + 0.5) / 400
_KNOTS = 12
_KINDS = 32  # More than a panel's main populations, so that few kinds mix two of them.
_EVENTS_PER_KIND = 20
_ROUNDS = 3
_PASSES = 15
# A quantile counts half if chance alone moves it by this share of the marker's range.
_UNSURE = 0.02
_PILE = 0.01  # The share of events with one lowest value that makes it a pile.


def match_anchors(ours: np.ndarray, theirs: np.ndarray) -> Warp:
    """Return the warp that gives one batch's anchor events the quantiles of the reference's."""
    return _match_quantiles(ours, np.ones(len(ours)), theirs, np.ones(len(theirs)))


def match_alike(start: Warp, ours: np.ndarray, theirs: np.ndarray, clustered: int) -> Warp:
    """Return a better warp than `start`, from events of the kinds that both batches have."""
    moved = aligned = start.values(ours)
    kinds = int(np.clip(min(len(ours), len(theirs)) // _EVENTS_PER_KIND, 1, _KINDS))
    rng = np.random.default_rng(0)
    for _ in range(_ROUNDS):
        both = np.vstack([aligned, theirs])[:, :clustered].astype(np.float32)
        both *= unit_scales(both).astype(np.float32)
        seeds = both[rng.choice(len(both), kinds, replace=False)]
        kind, _ = nearest(both, lloyd(both, seeds, stop=0.01, max_passes=_PASSES)[0])
        sides = np.split(kind, [len(ours)])
        shares = [np.bincount(side, minlength=kinds) / len(side) for side in sides]
        if not (common := np.minimum(*shares)).any():
            return start
        weights = [common[side] / share[side] for side, share in zip(sides, shares, strict=True)]
        rest = _match_quantiles(moved, weights[0], theirs, weights[1])
        aligned = rest.values(moved)
    return start.then(rest)


def _match_quantiles(
    ours: np.ndarray, our_weight: np.ndarray, theirs: np.ndarray, their_weight: np.ndarray
) -> Warp:
    """A marker that either side lacks does not move."""
    knots = np.tile(np.linspace(0, 1, _KNOTS), (ours.shape[1], 1))
    shifts = np.zeros_like(knots)
    # No ion counted is no ion in any batch, also for a marker in which these events have no zero.
    counted = all(np.fmin.reduce(side, axis=None) == 0 for side in (ours, theirs))
    for marker, (a, b) in enumerate(zip(ours.T, theirs.T, strict=True)):
        (x, x_error), (y, y_error) = _quantiles(a, our_weight), _quantiles(b, their_weight)
        span = max(np.ptp(x), np.ptp(y))
        if not (np.isfinite(x + y).all() and span > 0):
            continue
        floors = np.array([_floor(a), _floor(b)])
        if counted and np.isnan(floors).any():
            floors = np.zeros(2)
        # A quantile between two populations may belong to either, and says nothing of a shift.
        weight = 1 / (1 + (np.maximum(x_error, y_error) / (_UNSURE * span)) ** 2)
        weight[(x <= floors[0]) & (y <= floors[1])] = 0
        knots[marker], shifts[marker] = rising_line(x, y, weight / weight.sum(), floors, _KNOTS)
    return Warp(knots, shifts)


def _quantiles(x: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the quantiles at every level, and about two standard errors of each."""
    known = np.isfinite(x) & (weight > 0)
    if not known.any():
        return np.full(len(_LEVELS), np.nan), np.zeros(len(_LEVELS))
    chance = 2 * np.sqrt(_LEVELS * (1 - _LEVELS) / np.count_nonzero(known))
    levels = np.clip([_LEVELS - chance, _LEVELS, _LEVELS + chance], 0, 1)
    low, middle, high = quantiles(x[known].astype(float), weight[known], levels)
    return middle, (high - low) / 2


def _floor(x: np.ndarray) -> float:
    lowest = np.nanmin(x)
    return float(lowest) if lowest == 0 or np.mean(x == lowest) > _PILE else np.nan
