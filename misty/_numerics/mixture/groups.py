"""Groups of rows, given as one label a row."""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from misty._numerics.arrays import frozen
from misty._numerics.kmeans.lloyd import cluster_means
from misty._numerics.labels import look_up, tally
from misty._numerics.lanes import DOUBLES, aligned, rounded_up
from misty._numerics.mixture.kernels import ROWS_AT_ONCE, add_scatter, sort_rows
from misty._numerics.mixture.moments import Moments

# So many events' offsets stay in the first-level cache.
_EVENTS_AT_ONCE = 32


class Grouping(NamedTuple):
    """The row numbers sorted by group, and where each group starts and the last one ends."""

    order: np.ndarray
    starts: np.ndarray

    @staticmethod
    def of(labels: np.ndarray) -> "Grouping":
        order, starts = np.empty(len(labels), np.intp), np.zeros(int(labels.max()) + 2, np.intp)
        sort_rows(frozen(labels, np.int32), starts, order)
        return Grouping(order, starts)

    @property
    def sizes(self) -> np.ndarray:
        return self.starts[1:] - self.starts[:-1]


def moments_of(
    X: np.ndarray, weights: np.ndarray, labels: np.ndarray, grouping: Grouping | None = None
) -> Moments:
    """Return the moments of groups 0 to labels.max(), none of which is empty."""
    X, weights = frozen(X, np.float32), frozen(weights, np.float64)
    grouping, channels = grouping or Grouping.of(labels), X.shape[1]
    rows, columns = grouping.sizes, rounded_up(channels, DOUBLES)
    mean, weight = cluster_means(X, labels, len(rows), weights)
    scatter = np.zeros((len(rows), rounded_up(channels, ROWS_AT_ONCE), columns))
    add_scatter(X, weights, *grouping, mean, scatter, aligned((2, _EVENTS_AT_ONCE, columns), float))
    covariance = scatter.reshape(len(rows), -1).take(_lower_triangle(channels, columns), axis=1)
    covariance /= weight[:, None, None]
    return Moments(rows, weight, mean, covariance)


@cache
def _lower_triangle(size: int, columns: int) -> np.ndarray:
    """Return where each entry of a symmetric matrix lies in a lower triangle of wider rows."""
    each = np.arange(size)
    return np.maximum.outer(each, each) * columns + np.minimum.outer(each, each)


def without_gaps(labels: np.ndarray) -> np.ndarray:
    """Number the groups from 0, in the same order, leaving out those that are empty."""
    return ((np.bincount(labels) > 0).cumsum(dtype=np.int32) - 1).take(labels)


def members_of(labels: np.ndarray) -> list[np.ndarray]:
    """Return the row numbers of each group."""
    order, starts = Grouping.of(labels)
    return [order[start:stop] for start, stop in pairwise(starts.tolist())]


def by_group(labels: np.ndarray) -> np.ndarray:
    """Return the row numbers, sorted by group."""
    return Grouping.of(labels).order


def number_by_size(
    labels: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels renumbered from 1 by falling size, and the old numbers in that order."""
    rows = tally(labels)
    sizes = rows if weights is None else tally(labels, weights)
    order = np.argsort(-sizes, kind="stable")
    order = order[rows[order] > 0]
    rank = np.zeros(len(rows), np.int32)
    rank[order] = np.arange(1, len(order) + 1)
    return look_up(rank, labels), order
