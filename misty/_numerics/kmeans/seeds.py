"""Seeds for k-means that lie well apart."""

import numpy as np

from misty._numerics.arrays import frozen
from misty._numerics.kmeans.kernels import pick_spread
from misty._numerics.lanes import DOUBLES, rounded_up


def spread_seeds(X: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Return the rows of k-means++ seeds, one for each of these uniform random numbers."""
    seeds, nearest = np.empty(len(chances), np.intp), np.zeros(rounded_up(len(X), DOUBLES))
    nearest[: len(X)] = np.inf
    pick_spread(frozen(X.T, np.float32), chances, nearest, seeds)
    return seeds
