"""Lloyd's k-means, shared by the refinement, AUTOKLUS and the cohort summaries."""

import numpy as np

from misty._numerics.arrays import frozen
from misty._numerics.kmeans.kernels import add_up
from misty._numerics.kmeans.nearest import nearest
from misty._numerics.lanes import DOUBLES, rounded_up
from misty._numerics.threads import map_blocks


def lloyd(
    X: np.ndarray,
    centres: np.ndarray,
    *,
    weights: np.ndarray | None = None,
    stop: float,
    max_passes: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Move the centres until less than the fraction `stop` of the rows changes cluster in a pass.

    Returns the centres and each row's nearest among them. A centre without events stays put.
    """
    X = frozen(X, np.float32)
    centres = np.array(centres, np.float32)
    index, _ = nearest(X, centres)
    for _pass in range(max_passes):
        means, totals = cluster_means(X, index, len(centres), weights)
        centres[totals > 0] = means[totals > 0]
        before, (index, _) = index, nearest(X, centres)
        if np.count_nonzero(index != before) < max(stop * len(X), 1):
            break
    return centres, index


def cluster_means(
    X: np.ndarray, index: np.ndarray, count: int, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weighted mean (0 if empty) and the total weight of clusters 0 to count − 1."""
    X, index = frozen(X, np.float32), np.require(index, np.int32, ["C", "W"])
    given = frozen(np.empty(0) if weights is None else weights, np.float64)

    def add_block(start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        sums, totals = np.zeros((count, rounded_up(X.shape[1], DOUBLES))), np.zeros(count)
        add_up(X[start:stop], given[start:stop], index[start:stop], sums, totals)
        return sums[:, : X.shape[1]], totals

    (sums, totals), *others = map_blocks(add_block, max(len(X), 1))
    for block_sums, block_totals in others:
        sums += block_sums
        totals += block_totals
    return sums / np.where(totals > 0, totals, 1)[:, None], totals
