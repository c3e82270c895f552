"""Give every event its nearest centre."""

import numpy as np

from misty._numerics.arrays import frozen
from misty._numerics.kmeans.kernels import find_nearer
from misty._numerics.lanes import WIDTH, aligned
from misty._numerics.threads import map_blocks


def nearest(X: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each event's nearest centre (int32; the first of equals) and its squared distance."""
    X, centres = frozen(X, np.float32), np.array(centres, np.float32, order="C")
    index, square = np.empty(len(X), np.int32), np.empty(len(X), np.float32)

    def search_block(a: int, b: int) -> None:
        find_nearer(X[a:b], centres, 0, index[a:b], square[a:b], aligned((X.shape[1], WIDTH)))

    map_blocks(search_block, len(X))
    return index, square
