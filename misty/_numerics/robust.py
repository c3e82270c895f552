"""A spread that outliers do not move."""

import numpy as np

_ONE_SD = (0.1587, 0.8413)  # The quantiles of a normal distribution at one SD from its mean.


def robust_sd(values: np.ndarray) -> np.ndarray:
    """Return each column's half distance between the quantiles that a normal has at ±1 SD."""
    low, high = np.quantile(values, _ONE_SD, axis=0)
    return np.asarray((high - low) / 2)
