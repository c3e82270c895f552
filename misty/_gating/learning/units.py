"""Give every marker the same range, so that none outweighs another."""

import numpy as np

SPAN = 4.0  # The distance from a marker's 1st to its 99th percentile, once it is standardised.
_FARTHEST = 3 * SPAN  # Wild values are brought in to here.


def standard_units(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the centre and the unit of each marker."""
    low, high = np.quantile(X, [0.01, 0.99], axis=0)
    unit = np.where(high > low, high - low, np.ptp(X, axis=0)) / SPAN
    return (low + high) / 2, np.where(unit > 0, unit, 1)


def standardised(X: np.ndarray, centre: np.ndarray, unit: np.ndarray) -> np.ndarray:
    return np.clip((X - centre) / unit, -_FARTHEST, _FARTHEST).astype(np.float32, order="C")
