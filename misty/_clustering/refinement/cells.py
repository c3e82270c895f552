"""Cut events into many small k-means cells, starting from the Misty Mountain peaks."""

import numpy as np

from misty._clustering.refinement.records import WeightedEvents
from misty._numerics.kmeans.lloyd import lloyd
from misty._numerics.kmeans.nearest import nearest

# Seeds are picked in this many batches: the first by peak, the others where seeds are lacking.
SEED_BATCHES = 4


def cut_cells(
    events: WeightedEvents, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return `count` centres and each row's nearest. Small peaks and outskirts get their own."""
    seeds = _pick_seeds(events, count, rng)
    # Cells need only be compact, not converged.
    return lloyd(events.X, seeds, weights=events.weights, stop=0, max_passes=1)


def _pick_seeds(events: WeightedEvents, count: int, rng: np.random.Generator) -> np.ndarray:
    X, basins = events.X, events.basins
    first, *others = np.bincount(np.arange(count) % SEED_BATCHES)
    # A peak's share of the seeds goes by the root of its size, so that small ones get some.
    seeds = [X[_lots(1 / np.sqrt(np.bincount(basins)[basins]), first, rng)]]
    square = np.full(len(X), np.inf, np.float32)
    for batch in others:
        np.minimum(square, nearest(X, seeds[-1])[1], out=square)
        seeds.append(X[_lots(square, batch, rng)])
    return np.concatenate(seeds)


def _lots(odds: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw distinct rows with these odds."""
    luck = odds / rng.standard_exponential(len(odds))
    return np.sort(np.argpartition(luck, -count)[-count:])
