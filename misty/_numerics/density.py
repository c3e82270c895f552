"""One marker's density among weighted events, and the valley in it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from misty._numerics.ties import untie

_BINS = 256
# Smoothing, as a share of the populations' usual SD on the marker.
_SMOOTHING = 0.3
# A valley lies this far below the lower of its two peaks, and by so many standard errors.
_DEPTH = 0.25
_SURE = 3.0
# The means of a valley's two sides are at least this many of those SD apart.
_SIDES_APART = 2.5


class Density(NamedTuple):
    at: np.ndarray
    height: np.ndarray
    variance: np.ndarray


def quantiles(x: np.ndarray, weight: np.ndarray, shares: ArrayLike) -> np.ndarray:
    order = np.argsort(x)
    below = np.cumsum(weight[order])
    return x[order[np.searchsorted(below, np.asarray(shares) * below[-1])]]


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


def density(x: np.ndarray, weight: np.ndarray, spread: float) -> Density:
    low, high = _span(x)
    step = (high - low) / _BINS
    # The first and the last place take what lies off the range.
    places = ((x.astype(float) - low) / step + 1).clip(0, _BINS + 1).astype(int)
    places[x == high] = _BINS
    counts, squares = (np.bincount(places, w, _BINS + 2)[1:-1] for w in (weight, weight**2))
    width = np.clip(_SMOOTHING * spread / step, 1, _BINS / 8)
    variance = gaussian_filter1d(squares, width / np.sqrt(2)) / (2 * np.sqrt(np.pi) * width)
    return Density(
        low + step * (np.arange(_BINS) + 0.5), gaussian_filter1d(counts, width), variance
    )


def valley(x: np.ndarray, weight: np.ndarray, spread: float) -> float | None:
    """Return the floor of the valley that parts the values best, by Otsu's measure."""
    at, height, variance = density(x, weight, spread)
    best, best_score = None, 0.0
    for i in np.flatnonzero((height[1:-1] < height[:-2]) & (height[1:-1] <= height[2:])) + 1:
        below, above = height[:i], height[i:]
        peak = min(below.argmax(), i + above.argmax(), key=lambda j: height[j])
        drop = height[peak] - height[i]
        if drop <= max(_DEPTH * height[peak], _SURE * np.sqrt(variance[peak] + variance[i])):
            continue
        apart = np.average(at[i:], weights=above) - np.average(at[:i], weights=below)
        score = below.sum() * above.sum() * apart**2 * drop / height[peak]
        if apart > _SIDES_APART * spread and score > best_score:
            # A wide valley has a flat floor, and the cut goes in its middle.
            walls = np.flatnonzero(height > height[i] + drop / 50)
            best, best_score = float(at[walls[walls < i][-1]] + at[walls[walls > i][0]]) / 2, score
    return best


def _span(x: np.ndarray) -> tuple[float, float]:
    """Return the range without its last stragglers, and never one of no width."""
    left_out = 1 + len(x) // 5000 if len(x) > 2 else 0
    low, high = map(float, np.sort(x)[[left_out, -1 - left_out]])
    return low, max(high, low + max(1e-6 * abs(low), 1e-30))
