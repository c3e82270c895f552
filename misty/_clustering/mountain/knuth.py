"""The histogram with the number of bins that Knuth's posterior prefers."""

from dataclasses import dataclass
from math import lgamma, log

import numpy as np

from misty._clustering.mountain.grid_kernels import TILE, count_bins, find_bins
from misty._clustering.mountain.rounding import is_piled, is_rounded, spread_rounded
from misty._numerics.outliers import within_reach
from misty._numerics.threads import map_blocks, map_tasks
from misty._numerics.units import sorted_probe

# With more bins than this per event, the prior outweighs the data.
MOST_BINS_PER_EVENT = 4
# Counting takes four bytes a bin on each thread.
MOST_BINS = 2**24
# Scott's rule gives a population of SD σ about (range / 3.5σ) · n^(1 / (D + 2)) bins an axis.
# These bound the first factor: at σ = range / 28, or range / 10 where piles mislead the posterior.
FINEST = 8.0
FINEST_WHEN_PILED = 3.0
# Every N is tried if that bins no more events than this in all.
FULL_SEARCH_EVENTS = 10_000_000
# Otherwise each N tried first is smaller than the one before by one part in this many.
LADDER_PARTS = 6


@dataclass(frozen=True)
class Histogram:
    """The occupied bins, by rising flat C-order index, of a grid with `bins` bins on each axis."""

    bins: int
    low: np.ndarray
    high: np.ndarray
    occupied: np.ndarray
    counts: np.ndarray

    def positions(self, points: np.ndarray) -> np.ndarray:
        """Return each point's place in `occupied`, or -1 if it is off the grid or in no bin."""
        place = np.full(self.bins ** len(self.low), -1, np.int32)
        place[self.occupied] = np.arange(len(self.occupied))
        result = np.empty(len(points), np.int32)

        def look_up(start: int, stop: int) -> None:
            columns = points[start:stop].T.copy()
            off = _clear_off_grid(columns, self.low, self.high)
            found = np.empty(stop - start, np.uint32)
            find_bins(columns, 0, self.low, self.high, self.bins, found)
            result[start:stop] = place.take(found)
            result[start:stop][off] = -1

        map_blocks(look_up, len(points))
        return result


def knuth_histogram(points: np.ndarray, max_bins: int | None = None) -> Histogram:
    columns, most = _columns_to_count(points)
    low, high = columns.min(axis=1).astype(float), columns.max(axis=1).astype(float)
    high = np.where(high > low, high, low + np.maximum(1, np.abs(low)))
    bins = _best_bins(columns, low, high, int(min(most, max_bins or most)))
    counts = np.zeros(bins ** len(columns), np.int32)
    count_bins(columns, low, high, bins, counts, np.empty(TILE, np.uint32))
    occupied = np.flatnonzero(counts)
    return Histogram(bins, low, high, occupied, counts[occupied])


def log_posterior(columns: np.ndarray, low: np.ndarray, high: np.ndarray, bins: int) -> float:
    axes, events = columns.shape
    size = bins**axes
    counts, tile = np.zeros(size, np.int32), np.empty(TILE, np.uint32)
    occupied_terms = count_bins(columns, low, high, bins, counts, tile)
    return events * log(size) + lgamma(size / 2) - lgamma(events + size / 2) + occupied_terms


def _columns_to_count(points: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the events to count, as a row for each axis, and the most bins that they bear."""
    reached = within_reach(points)
    columns = points.T
    if not (columns.flags.carray and columns.dtype == np.float32):
        columns = np.empty(columns.shape, np.float32)
        map_blocks(lambda a, b: np.copyto(columns[:, a:b], points[a:b].T), len(points), 16_384)
    if not reached.all():
        columns = columns.compress(reached, axis=1)
    probe = sorted_probe(columns.T)
    if (probe[:, 0] == probe[:, -1]).all() and not np.ptp(columns, axis=1).any():
        return columns, 1
    rounded = np.array([is_rounded(values) for values in probe])
    if rounded.any():
        columns = spread_rounded(columns, rounded)
    axes, events = columns.shape
    finest = FINEST_WHEN_PILED if any(map(is_piled, probe)) else FINEST
    by_smoothness = finest * events ** (1 / (axes + 2))
    by_size = min(MOST_BINS_PER_EVENT * events, MOST_BINS) ** (1 / axes)
    return columns, int(min(by_smoothness, by_size))


def _best_bins(columns: np.ndarray, low: np.ndarray, high: np.ndarray, most: int) -> int:
    posteriors: dict[int, float] = {}

    def best_with(candidates: list[int]) -> int:
        new = [bins for bins in candidates if bins not in posteriors]
        found = map_tasks(lambda bins: log_posterior(columns, low, high, bins), new)
        posteriors.update(zip(new, found, strict=True))
        return max(sorted(posteriors), key=posteriors.__getitem__)

    if most * columns.shape[1] <= FULL_SEARCH_EVENTS:
        return best_with(list(range(most, 0, -1)))
    ladder = [most]
    while ladder[-1] > 1:
        ladder.append(ladder[-1] - max(1, ladder[-1] // LADDER_PARTS))
    best = best_with(ladder)
    # Halve the steps to either side of the best, until its two neighbours have been tried.
    while True:
        below = max((bins for bins in posteriors if bins < best), default=best)
        above = min((bins for bins in posteriors if bins > best), default=best)
        if best - below <= 1 and above - best <= 1:
            return best
        best = best_with([(below + best) // 2, (best + above + 1) // 2])


def _clear_off_grid(columns: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Move events that are off the grid to its corner, and return which they were."""
    # The bounds came from float32 values, but for the made-up top of a constant axis.
    with np.errstate(over="ignore"):
        bottom, top = low.astype(np.float32)[:, None], high.astype(np.float32)[:, None]
    off = np.flatnonzero(((columns < bottom) | (columns > top)).any(axis=0))
    columns[:, off] = bottom
    return off
