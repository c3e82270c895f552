"""Choose the pairs of channels on which groups of events stand apart."""

from itertools import combinations

import numpy as np

from misty._report.plots.cloud import Cloud

# Two groups whose centres lie this many summed SDs apart look wholly separate.
_APART = 2.5
_MOST_GROUPS = 60
# Plots come in rows of four, and a second row must show this share of what could be shown.
_ROW = 4
_WORTHWHILE = 0.05


def telling_pairs(cloud: Cloud) -> list[tuple[int, int]]:
    """Return pairs of axes, each parting the groups that the earlier pairs left overlapping."""
    if cloud.clustered == 1:
        return [(0, axis) for axis in range(1, len(cloud.axes))][:_ROW]
    distances, stakes = _distances(cloud)
    unused = list(combinations(range(cloud.clustered), 2))
    shown, uses = np.zeros(len(stakes)), np.zeros(cloud.clustered)
    pairs: list[tuple[int, int]] = []
    while unused and len(pairs) < 2 * _ROW:
        gains = _gains(distances, shown, stakes)
        if len(pairs) == _ROW and gains.max() <= _WORTHWHILE * stakes.sum():
            break
        # Where little is left to part, channels that have not been seen come first.
        merit = gains / stakes.sum() - uses * _WORTHWHILE / 2
        x = max({axis for pair in unused for axis in pair}, key=lambda axis: merit[axis])
        with_x = np.hypot(distances, distances[x])
        merit = _gains(with_x, shown, stakes) / stakes.sum() - uses * _WORTHWHILE / 2
        y = max((sum(pair) - x for pair in unused if x in pair), key=lambda axis: merit[axis])
        pairs.append((min(x, y), max(x, y)))
        unused.remove(pairs[-1])
        shown = np.maximum(shown, _clarity(with_x[y]))
        uses[[x, y]] += 1
    return pairs


def _distances(cloud: Cloud) -> tuple[np.ndarray, np.ndarray]:
    """Return how far apart each two groups lie on each axis, and how much that pair matters."""
    totals = np.bincount(cloud.groups, cloud.weights)
    groups = np.flatnonzero(totals[1:])[:_MOST_GROUPS] + 1
    if len(groups) < 2:
        return np.zeros((cloud.clustered, 1)), np.ones(1)
    members = [cloud.pixels[: cloud.clustered].compress(cloud.groups == g, axis=1) for g in groups]
    centres = np.array([pixels.mean(axis=1) for pixels in members]).T
    spreads = np.array([pixels.std(axis=1) + 1 for pixels in members]).T
    a, b = np.triu_indices(len(groups), 1)
    distances = np.abs(centres[:, a] - centres[:, b]) / (spreads[:, a] + spreads[:, b])
    return distances, np.sqrt(totals[groups[a]] * totals[groups[b]])


def _clarity(distances: np.ndarray) -> np.ndarray:
    return np.minimum(distances / _APART, 1) ** 2


def _gains(distances: np.ndarray, shown: np.ndarray, stakes: np.ndarray) -> np.ndarray:
    return (np.maximum(_clarity(distances) - shown, 0) * stakes).sum(axis=1)
