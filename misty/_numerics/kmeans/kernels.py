"""The two inner loops of k-means."""

import numpy as np

from misty._numerics.jit import kernel
from misty._numerics.lanes import WIDTH, add_product, if_less, load, minus, splat, store

# Four centres at a time keep the processor's multipliers busy without spilling registers.
CENTRES_AT_ONCE = 4


@kernel
def find_nearest(X: np.ndarray, centres: np.ndarray, index: np.ndarray, square: np.ndarray) -> None:
    """Fill in each event's nearest centre. The centres come in whole fours."""
    n, channels = X.shape
    tile = np.zeros((channels + 2, WIDTH), np.float32)
    for start in range(0, n, WIDTH):
        filled = min(WIDTH, n - start)
        for lane in range(filled):
            for d in range(channels):
                tile[d, lane] = X[start + lane, d]
        best, winner = splat(np.inf), splat(0)
        for k in range(0, len(centres), CENTRES_AT_ONCE):
            # Differences, not |x|² − 2x·c + |c|², which cancels in float32 far from the origin.
            s0 = s1 = s2 = s3 = splat(0)
            for d in range(channels):
                x = load(tile, d)
                d0 = minus(x, splat(centres[k, d]))
                d1 = minus(x, splat(centres[k + 1, d]))
                d2 = minus(x, splat(centres[k + 2, d]))
                d3 = minus(x, splat(centres[k + 3, d]))
                s0, s1 = add_product(s0, d0, d0), add_product(s1, d1, d1)
                s2, s3 = add_product(s2, d2, d2), add_product(s3, d3, d3)
            best, winner = if_less(s0, best, s0, best), if_less(s0, best, splat(k), winner)
            best, winner = if_less(s1, best, s1, best), if_less(s1, best, splat(k + 1), winner)
            best, winner = if_less(s2, best, s2, best), if_less(s2, best, splat(k + 2), winner)
            best, winner = if_less(s3, best, s3, best), if_less(s3, best, splat(k + 3), winner)
        store(tile, channels, best)
        store(tile, channels + 1, winner)
        for lane in range(filled):
            square[start + lane] = tile[channels, lane]
            index[start + lane] = tile[channels + 1, lane]


@kernel
def add_up(
    X: np.ndarray, weights: np.ndarray, index: np.ndarray, sums: np.ndarray, totals: np.ndarray
) -> None:
    """Add each event to its cluster's weighted sum, and its weight to the cluster's total."""
    for i in range(len(X)):
        k, weight = index[i], weights[i]
        totals[k] += weight
        for d in range(X.shape[1]):
            sums[k, d] += weight * X[i, d]
