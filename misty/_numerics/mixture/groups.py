"""Groups of rows, given as one label a row."""

import numpy as np

from misty._numerics.arrays import frozen
from misty._numerics.kmeans.lloyd import cluster_means
from misty._numerics.mixture.kernels import add_scatter
from misty._numerics.mixture.moments import Moments


def moments_of(X: np.ndarray, weights: np.ndarray, labels: np.ndarray) -> Moments:
    """Return the moments of groups 0 to labels.max(), none of which is empty."""
    X, weights = frozen(X, np.float32), frozen(weights, np.float64)
    labels = frozen(labels, np.int32)
    rows = np.bincount(labels)
    mean, weight = cluster_means(X, labels, len(rows), weights)
    scatter = np.zeros((len(rows), X.shape[1], X.shape[1]))
    add_scatter(X, weights, labels, mean, scatter)
    scatter += np.tril(scatter, -1).transpose(0, 2, 1)
    return Moments(rows, weight, mean, scatter / weight[:, None, None])


def without_gaps(labels: np.ndarray) -> np.ndarray:
    """Number the groups from 0, in the same order, leaving out those that are empty."""
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1)[labels]


def members_of(labels: np.ndarray) -> list[np.ndarray]:
    """Return the row numbers of each group."""
    return np.split(by_group(labels), np.cumsum(np.bincount(labels))[:-1])


def by_group(labels: np.ndarray) -> np.ndarray:
    """Return the row numbers, sorted by group."""
    # NumPy sorts narrow integers by radix, many times faster.
    return np.argsort(labels.astype(np.min_scalar_type(labels.max())), kind="stable")


def number_by_size(
    labels: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels renumbered from 1 by falling size, and the old numbers in that order."""
    rows = np.bincount(labels)
    sizes = rows if weights is None else np.bincount(labels, weights)
    order = np.argsort(-sizes, kind="stable")
    order = order[rows[order] > 0]
    rank = np.zeros(len(rows), np.int32)
    rank[order] = np.arange(1, len(order) + 1)
    return rank[labels], order
