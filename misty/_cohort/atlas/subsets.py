"""Split off the subsets that several samples found by themselves.

Pooling blurs a valley wherever samples are shifted against each other. A cluster that recurs in the
samples is a population even so, and does not hang on the seed of the pooled search.
"""

import math
from collections.abc import Sequence

import numpy as np

from misty._cohort.atlas.mapping import scaled
from misty._cohort.summaries.micros import Outline
from misty._numerics.kmeans.nearest import nearest

# Two samples' clusters are the same if what they share is this part of their mean size.
_SAME = 0.6


def split_recurring(
    prototypes: np.ndarray,
    weight: np.ndarray,
    group: np.ndarray,
    outlines: Sequence[Outline],
    scales: np.ndarray,
) -> np.ndarray:
    """Return new groups, from 0, for the prototypes, each of which stands for `weight` events."""
    # The cluster that each sample would give each prototype.
    verdicts = [o.owner[nearest(prototypes, scaled(o.mean, scales))[0]] for o in outlines]
    sizes = [np.bincount(verdict, weight) for verdict in verdicts]
    # One sample is no recurrence. Among many a few agree by chance, yet a minority must be heard.
    fewest = max(2, math.isqrt(len(outlines)))
    group, untested = group.copy(), list(range(group.max() + 1))
    while untested:
        old, new = untested.pop(), group.max() + 1
        rows = np.flatnonzero(group == old)
        parts = [
            verdict[rows] == cluster
            for verdict, size in zip(verdicts, sizes, strict=True)
            for cluster in _lesser_clusters(verdict[rows], weight[rows], size)
        ]
        subset = _most_agreed(np.array(parts), weight[rows], fewest) if parts else None
        if subset is not None:
            group[rows[subset]] = new
            untested += [old, new]
    return group


def _lesser_clusters(verdict: np.ndarray, weight: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return a sample's clusters that lie mostly in a group, and make up less than half of it."""
    inside = np.bincount(verdict, weight, len(sizes))
    return np.flatnonzero((inside > sizes / 2) & (inside < weight.sum() / 2))


def _most_agreed(parts: np.ndarray, weight: np.ndarray, fewest: int) -> np.ndarray | None:
    """Return the mask that most of the `parts` (clusters × rows) agree on, if `fewest` do."""
    shared = (parts * weight) @ parts.T
    likeness = 2 * shared / np.add.outer(shared.diagonal(), shared.diagonal())
    same = likeness > _SAME
    recurring = np.flatnonzero(same.sum(axis=1) >= fewest)
    if not len(recurring):
        return None
    best = recurring[likeness.sum(axis=1, where=same)[recurring].argmax()]
    subset = parts[same[best]].mean(axis=0) >= 0.5
    return subset if subset.any() and not subset.all() else None
