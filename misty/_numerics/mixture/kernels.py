"""Moments of groups, and the likeliest of several Student-t densities."""

import numpy as np

from misty._numerics.jit import kernel, vector_kernel
from misty._numerics.lanes import WIDTH, add_product, if_less, load, minus, splat, store

# Four rows of a whitening matrix at a time keep the processor's multipliers busy.
ROWS_AT_ONCE = 4


@vector_kernel
def add_scatter(
    X: np.ndarray, weights: np.ndarray, labels: np.ndarray, means: np.ndarray, scatter: np.ndarray
) -> None:
    """Add each event's weighted outer product, about its group's mean, to a lower triangle."""
    offset = np.empty(X.shape[1])
    for i in range(len(X)):
        k = labels[i]
        for d in range(len(offset)):
            offset[d] = X[i, d] - means[k, d]
        for d in range(len(offset)):
            weighted = weights[i] * offset[d]
            for e in range(d + 1):
                scatter[k, d, e] += weighted * offset[e]


@kernel
def find_cheapest(
    X: np.ndarray,
    means: np.ndarray,
    whiteners: np.ndarray,
    base_costs: np.ndarray,
    populations: np.ndarray,
    winners: np.ndarray,
    ratios: np.ndarray,
) -> None:
    """Fill in each event's population of least cost, and that cost over the next population's.

    A component's cost is its base cost plus the squared length of the whitened offset from its
    mean. Whiteners are lower triangular, in whole fours of rows. A population's components adjoin.
    """
    n, channels = X.shape
    tile, offsets = np.zeros((channels, WIDTH), np.float32), np.zeros((channels, WIDTH), np.float32)
    out = np.zeros((3, WIDTH), np.float32)
    for start in range(0, n, WIDTH):
        filled = min(WIDTH, n - start)
        for lane in range(filled):
            for d in range(channels):
                tile[d, lane] = X[start + lane, d]
        best = second = least = splat(np.inf)
        winner = splat(populations[0])
        for k in range(len(means)):
            for d in range(channels):
                store(offsets, d, minus(load(tile, d), splat(means[k, d])))
            cost = splat(base_costs[k])
            for row in range(0, channels, ROWS_AT_ONCE):
                s0 = s1 = s2 = s3 = splat(0)
                for d in range(min(row + ROWS_AT_ONCE, channels)):
                    x = load(offsets, d)
                    s0 = add_product(s0, x, splat(whiteners[k, row, d]))
                    s1 = add_product(s1, x, splat(whiteners[k, row + 1, d]))
                    s2 = add_product(s2, x, splat(whiteners[k, row + 2, d]))
                    s3 = add_product(s3, x, splat(whiteners[k, row + 3, d]))
                cost = add_product(add_product(cost, s0, s0), s1, s1)
                cost = add_product(add_product(cost, s2, s2), s3, s3)
            least = if_less(cost, least, cost, least)
            if k + 1 == len(means) or populations[k + 1] != populations[k]:
                second = if_less(least, best, best, if_less(least, second, least, second))
                winner = if_less(least, best, splat(populations[k]), winner)
                best, least = if_less(least, best, least, best), splat(np.inf)
        store(out, 0, winner)
        store(out, 1, best)
        store(out, 2, second)
        for lane in range(filled):
            winners[start + lane] = out[0, lane]
            ratios[start + lane] = out[1, lane] / out[2, lane] if out[1, lane] < np.inf else 1
