"""Draw weighted rows from a large sample, and keep its rare populations."""

import numpy as np

from misty._clustering.refinement.cells import cut_cells
from misty._clustering.refinement.records import WeightedEvents
from misty._numerics.kmeans.nearest import nearest

PILOT_ROWS = 10_000
STRATA = 100
# A population too rare to get a stratum from the pilot is among the rows farthest from any.
FARTHEST_ROWS = 2_000
FARTHEST_SHARE = 0.02
FARTHEST_STRATA = 20


def draw(events: WeightedEvents, size: int, rng: np.random.Generator) -> WeightedEvents:
    """Draw about `size` rows, equally many from each stratum that has enough."""
    strata = _stratify(events, rng)
    rows, weight = np.bincount(strata), np.bincount(strata, events.weights)
    # Small strata are taken whole, and the others share what is left.
    rising = np.sort(rows)
    quota = np.max((size - (np.cumsum(rising) - rising)) / np.arange(len(rows), 0, -1))
    # A row lighter than its stratum's step is drawn by chance, and then weighs one step.
    step = np.where(rows > quota, weight / quota, 0).astype(np.float32)[strata]
    chosen = np.flatnonzero(rng.random(len(step), np.float32) * step < events.weights)
    drawn = events.take(chosen)
    return drawn._replace(weights=np.maximum(drawn.weights, step[chosen]))


def _stratify(events: WeightedEvents, rng: np.random.Generator) -> np.ndarray:
    """Return a stratum for each row: k-means cells, and more for the rows that they fit worst."""
    usable = np.flatnonzero(events.weights)
    pilot = events.take(rng.choice(usable, min(len(usable), PILOT_ROWS), replace=False))
    strata, square = nearest(events.X, cut_cells(pilot, STRATA, rng)[0])
    square[events.weights == 0] = -1
    count = min(FARTHEST_ROWS, int(FARTHEST_SHARE * len(usable)))
    farthest = np.sort(np.argpartition(square, -count)[-count:])
    strata[farthest] = STRATA + cut_cells(events.take(farthest), FARTHEST_STRATA, rng)[1]
    return strata
