"""Put events into the bins of a grid. `columns` has a row for each axis."""

from math import lgamma

import numpy as np

from misty._numerics.jit import bare_kernel

# Events per tile: their bin numbers stay in the first-level cache.
TILE = 2048


@bare_kernel
def find_bins(
    columns: np.ndarray, start: int, low: np.ndarray, high: np.ndarray, bins: int, out: np.ndarray
) -> None:
    """Fill `out` with the flat bins of the events from `start` on, which lie on the grid."""
    for event in range(len(out)):
        out[event] = 0
    last = np.int32(bins - 1)
    for axis in range(len(columns)):
        values = columns[axis, start : start + len(out)]
        origin, scale = low[axis], bins / (high[axis] - low[axis])
        for event in range(len(out)):
            step = np.int32((values[event] - origin) * scale)
            out[event] = out[event] * bins + min(step, last)


@bare_kernel
def count_bins(
    columns: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    bins: int,
    counts: np.ndarray,
    tile: np.ndarray,
) -> float:
    """Count events into the zeroed `counts`, and return Σ lnΓ(count + ½) − lnΓ(½)."""
    events = columns.shape[1]
    for start in range(0, events, TILE):
        found = tile[: events - start]
        find_bins(columns, start, low, high, bins, found)
        for event in range(len(found)):
            counts[found[event]] += 1
    total = 0.0
    for flat in range(len(counts)):
        if counts[flat]:
            total += lgamma(counts[flat] + 0.5) - lgamma(0.5)
    return total
