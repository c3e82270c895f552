"""Find the valley at which a cytometrist would cut one channel."""

import numpy as np

_BINS = 256
_TAIL = 0.001  # The range leaves out this share of the events at each end.
_STANDARD_ERRORS = 3.5
_LEAST_DEPTH = 0.2  # The share of the lower peak's height by which the density must dip.
_FEWEST_EVENTS = 20


def find_valleys(values: np.ndarray) -> list[tuple[float, float]]:
    """Return the position and the prominence of each real valley, from low to high."""
    if len(values) < _FEWEST_EVENTS:
        return []
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL]).astype(float)
    if high - low < 1e-5 * max(abs(low), abs(high)) or low == high:
        return []
    counts, edges = np.histogram(values, _BINS, (low, high))
    # Silverman's rate of n**-0.2, for a population that spans a third of the range.
    width = max(_BINS / 12 * len(values) ** -0.2, 2.0)
    weights = np.exp(-0.5 * (np.arange(-_BINS // 4, _BINS // 4 + 1) / width) ** 2)
    # The root of a weighted count has the same standard error at any height.
    root = np.sqrt(np.convolve(counts, weights, "same"))
    error = np.sqrt(np.sum(weights**2) / np.sum(weights) / 2)
    inner = root[1:-1]
    valleys = []
    minima = 1 + np.flatnonzero((inner < root[:-2]) & (inner <= root[2:]))
    for at in minima.tolist():
        start, stop = _basin(root, at)
        peak = min(root[start:at].max(), root[at:stop].max())
        if (
            peak - root[at] > _STANDARD_ERRORS * error
            and root[at] ** 2 < (1 - _LEAST_DEPTH) * peak**2
        ):
            first, last = _floor(root, at, error)
            valleys.append((float(edges[first] + edges[last + 1]) / 2, float(peak - root[at])))
    return valleys


def _basin(root: np.ndarray, at: int) -> tuple[int, int]:
    """Return the bins around a minimum, up to the next deeper one on each side."""
    left = np.flatnonzero(root[:at] <= root[at])
    right = np.flatnonzero(root[at:] < root[at])
    return left[-1] if len(left) else 0, at + right[0] if len(right) else len(root)


def _floor(root: np.ndarray, at: int, error: float) -> tuple[int, int]:
    """Return the ends of a valley's flat floor, whose middle is steadier than its lowest point."""
    walls = np.flatnonzero(root > root[at] + error)
    return walls[walls < at][-1] + 1, walls[walls > at][0] - 1
