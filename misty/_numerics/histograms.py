"""Histograms with edges of their own for each marker, and what can be read from them.

Edges have the shape (markers, bins + 1) and counts (..., markers, bins). Within a bin, events are
taken as evenly spread. A bin of no width holds a pile, such as mass cytometry's zeros.
"""

import numpy as np


def fitted_edges(values: np.ndarray, bins: int) -> np.ndarray:
    """Place half the edges by quantiles, for medians, and half evenly, for thin tails."""
    ranked = np.sort(values.T, axis=1)
    edges = np.zeros((len(ranked), bins + 1), np.float32)
    for marker, column in enumerate(ranked):
        column = column[np.isfinite(column)].astype(float)
        if len(column):
            last = len(column) - 1
            by_rank = column[np.linspace(0, last, bins // 2 + 1).astype(int)]
            # A stray extreme must not stretch the even edges.
            even = np.linspace(column[last // 2000], column[last - last // 2000], bins // 2)
            edges[marker] = np.sort(np.concatenate([by_rank, even]))
    return edges


def medians(counts: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the median of each (group, marker), or NaN where it has no events."""
    below = _cumulative(counts)
    half = below[..., -1:] / 2
    # Where half the events end at an empty stretch, the median is in the middle of it.
    ends = [
        _value_at(half, np.count_nonzero(reached, axis=-1, keepdims=True), below, edges)
        for reached in (below[..., 1:-1] < half, below[..., 1:-1] <= half)
    ]
    return np.where(half > 0, (ends[0] + ends[1]) / 2, np.nan)[..., 0]


def _value_at(rank: np.ndarray, at: np.ndarray, below: np.ndarray, edges: np.ndarray) -> np.ndarray:
    before, after = (np.take_along_axis(below, at + step, -1) for step in (0, 1))
    low, high = (np.take_along_axis(edges[None].astype(float), at + step, -1) for step in (0, 1))
    return low + (high - low) * (rank - before) / np.where(after > before, after - before, 1)


def _cumulative(counts: np.ndarray) -> np.ndarray:
    below = np.zeros((*counts.shape[:-1], counts.shape[-1] + 1))
    np.cumsum(counts, axis=-1, out=below[..., 1:])
    return below
