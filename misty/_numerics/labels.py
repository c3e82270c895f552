"""Count and translate a label for each event.

NumPy widens 32-bit labels first. In blocks, that copy stays in the cache, and threads share it.
"""

import numpy as np

from misty._numerics.threads import map_blocks


def tally(labels: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Return the number of events, or their weight, for labels 0 to labels.max()."""
    count = int(labels.max()) + 1

    def tally_block(a: int, b: int) -> np.ndarray:
        return np.bincount(labels[a:b], None if weights is None else weights[a:b], count)

    return np.sum(map_blocks(tally_block, len(labels)), axis=0)


def look_up(table: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return table[labels]."""
    values = np.empty(len(labels), table.dtype)
    map_blocks(lambda a, b: np.copyto(values[a:b], table.take(labels[a:b])), len(labels))
    return values
