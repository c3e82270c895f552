"""The inner loops of a sample's summary."""

import numpy as np

from misty._numerics.jit import kernel


@kernel
def spread_seeds(channels: np.ndarray, chances: np.ndarray, seeds: np.ndarray) -> None:
    """Pick k-means++ seeds among events (columns), given a uniform random number for each seed."""
    n = channels.shape[1]
    nearest, square = np.full(n, np.inf), np.empty(n)
    pick = int(chances[0] * n)
    for k in range(len(seeds)):
        seeds[k] = pick
        for i in range(n):
            square[i] = 0.0
        for d in range(len(channels)):
            centre = np.float64(channels[d, pick])
            for i in range(n):
                square[i] += (channels[d, i] - centre) ** 2
        total = 0.0
        for i in range(n):
            nearest[i] = min(nearest[i], square[i])
            total += nearest[i]
        left, pick = chances[(k + 1) % len(seeds)] * total, 0
        while pick < n - 1 and left >= nearest[pick]:
            left -= nearest[pick]
            pick += 1


@kernel
def add_powers(X: np.ndarray, micro: np.ndarray, sums: np.ndarray) -> None:
    """Add each finite value to its micro-cluster's count, sum and sum of squares, by marker."""
    for i in range(len(X)):
        for d in range(X.shape[1]):
            x = np.float64(X[i, d])
            if np.isfinite(x):
                sums[micro[i], d, 0] += 1
                sums[micro[i], d, 1] += x
                sums[micro[i], d, 2] += x * x
