"""Turn repeated rows into weight."""

import numpy as np

from misty._clustering.refinement.records import WeightedEvents
from misty._numerics.ties import is_ladder

# Fewer distinct rows than this are no sample of anything: each is taken as it is.
FEWEST_DISTINCT = 20


def without_repeats(events: WeightedEvents) -> WeightedEvents:
    """If most rows are repeated, turn the copies into weight: a copy is no evidence.

    A row keeps one copy for each time that it has the typical number.
    """
    # A random sum of a row's bits stands for the row: sorting whole rows is slow.
    mixer = np.random.default_rng(0).integers(2**63, size=events.X.shape[1], dtype=np.uint64)
    keys = (events.X.view(np.uint32) * mixer).sum(axis=1)
    _, first, which, copies = np.unique_all(keys)
    typical = np.median(copies)
    if typical < 2 or len(first) < FEWEST_DISTINCT:
        return events
    if all(is_ladder(np.unique(column)) for column in events.X[first].T):
        return events  # Rounding makes different events equal.
    kept = np.maximum(np.rint(copies / typical), 1).astype(int)
    weights = np.repeat(np.bincount(which, events.weights) / kept, kept)
    return events.take(np.repeat(first, kept))._replace(weights=weights)
