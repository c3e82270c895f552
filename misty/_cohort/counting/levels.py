"""The marker levels of groups of one sample's events. Groups may overlap."""

from collections.abc import Sequence

import numpy as np

from misty._cohort.batches.warps import Warp
from misty._numerics.draws import thinned
from misty._records.counts import MarkerLevels

# The middles of 31 equal shares: an odd number, so that one of them is the median.
_SHARES = (np.arange(31) + 0.5) / 31
_QUARTILES = (0.25, 0.5, 0.75)
# So many events place a median to an eightieth of their SD.
_MOST_SORTED = 10_000


def marker_levels(
    X: np.ndarray, groups: Sequence[np.ndarray], positive: np.ndarray, warp: Warp | None
) -> tuple[MarkerLevels, np.ndarray]:
    """Return the levels of groups, and their quantiles as (groups, markers, quantiles).

    X is (events, markers), best in column order, and NaN for a marker that the sample lacks. A
    group is an array of rows. `positive` has each marker's cut, which like X is not aligned.
    """
    shares = np.array([*_QUARTILES, *_SHARES])
    quantiles = np.full((len(groups), X.shape[1], len(shares)), np.nan, np.float32)
    percent = np.full(quantiles.shape[:2], np.nan, np.float32)
    above = np.array([_bits(x > cut) for x, cut in zip(X.T, positive.tolist(), strict=True)])
    for number, rows in enumerate(groups):
        if len(rows):
            drawn = thinned(rows, _MOST_SORTED)
            quantiles[number] = _quantiles(X.T.take(drawn, axis=1), shares)
            inside = np.zeros(len(X), bool)
            inside[rows] = True
            counts = np.bitwise_count(above & _bits(inside)).sum(axis=1)
            percent[number] = 100 * counts / len(rows)
    if warp:  # It keeps the order of values, so it can be applied to their quantiles.
        by_marker = quantiles.transpose(0, 2, 1)
        by_marker[:] = warp.values(by_marker.reshape(-1, X.shape[1])).reshape(by_marker.shape)
    low, median, high = quantiles[:, :, : len(_QUARTILES)].transpose(2, 0, 1)
    percent[np.isnan(median) | np.isnan(positive)] = np.nan
    return MarkerLevels(median, percent, high - low), quantiles[:, :, len(_QUARTILES) :]


def _bits(mask: np.ndarray) -> np.ndarray:
    """Return a mask with 64 events to a number."""
    packed = np.packbits(mask)
    return np.concatenate([packed, np.zeros(-len(packed) % 8, np.uint8)]).view(np.uint64)


def _quantiles(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return each row's quantiles, leaving out NaN. Sorts the rows in place."""
    values.sort(axis=1)
    known = np.full(len(values), values.shape[1])
    for row in np.flatnonzero(np.isnan(values[:, -1])):
        known[row] = np.searchsorted(values[row], np.nan)
    rank = shares * np.maximum(known - 1, 0)[:, None]
    rows = np.arange(len(values))[:, None]
    below, above = (values[rows, end(rank).astype(int)] for end in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):  # Excluded events may be infinite.
        return below + (above - below) * (rank % 1)
