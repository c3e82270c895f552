"""One marker among weighted events in populations: its quantiles, spread and best valley."""

import numpy as np
from numpy.typing import ArrayLike

from misty._numerics.ties import untie
from misty._numerics.valley import smoothed, valleys_in

# Smoothing is this share of the populations' usual SD, and at most this share of the range.
_SMOOTHING, _WIDEST = 0.3, 1 / 8
_DEPTH = 0.25
# The means of a valley's two sides are at least this many of those SD apart.
_SIDES_APART = 2.5


def quantiles(x: np.ndarray, weight: np.ndarray, shares: ArrayLike) -> np.ndarray:
    """Return the values that these shares of the weight reach up to."""
    return np.quantile(x, np.asarray(shares, float), weights=weight, method="inverted_cdf")


def weighted_median(x: np.ndarray, weight: np.ndarray) -> float:
    return float(quantiles(x, weight, 0.5))


def tempered(weight: np.ndarray, population: np.ndarray) -> np.ndarray:
    """Weigh populations by the root of their size, so that rare ones raise a peak too."""
    return weight / np.sqrt(np.bincount(population, weight))[population]


def untied(x: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Spread out rounded values and a pile at zero, whose gaps would pass for valleys."""
    return untie(x[:, None], weight, np.random.default_rng(0))[:, 0]


def usual_spread(x: np.ndarray, weight: np.ndarray, population: np.ndarray) -> float:
    """Return the mean of the populations' SD."""
    x, weight = x.astype(float).clip(*_span(x)), tempered(weight, population)
    totals = np.bincount(population, weight).clip(np.finfo(float).tiny)
    means = np.bincount(population, weight * x) / totals
    variances = np.bincount(population, weight * (x - means[population]) ** 2) / totals
    return float(np.average(np.sqrt(variances), weights=totals))


def valley(x: np.ndarray, weight: np.ndarray, spread: float) -> float | None:
    """Return the valley that parts the values best, given the usual SD of a population."""
    low, high = _span(x)
    smoothing = min(_SMOOTHING * spread, _WIDEST * (high - low))
    valleys = valleys_in(smoothed(x, weight, (low, high), smoothing), depth=_DEPTH)
    wide = [v for v in valleys if v.means[1] - v.means[0] > _SIDES_APART * spread]
    return max(wide, key=lambda found: found.parting).position if wide else None


def _span(x: np.ndarray) -> tuple[float, float]:
    """Return the range without its last stragglers, and never one of no width."""
    left_out = 1 + len(x) // 5000 if len(x) > 2 else 0
    low, high = map(float, np.sort(x)[[left_out, -1 - left_out]])
    return low, max(high, low + max(1e-6 * abs(low), 1e-30))
