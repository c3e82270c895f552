"""The pass that looks for events beyond a fence."""

import numpy as np

from misty._numerics.jit import bare_kernel
from misty._numerics.lanes import WIDTH, any_less, load, read


@bare_kernel
def mark_crossings(values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
    """Mark each run of 16 events in which a value may lie outside its bounds.

    `values` has one event after the other, and the bounds are repeated to the length of a run.
    """
    for run in range(len(out)):
        crossed = False
        for place in range(0, len(low), WIDTH):
            x = read(values, run * len(low) + place)
            crossed |= any_less(x, load(low, place)) | any_less(load(high, place), x)
        out[run] |= crossed
