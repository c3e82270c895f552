"""Cut events into many small k-means cells, starting from the Misty Mountain peaks."""

import numpy as np

from misty._clustering.refinement.records import WeightedEvents
from misty._numerics.arrays import frozen
from misty._numerics.kmeans.kernels import draw_lots, find_nearer
from misty._numerics.kmeans.lloyd import cluster_means
from misty._numerics.lanes import WIDTH, aligned

# Seeds are picked in this many batches: the first by peak, the others where seeds are lacking.
SEED_BATCHES = 4


def cut_cells(
    events: WeightedEvents, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return `count` centres and each row's nearest. Small peaks and outskirts get their own."""
    X, basins = frozen(events.X, np.float32), events.basins
    centres, tile = np.empty((count, X.shape[1]), np.float32), aligned((X.shape[1], WIDTH))
    index, square = np.empty(len(X), np.int32), np.empty(len(X), np.float32)
    # A peak's share of the seeds goes by the root of its size, so that small ones get some.
    odds = (np.maximum(np.bincount(basins), 1) ** -0.5).astype(np.float32).take(basins)
    first, batches = 0, min(count, SEED_BATCHES)
    for batch in range(batches):
        rows = np.zeros((count - first - 1) // (batches - batch) + 1, np.intp)
        draw_lots(odds, rng.standard_exponential(len(X)), rows, np.full(len(rows), -1.0))
        rows.sort()
        stop = first + len(rows)
        centres[first:stop] = X.take(rows, axis=0)
        find_nearer(X, centres[:stop], first, index, square, tile)
        first, odds = stop, square
    # Cells need only be compact, not converged.
    means, totals = cluster_means(X, index, count, events.weights)
    np.copyto(centres, means, where=totals[:, None] > 0)
    find_nearer(X, centres, 0, index, square, tile)
    return centres, index
