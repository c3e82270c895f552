"""AUTOKLUS's passes over the events."""

import numpy as np

from misty._numerics.jit import kernel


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


@kernel
def add_sides(X: np.ndarray, rows: np.ndarray, mean: np.ndarray, sums: np.ndarray) -> None:
    """Add up by channel: events below the mean, those above, and the squared deviations of each."""
    for row in rows:
        for channel in range(X.shape[1]):
            deviation = X[row, channel] - mean[channel]
            sums[0, channel] += deviation < 0
            sums[1, channel] += deviation > 0
            sums[2, channel] += min(deviation, 0) ** 2
            sums[3, channel] += max(deviation, 0) ** 2
