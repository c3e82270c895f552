"""AUTOKLUS's passes over the events."""

import numpy as np

from misty._numerics.jit import bare_kernel, kernel
from misty._numerics.lanes import (
    DOUBLES,
    add_product,
    if_less,
    load,
    minus,
    plus,
    read_doubles,
    splat_double,
    store,
)


@kernel
def pick_seeds(X: np.ndarray, threshold: float, seeds: np.ndarray) -> int:
    """Fill `seeds` with rows far apart in sup distance. Return how many distinct ones there are."""
    events, channels = X.shape
    seeds[0], count = 0, 1
    # An event's least distance to the seeds checked so far. Seeds only add up, so it never rises.
    gap = np.full(events, np.inf, np.float32)
    checked = np.zeros(events, np.int32)
    distinct = True
    while distinct and count < len(seeds):
        distinct = False
        for event in range(events):
            while gap[event] >= threshold and checked[event] < count:
                seed, distance = seeds[checked[event]], np.float32(0)
                for channel in range(channels):
                    distance = max(distance, abs(X[event, channel] - X[seed, channel]))
                gap[event] = min(gap[event], distance)
                checked[event] += 1
            distinct |= gap[event] > 0
            if gap[event] >= threshold and gap[event] > 0:
                seeds[count] = event
                count += 1
                if count == len(seeds):
                    break
        threshold /= 2
    return count


@bare_kernel
def add_sides(X: np.ndarray, rows: np.ndarray, mean: np.ndarray, sums: np.ndarray) -> None:
    """Add up by channel: events below the mean, those above, and the squared deviations of each.

    `sums` has whole lanes; its spare columns get nothing of use.
    """
    zero, one = splat_double(0), splat_double(1)
    for i in range(len(rows)):
        for d in range(0, X.shape[1], DOUBLES):
            deviation = minus(read_doubles(X, (rows[i], d)), read_doubles(mean, d))
            below = if_less(deviation, zero, deviation, zero)
            above = minus(deviation, below)
            store(sums, (0, d), plus(load(sums, (0, d)), if_less(deviation, zero, one, zero)))
            store(sums, (1, d), plus(load(sums, (1, d)), if_less(zero, deviation, one, zero)))
            store(sums, (2, d), add_product(load(sums, (2, d)), below, below))
            store(sums, (3, d), add_product(load(sums, (3, d)), above, above))
