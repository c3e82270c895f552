"""Give every event its nearest centre."""

import numpy as np

from misty._numerics.arrays import frozen
from misty._numerics.kmeans.kernels import CENTRES_AT_ONCE, find_nearest
from misty._numerics.threads import map_blocks


def nearest(X: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each event's nearest centre (int32; the first of equals) and its squared distance."""
    X = frozen(X, np.float32)
    padded = np.empty((len(centres) + -len(centres) % CENTRES_AT_ONCE, X.shape[1]), np.float32)
    padded[: len(centres)] = centres
    padded[len(centres) :] = centres[0]
    index, square = np.empty(len(X), np.int32), np.empty(len(X), np.float32)
    map_blocks(lambda a, b: find_nearest(X[a:b], padded, index[a:b], square[a:b]), len(X))
    return index, square
