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


def fraction_above(counts: np.ndarray, edges: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Return the share of each (group, marker) above the marker's cut, or NaN without events."""
    total = counts.sum(axis=-1)
    below = _count_up_to(counts, edges, cuts[:, None], np.ones((len(cuts), 1), bool))[..., 0]
    return np.divide(total - below, total, out=np.full(total.shape, np.nan), where=total > 0)


def rebin(counts: np.ndarray, edges: np.ndarray, onto: np.ndarray) -> np.ndarray:
    """Share counts out among other edges. What lies beyond them goes to the outer bins."""
    opens_pile = onto[:, 1:-1] == onto[:, 2:]
    below = _count_up_to(counts, edges, onto[:, 1:-1], ~opens_pile)
    return np.diff(below, axis=-1, prepend=0, append=counts.sum(axis=-1, keepdims=True))


def _count_up_to(
    counts: np.ndarray, edges: np.ndarray, limits: np.ndarray, inclusive: np.ndarray
) -> np.ndarray:
    limits = limits.astype(edges.dtype)
    strict = np.where(inclusive, limits, np.nextafter(limits, -np.inf))
    passed = np.array(
        [row[1:-1].searchsorted(limit, "right") for row, limit in zip(edges, strict, strict=True)]
    )
    marker = np.arange(len(edges))[:, None]
    low, high = edges[marker, passed].astype(float), edges[marker, passed + 1]
    within = np.divide(limits - low, high - low, out=(strict >= high) * 1.0, where=high > low)
    return _cumulative(counts)[:, marker, passed] + counts[:, marker, passed] * within.clip(0, 1)


def _value_at(rank: np.ndarray, at: np.ndarray, below: np.ndarray, edges: np.ndarray) -> np.ndarray:
    before, after = (np.take_along_axis(below, at + step, -1) for step in (0, 1))
    low, high = (np.take_along_axis(edges[None].astype(float), at + step, -1) for step in (0, 1))
    return low + (high - low) * (rank - before) / np.where(after > before, after - before, 1)


def _cumulative(counts: np.ndarray) -> np.ndarray:
    below = np.zeros((*counts.shape[:-1], counts.shape[-1] + 1))
    np.cumsum(counts, axis=-1, out=below[..., 1:])
    return below
