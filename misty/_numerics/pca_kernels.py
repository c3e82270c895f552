"""Second moments and projections of events, in an order that no thread count changes."""

import numpy as np

from misty._numerics.jit import vector_kernel

# Events per tile: 30 channels of them stay in the first-level cache. With a power of two,
# their rows would compete for the same cache sets.
TILE = 224


@vector_kernel
def moments(X: np.ndarray, origin: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Return the lower triangle of Z'Z, where Z is the used events less `origin`, then a 1."""
    events, channels = X.shape
    size = (channels + 4) // 4 * 4
    tile = np.zeros((size, TILE), np.float32)
    total = np.zeros((size, size))
    for start in range(0, events, TILE):
        filled = 0
        for event in range(start, min(start + TILE, events)):
            if used[event]:
                for channel in range(channels):
                    tile[channel, filled] = X[event, channel] - origin[channel]
                tile[channels, filled] = 1
                filled += 1
        for row in range(0, size, 2):
            for column in range(0, row + 1, 4):
                _add_products(tile, filled, row, column, total)
    return total


@vector_kernel
def _add_products(tile: np.ndarray, filled: int, row: int, column: int, total: np.ndarray) -> None:
    # Two rows by four columns at once: eight sums stay in registers for six loads.
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = np.float32(0)
    for event in range(filled):
        a, b = tile[row, event], tile[row + 1, event]
        c0, c1 = tile[column, event], tile[column + 1, event]
        c2, c3 = tile[column + 2, event], tile[column + 3, event]
        a0, a1, a2, a3 = a0 + a * c0, a1 + a * c1, a2 + a * c2, a3 + a * c3
        b0, b1, b2, b3 = b0 + b * c0, b1 + b * c1, b2 + b * c2, b3 + b * c3
    for step, (upper, lower) in enumerate(((a0, b0), (a1, b1), (a2, b2), (a3, b3))):
        total[row, column + step] += upper
        total[row + 1, column + step] += lower


@vector_kernel
def project_onto(X: np.ndarray, mean: np.ndarray, axes: np.ndarray, out: np.ndarray) -> None:
    for event in range(len(X)):
        for axis in range(len(axes)):
            total = np.float32(0)
            for channel in range(X.shape[1]):
                total += axes[axis, channel] * (X[event, channel] - mean[channel])
            out[event, axis] = total
