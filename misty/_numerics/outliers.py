"""Find the few events so far out that a grid across them would put all others in one bin."""

import numpy as np

from misty._numerics.arrays import frozen
from misty._numerics.lanes import WIDTH
from misty._numerics.outlier_kernels import mark_crossings
from misty._numerics.threads import map_blocks
from misty._numerics.units import central_range, sorted_probe

# Fences, in widths of a channel's central range. For a Gaussian they stand at 12 and 95 SD.
NEAR_FENCE = 2.0
FAR_FENCE = 20.0
# Fewer events than this can hardly make a peak, whose bins need a mean count of 10.
SMALLEST_POPULATION = 30
# NumPy reduces long rows much faster than short ones, so this many events are read as one.
_FOLD = 64


def within_reach(X: np.ndarray) -> np.ndarray:
    """Return a mask of the events that are not strays.

    Strays lie past the far fence, or past the near one with too little company to be a population.
    """
    reached = np.ones(len(X), bool)
    low, high = central_range(sorted_probe(X))
    # A channel that is nearly always zero has no width of its own to judge by.
    widths = np.maximum(high - low, np.quantile(high - low, 0.5, method="lower"))
    widths[widths == 0] = widths.max() or max(np.abs(low).max(), 1)
    near = low - NEAR_FENCE * widths, high + NEAR_FENCE * widths
    far = low - FAR_FENCE * widths, high + FAR_FENCE * widths
    rows = _suspects(X, *near)
    values = X[rows]
    rows, farthest = rows[_outside(values, *near)], rows[_outside(values, *far)]
    reached[rows if len(rows) - len(farthest) < SMALLEST_POPULATION else farthest] = False
    return reached if reached.any() else ~reached


def column_ranges(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's lowest and highest value."""
    channels = X.shape[1]
    whole = len(X) // _FOLD * _FOLD
    folded = X[:whole].reshape(-1, _FOLD * channels)
    lows = np.vstack([folded.min(axis=0, initial=np.inf).reshape(-1, channels), X[whole:]])
    highs = np.vstack([folded.max(axis=0, initial=-np.inf).reshape(-1, channels), X[whole:]])
    return lows.min(axis=0), highs.max(axis=0)


def _suspects(X: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the rows outside the bounds, along with their neighbours."""
    with np.errstate(over="ignore"):
        bounds = np.array([low, high], np.float32)
    # Columns that lie one after the other are searched so, without a copy.
    parts = [slice(d, d + 1) for d in range(len(low))] if X.flags.f_contiguous else [slice(None)]
    repeated = [np.tile(bounds[:, part], WIDTH) for part in parts]
    runs = np.zeros(-(-len(X) // WIDTH), bool)

    def search_block(a: int, b: int) -> None:
        for part, (lows, highs) in zip(parts, repeated, strict=True):
            events = frozen(X[a * WIDTH : b * WIDTH, part], np.float32)
            mark_crossings(events.ravel(), lows, highs, runs[a:b])

    map_blocks(search_block, len(runs), 8192)
    rows = (np.flatnonzero(runs)[:, None] * WIDTH + np.arange(WIDTH)).ravel()
    return rows[rows < len(X)]


def _outside(X: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.asarray(((low > X) | (high < X)).any(axis=1))
