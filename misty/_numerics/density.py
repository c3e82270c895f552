"""Quantiles of weighted events."""

import numpy as np
from numpy.typing import ArrayLike


def quantiles(x: np.ndarray, weight: np.ndarray, shares: ArrayLike) -> np.ndarray:
    """Return the values that these shares of the weight reach up to."""
    return np.quantile(x, np.asarray(shares, float), weights=weight, method="inverted_cdf")


def weighted_median(x: np.ndarray, weight: np.ndarray) -> float:
    return float(quantiles(x, weight, 0.5))
