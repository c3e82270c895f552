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
def tally(
    X: np.ndarray, micro: np.ndarray, inner: np.ndarray, counts: np.ndarray, moments: np.ndarray
) -> None:
    """Add each finite value to its micro-cluster's histogram, sum and sum of squares."""
    for i in range(len(X)):
        m = micro[i]
        for d in range(X.shape[1]):
            x = X[i, d]
            if not np.isfinite(x):
                continue
            # Halfway between both counts, a value on a repeated edge lands in the bin of no width.
            twice = np.int32(0)
            for e in range(inner.shape[1]):
                twice = np.int32(twice + np.int32(inner[d, e] < x) + np.int32(inner[d, e] <= x))
            counts[m, d, twice // 2] += 1
            moments[m, d, 0] += x
            moments[m, d, 1] += np.float64(x) ** 2
