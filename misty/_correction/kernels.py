"""The loop of compensation."""

import numpy as np

from misty._numerics.jit import vector_kernel

_STRIP = 512  # Events mixed at a time: a strip of every channel stays in the first-level cache.


@vector_kernel
def mix_rows(
    values: np.ndarray, rows: np.ndarray, weights: np.ndarray, start: int, stop: int
) -> None:
    """Replace values[rows] by weights.T @ values[rows], for the events from start to stop."""
    before = np.empty((len(rows), _STRIP), np.float32)
    for first in range(start, stop, _STRIP):
        last = min(first + _STRIP, stop)
        for i in range(len(rows)):
            source = values[rows[i], first:last]
            for event in range(len(source)):
                before[i, event] = source[event]
        for j in range(len(rows)):
            target = values[rows[j], first:last]
            for event in range(len(target)):
                target[event] = 0
            for i in range(len(rows)):
                weight = weights[i, j]
                if weight != 0:  # A NaN spreads only to the channels that it spills into.
                    for event in range(len(target)):
                        target[event] += weight * before[i, event]
