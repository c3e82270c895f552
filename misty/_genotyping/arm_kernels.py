"""Kernels that group points by their direction from the background."""

import math

import numpy as np

from misty._genotyping.calls import Pair
from misty._numerics.jit import kernel

# Directions are binned by degree, from well below the x axis to well left of the y axis.
_FIRST, _BINS = -50, 190
_SMOOTHING = 2.5
_REACH = 8  # Bins that one point spreads to on each side, past three SD of the smoothing.
# Genotypes lie 20 degrees apart or more, even with heavy crosstalk.
_LEAST_ANGLE = 14.0
# Distance over the sum of two SDs. The halves of a flat spread have 1.7, those of a bell 1.3.
_LEAST_SEPARATION = 2.3
_VALLEY_ERRORS = 3.0
# A few wells say little about their spread, so they borrow their larger neighbour's.
_BORROWED = 3.0
_RINGS = 64


@kernel
def find_arms(
    xy: np.ndarray, origin: Pair, unit: Pair, faint: float, noise: Pair
) -> tuple[np.ndarray, int]:
    """Group the points beyond `faint` units and the ellipse `noise`; count those behind the origin.

    An arm's row is its size, centre (x, y), SD (x, y) and SD of direction in degrees.
    """
    signal = np.zeros((len(xy), 3))  # x, y and strength
    bins = np.zeros(len(xy), np.int64)
    counts = np.zeros(_BINS)
    behind = 0
    for i in range(len(xy)):
        x, y = xy[i, 0] - origin[0], xy[i, 1] - origin[1]
        u, v = x / unit[0], y / unit[1]
        signal[i, 0], signal[i, 1], signal[i, 2], bins[i] = x, y, math.sqrt(u * u + v * v), -1
        if signal[i, 2] > faint and (x / noise[0]) ** 2 + (y / noise[1]) ** 2 > 1:
            place = math.degrees(math.atan2(v, u)) - _FIRST
            if 0 <= place < _BINS:
                bins[i] = int(place)
                counts[bins[i]] += 1
            else:
                behind += 1
    edges, found = _split_directions(counts)
    arms = np.zeros((found, 6))
    for arm in range(found):
        start, stop = edges[arm], edges[arm + 1]
        arms[arm, 0], _, variance = _moments(counts, start, stop)
        arms[arm, 5] = math.sqrt(variance)
        # Strays that the arm has absorbed must not bend it.
        middle = _median_bin(counts, start, stop)
        reach = int(max(_REACH, 1.5 * arms[arm, 5]))
        start, stop = max(start, middle - reach), min(stop, middle + reach + 1)
        _describe(signal, bins, start, stop, arms[arm])
    return arms, behind


@kernel
def _split_directions(counts: np.ndarray) -> tuple[np.ndarray, int]:
    """Cut at every dip of the smoothed counts, then undo the least convincing cut while any is."""
    density = np.zeros(_BINS)
    for offset in range(-_REACH, _REACH + 1):
        weight = math.exp(-0.5 * (offset / _SMOOTHING) ** 2)
        for b in range(max(0, -offset), min(_BINS, _BINS - offset)):
            density[b + offset] += weight * counts[b]
    edges = np.zeros(_BINS + 1, np.int64)
    found, held, falling = 0, 0.0, False
    for b in range(1, _BINS):
        held += counts[b - 1]
        if density[b] > density[b - 1] and falling and held > 0:
            found += 1
            edges[found], held = b, 0.0
        if density[b] != density[b - 1]:
            falling = density[b] < density[b - 1]
    if held + counts[-1] > 0:
        found += 1
    edges[found] = _BINS

    while found > 1:
        weakest, least = 0, 1.0
        for cut in range(1, found):
            evidence = _evidence(counts, density, edges[cut - 1], edges[cut], edges[cut + 1])
            if evidence < least:
                weakest, least = cut, evidence
        if weakest == 0:
            break
        for cut in range(weakest, found):
            edges[cut] = edges[cut + 1]
        found -= 1
    return edges, found


@kernel
def _evidence(counts: np.ndarray, density: np.ndarray, start: int, cut: int, stop: int) -> float:
    """Return over 1 if two groups are far apart, and have a wide gap or a sure valley between."""
    left, left_mean, left_variance = _moments(counts, start, cut)
    right, right_mean, right_variance = _moments(counts, cut, stop)
    lent = _BORROWED * (left_variance if left > right else right_variance)
    spread = math.sqrt((left * left_variance + lent) / (left + _BORROWED))
    spread += math.sqrt((right * right_variance + lent) / (right + _BORROWED))
    distance = right_mean - left_mean

    left_peak = right_peak = 0.0
    for b in range(start, cut):
        left_peak = max(left_peak, density[b])
    for b in range(cut, stop):
        right_peak = max(right_peak, density[b])
    peak, valley = min(left_peak, right_peak), density[cut - 1]
    # A Gaussian-weighted count has a variance of its mean over the root of two.
    errors = (peak - valley) / math.sqrt((peak + valley) / math.sqrt(2))
    gap = distance / (_LEAST_SEPARATION * spread)
    return min(distance / _LEAST_ANGLE, max(gap, errors / _VALLEY_ERRORS))


@kernel
def _moments(counts: np.ndarray, start: int, stop: int) -> tuple[float, float, float]:
    total = first = second = 0.0
    for b in range(start, stop):
        total += counts[b]
        first += counts[b] * b
        second += counts[b] * b * b
    mean = first / total
    return total, mean, second / total - mean**2 + 1 / 12


@kernel
def _median_bin(counts: np.ndarray, start: int, stop: int) -> int:
    left = _moments(counts, start, stop)[0] / 2 - counts[start]
    while left > 0:
        start += 1
        left -= counts[start]
    return start


@kernel
def _describe(signal: np.ndarray, bins: np.ndarray, start: int, stop: int, row: np.ndarray) -> None:
    """Take an arm's centre and SD from its points within a factor of two of the median strength."""
    rings = np.zeros(_RINGS + 1)
    tops = np.zeros(_RINGS + 1)
    for i in range(len(signal)):
        if start <= bins[i] < stop:
            ring = int(_RINGS * signal[i, 2] / (1 + signal[i, 2]))
            rings[ring] += 1
            tops[ring] = max(tops[ring], signal[i, 2])
    median = tops[_median_bin(rings, 0, _RINGS + 1)]
    used = 0
    for i in range(len(signal)):
        if start <= bins[i] < stop and median / 2 <= signal[i, 2] <= 2 * median:
            x, y = signal[i, 0], signal[i, 1]
            used += 1
            row[1] += x
            row[2] += y
            row[3] += x * x
            row[4] += y * y
    for axis in (1, 2):
        row[axis] /= used
        row[axis + 2] = math.sqrt(max(0.0, row[axis + 2] / used - row[axis] ** 2))
