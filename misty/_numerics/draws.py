"""The events that stand in for all when a statistic needs only some."""

import numpy as np

DRAW_SIZE = 20_000  # Enough to place a 2% quantile to a twentieth of its own share.


def even_draw(events: int, most: int = DRAW_SIZE) -> np.ndarray:
    """Return the rows of at most `most` events, spread evenly through the file."""
    count = min(events, most)
    return np.arange(count) * events // max(count, 1)


def thinned(rows: np.ndarray, most: int = DRAW_SIZE) -> np.ndarray:
    """Return at most `most` of some rows, spread evenly. If that is all, they are not copied."""
    return rows if len(rows) <= most else rows[even_draw(len(rows), most)]
