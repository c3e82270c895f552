"""The loop that puts events on the steps of a tabulated axis."""

import numpy as np

from misty._numerics.jit import kernel

_STRIP = 256  # Events searched together, so that none waits for the last one's comparison.


@kernel
def count_edges(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return how many of the rising edges are at most each value; NaN for NaN.

    Unlike `np.searchsorted` it does not branch on the values, which makes it several times faster.
    """
    counts = np.empty(len(values))
    first = np.empty(_STRIP, np.uint64)
    for start in range(0, len(values), _STRIP):
        strip = values[start : start + _STRIP]
        for event in range(len(strip)):
            first[event] = 0
        length = np.uint64(len(edges))
        while length > 1:
            half = length >> np.uint64(1)
            for event in range(len(strip)):
                passed = np.uint64(edges[first[event] + half] <= strip[event])
                first[event] += half & (np.uint64(0) - passed)
            length -= half
        for event in range(len(strip)):
            count = first[event] + np.uint64(edges[first[event]] <= strip[event])
            counts[start + event] = np.nan if np.isnan(strip[event]) else count
    return counts
