"""Draw weighted rows from a large sample, and keep its rare populations."""

import numpy as np

from misty._clustering.refinement.cells import cut_cells
from misty._clustering.refinement.records import WeightedEvents
from misty._numerics.kmeans.nearest import nearest
from misty._numerics.labels import tally
from misty._numerics.threads import map_blocks

PILOT_ROWS = 10_000
STRATA = 100
# A population too rare to get a stratum from the pilot is among the rows farthest from any.
FARTHEST_ROWS = 2_000
FARTHEST_SHARE = 0.02
FARTHEST_STRATA = 20


def draw(events: WeightedEvents, size: int, rng: np.random.Generator) -> WeightedEvents:
    """Draw about `size` rows, equally many from each stratum that has enough."""
    strata = _stratify(events, rng)
    rows, weight = tally(strata), tally(strata, events.weights)
    # Small strata are taken whole, and the others share what is left.
    rising = np.sort(rows)
    quota = np.max((size - (np.cumsum(rising) - rising)) / np.arange(len(rows), 0, -1))
    # A row lighter than its stratum's step is drawn by chance, and then weighs one step.
    steps = np.where(rows > quota, weight / quota, 0).astype(np.float32)
    chances = rng.random(len(strata), np.float32)

    def choose(a: int, b: int) -> np.ndarray:
        return a + np.flatnonzero(chances[a:b] * steps.take(strata[a:b]) < events.weights[a:b])

    chosen = np.concatenate(map_blocks(choose, len(strata)))
    drawn = events.take(chosen)
    return drawn._replace(weights=np.maximum(drawn.weights, steps[strata[chosen]]))


def _stratify(events: WeightedEvents, rng: np.random.Generator) -> np.ndarray:
    """Return a stratum for each row: k-means cells, and more for the rows that they fit worst."""
    weightless = np.flatnonzero(events.weights == 0)
    usable = len(events.X) - len(weightless)
    ranks = rng.choice(usable, min(usable, PILOT_ROWS), replace=False)
    # A usable row's number is its rank among them, plus the weightless rows before it.
    passed = np.searchsorted(weightless - np.arange(len(weightless)), ranks, side="right")
    strata, square = nearest(events.X, cut_cells(events.take(ranks + passed), STRATA, rng)[0])
    square[weightless] = -1
    count = min(FARTHEST_ROWS, int(FARTHEST_SHARE * usable))
    farthest = np.sort(np.argpartition(square, -count)[-count:])
    strata[farthest] = STRATA + cut_cells(events.take(farthest), FARTHEST_STRATA, rng)[1]
    return strata
