"""Find the samples of a joined file in the values of its sample channel."""

from itertools import pairwise

import numpy as np

# A channel with more values, or with fewer events to each, numbers events and not samples.
_MOST_LEVELS = 10_000
_FEWEST_EVENTS = 20
# From one sample to the next, values jump by this many times their usual step.
_JUMP = 4


def find_levels(values: np.ndarray) -> list[tuple[float, float]]:
    """Return the lowest and highest value of each sample, rising. Empty if there is only one.

    FlowJo spreads a sample's values around its number, so that they can be plotted.
    """
    if not len(values) or not np.isfinite(values).all():
        return []
    distinct, counts = np.unique(values, return_counts=True)
    in_blocks = np.count_nonzero(np.diff(values)) == len(distinct) - 1
    if not in_blocks and len(spread := _spread_levels(values)) > 1:
        return spread
    countable = in_blocks or (distinct == np.round(distinct)).all()
    if countable and 1 < len(distinct) <= _MOST_LEVELS and np.median(counts) >= _FEWEST_EVENTS:
        return [(value, value) for value in distinct.tolist()]
    return []


def _spread_levels(values: np.ndarray) -> list[tuple[float, float]]:
    """Cut the file wherever it jumps, and all that went before lies below all that follows."""
    steps = np.diff(values)
    before = np.maximum.accumulate(values)[:-1]
    after = np.minimum.accumulate(values[::-1])[::-1][1:]
    cuts = 1 + np.flatnonzero((before < after) & (steps > _JUMP * np.median(np.abs(steps))))
    edges = [0, *cuts.tolist(), len(values)]
    if np.median(np.diff(edges)) < _FEWEST_EVENTS:
        return []
    return [(float(values[a:b].min()), float(values[a:b].max())) for a, b in pairwise(edges)]
