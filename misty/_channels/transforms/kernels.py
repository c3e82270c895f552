"""The loop that follows a tabulated curve."""

import numpy as np

from misty._numerics.jit import kernel

CELL_BITS = 5  # A curve's table has 2**CELL_BITS cubic pieces for each doubling of the value.
_REST_BITS = 52 - CELL_BITS
_FIRST_CELL = 1023 << CELL_BITS


@kernel
def follow_curve(values: np.ndarray, pieces: np.ndarray, knee: float, zero: float) -> None:
    """Replace each x by zero ± a cubic of 1 + |x| / knee, whose own bits index the table."""
    per_knee = 1.0 / knee
    for i in range(values.size):
        x = values[i]
        bits = np.float64(1.0 + abs(x) * per_knee).view(np.int64)
        cell = np.uint64((bits >> _REST_BITS) - _FIRST_CELL)
        if cell < np.uint64(len(pieces)):  # NaN and infinity lie past the table, and stay.
            t = (bits & ((1 << _REST_BITS) - 1)) * (1.0 / (1 << _REST_BITS))
            a, b, c, d = pieces[cell, 0], pieces[cell, 1], pieces[cell, 2], pieces[cell, 3]
            values[i] = zero + np.copysign(a + t * (b + t * (c + t * d)), x)
