"""The loop that puts events on the steps of a tabulated axis."""

import numpy as np

from misty._numerics.jit import kernel


@kernel
def count_edges(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return how many of the rising edges are at most each value; NaN for NaN.

    Unlike `np.searchsorted` it does not branch on the values, which makes it several times faster.
    """
    counts = np.empty(len(values))
    for event in range(len(values)):
        value = values[event]
        first, length = np.uint64(0), np.uint64(len(edges))
        while length > 1:
            half = length >> np.uint64(1)
            first += half * np.uint64(edges[first + half] <= value)
            length -= half
        counts[event] = first + np.uint64(edges[first] <= value) if value == value else value
    return counts
