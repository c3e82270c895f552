"""Cut events into many small k-means cells, starting from the Misty Mountain peaks."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from misty._clustering.refinement.records import WeightedEvents
from misty._numerics.arrays import frozen
from misty._numerics.kmeans.kernels import CutRoom, cut_once
from misty._numerics.lanes import DOUBLES, WIDTH, aligned, rounded_up

# Seeds are picked in this many batches: the first by peak, the others where seeds are lacking.
SEED_BATCHES = 4


def cut_cells(
    events: WeightedEvents, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return `count` centres and each row's nearest. Small peaks and outskirts get their own."""
    return cut_each(events, [0, len(events.X)], [count], rng, fewest=1)


def cut_each(
    events: WeightedEvents,
    starts: Sequence[int],
    counts: Sequence[int],
    rng: np.random.Generator,
    fewest: int = 2,
) -> tuple[np.ndarray, np.ndarray]:
    """Cut each run of rows by itself, and number the cells throughout.

    A run that is to have under the `fewest` cells stays whole, and its centre is left at 0.
    """
    X, weights = frozen(events.X, np.float32), frozen(events.weights, np.float64)
    basins, channels, most = frozen(events.basins, np.int32), X.shape[1], max(counts)
    centres, index = np.zeros((sum(counts), channels), np.float32), np.zeros(len(X), np.int32)
    room = CutRoom(
        sizes=np.empty(basins.max() + 1, np.float32),
        odds=np.empty(len(X), np.float32),
        rows=np.empty(most, np.intp),
        luck=np.empty(most),
        sums=np.empty((most, rounded_up(channels, DOUBLES))),
        totals=np.empty(most),
        tile=aligned((channels, WIDTH)),
    )
    first = 0
    for (a, b), count in zip(pairwise(starts), counts, strict=True):
        if count >= fewest:
            waits = rng.standard_exponential((min(count, SEED_BATCHES), b - a))
            own = centres[first : first + count]
            cut_once(X[a:b], weights[a:b], basins[a:b], waits, own, index[a:b], room)
        index[a:b] += first
        first += count
    return centres, index
