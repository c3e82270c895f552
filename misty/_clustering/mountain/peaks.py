"""The major peaks of a histogram, their cross sections and their basins."""

from dataclasses import dataclass

import numpy as np

from misty._clustering.mountain.knuth import Histogram
from misty._clustering.mountain.peak_kernels import NONE, Aggregates, Found, climb, cross_sections
from misty._numerics.labels import look_up


@dataclass(frozen=True)
class Summits:
    """A row for each peak: Lp, Ls, its links (see `Found`), its top bin, and how many it covers."""

    height: np.ndarray
    saddle: np.ndarray
    joins: np.ndarray
    parent: np.ndarray
    level: np.ndarray
    bin: np.ndarray
    bins: np.ndarray

    @property
    def reliability(self) -> np.ndarray:
        return (self.height - self.saddle) / self.height


@dataclass(frozen=True)
class Mountain:
    """For each event, the peak in whose cross section it lies and the one that it climbs to.

    Peaks are numbered from 1 by the events in their cross section. 0 is none.
    """

    peaks: np.ndarray
    basins: np.ndarray
    summits: Summits


def find_peaks(histogram: Histogram, positions: np.ndarray) -> Mountain:
    """Cluster the events that lie at `positions` among the histogram's occupied bins."""
    order, found, basin = _sweep(histogram)
    size = len(order)
    events = _events_by_bin(positions, size)[order]
    sizes = np.bincount(np.minimum(found.owner, size), events, size + 1)[:size]
    tops = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    # The last place stands for no peak in `numbers`, and for no bin in `by_position`.
    numbers = np.zeros(size + 1, np.int32)
    numbers[tops] = np.arange(1, len(tops) + 1)
    by_position = np.zeros((2, size + 1), np.int32)
    by_position[:, order] = numbers.take([found.owner, basin], mode="clip")
    summits = Summits(
        height=histogram.counts[order[tops]],
        saddle=found.saddle[tops],
        joins=numbers.take(found.joins[tops], mode="clip"),
        parent=numbers.take(found.parent[tops], mode="clip"),
        level=found.level[tops],
        bin=histogram.occupied[order[tops]],
        bins=np.bincount(by_position[0])[1:],
    )
    return Mountain(look_up(by_position[0], positions), look_up(by_position[1], positions), summits)


def _events_by_bin(positions: np.ndarray, size: int) -> np.ndarray:
    events = np.zeros(size + 1, np.intp)
    np.add.at(events, positions, 1)  # Unlike np.bincount, this makes no 64-bit copy.
    return events[:size]


def _sweep(histogram: Histogram) -> tuple[np.ndarray, Found, np.ndarray]:
    """Return the occupied bins' order from the highest, and by that rank the sweep's results."""
    bins, axes, size = histogram.bins, len(histogram.low), len(histogram.occupied)
    near = _mean_with_neighbours(histogram)
    order = np.lexsort((-near, -histogram.counts))
    flat = histogram.occupied[order]
    rank_at = np.full(bins**axes, NONE, np.int32)
    rank_at[flat] = np.arange(size)
    found = Found(*np.full((3, size), NONE, np.int32), *np.zeros((2, size), np.int32))
    aggregates = Aggregates(*np.zeros((len(Aggregates._fields), size), np.int32))
    counts, around = histogram.counts[order], np.empty(3**axes, np.int32)
    cross_sections(flat, counts, near[order], rank_at, bins, axes, found, aggregates, around)
    basin = found.owner.copy()
    climb(flat, rank_at, bins, axes, basin, np.empty(size, np.int32), around)
    return order, found, basin


def _mean_with_neighbours(histogram: Histogram) -> np.ndarray:
    """Return the mean count of each occupied bin and the bins that share a face with it."""
    bins, axes, flat = histogram.bins, len(histogram.low), histogram.occupied
    count_at = np.zeros(bins**axes, np.int32)
    count_at[flat] = histogram.counts
    total, members = histogram.counts.astype(float), np.ones(len(flat))
    for stride in bins ** np.arange(axes):
        place = flat // stride % bins
        for step, on_grid in ((-stride, place > 0), (stride, place < bins - 1)):
            total += on_grid * count_at.take(flat + step, mode="clip")
            members += on_grid
    return total / members
