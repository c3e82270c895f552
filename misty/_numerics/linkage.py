"""Average linkage of weighted groups."""

import numpy as np


def link(
    distances: np.ndarray,
    weights: np.ndarray,
    *,
    within: float = np.inf,
    count: int = 1,
    size_power: float = 0,
) -> np.ndarray:
    """Join the nearest groups while they are `within` a distance and more than `count` are left.

    With a `size_power`, small groups go sooner. Returns each group's new number.
    """
    distances, weights = distances.astype(float), weights.astype(float)
    np.fill_diagonal(distances, np.inf)
    owner = np.arange(len(weights))
    for _ in range(len(weights) - count):
        costs = distances
        if size_power:
            costs = distances * np.minimum.outer(weights, weights) ** size_power
        a, b = divmod(costs.argmin(), len(weights))
        if distances[a, b] >= within:
            break
        share = weights[b] / (weights[a] + weights[b])
        distances[a] = distances[:, a] = (1 - share) * distances[a] + share * distances[b]
        distances[b] = distances[:, b] = np.inf
        weights[a] += weights[b]
        owner[owner == b] = a
    return np.unique(owner, return_inverse=True)[1]
