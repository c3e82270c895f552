"""Kernels that measure a plate's axes, and find its lowest cluster."""

import math

import numpy as np

from misty._genotyping.calls import Pair
from misty._numerics.jit import kernel

# A third of the differences between two normal draws are smaller than this many SD.
_THIRD_OF_DIFFERENCES = 0.609
# The middle quarter of a normal distribution is this many SD wide.
_QUARTER_OF_NORMAL = 0.637
_MOST_STEPS = 20


@kernel
def measure_axis(xy: np.ndarray, orders: np.ndarray, axis: int) -> tuple[float, float, float]:
    """Return an axis's noise (an SD), low end and high end. `orders` sorts each axis."""
    n, own, other = len(xy), orders[axis], orders[1 - axis]
    # Points that are near on the other axis mostly share a cluster, and differ by noise alone.
    lag = 1 + n // 32
    differences = np.zeros(n - lag)
    for i in range(n - lag):
        differences[i] = abs(xy[other[i + lag], axis] - xy[other[i], axis])
    noise = _select(differences, n - lag, (n - lag) // 3) / _THIRD_OF_DIFFERENCES

    # Where clusters lie side by side they do not, and the densest quarter is the better guide.
    quarter = max(2, n // 4)
    luck = 1 + 3 / quarter  # Among few points, some quarter is narrow by chance.
    for i in range(n - quarter):
        width = xy[own[i + quarter], axis] - xy[own[i], axis]
        noise = min(noise, luck * width / _QUARTER_OF_NORMAL)

    # One freak well in a plate, or one droplet in a thousand, must not set an end.
    freaks = (n >= 24) + n // 1000
    return noise, xy[own[freaks], axis], xy[own[n - 1 - freaks], axis]


@kernel
def first_rise(xy: np.ndarray, axis: int, origin: float, noise_reach: float) -> float:
    """Return the ninth decile of the signals that stand well out from the noise, or else barely."""
    amplified = np.zeros(len(xy))
    for least in (2 * noise_reach, noise_reach):
        count = 0
        for i in range(len(xy)):
            amplified[count] = xy[i, axis] - origin
            count += amplified[count] > least
        if count:
            return _select(amplified, count, int(0.9 * (count - 1)))
    return 0.0


@kernel
def _select(values: np.ndarray, count: int, rank: int) -> float:
    """Return the value of a rank among the first `count`, reordering them (Hoare's method)."""
    left, right = 0, count - 1
    while left < right:
        pivot, i, j = values[rank], left, right
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        left, right = (i if j < rank else left), (j if rank < i else right)
    return values[rank]


@kernel
def lowest_cluster(
    xy: np.ndarray, corner: Pair, unit: Pair, reach: Pair
) -> tuple[Pair, int, float]:
    """Move an ellipse from the point nearest the corner to the centre of the points within it.

    Return where it rests, how many it holds, and the first point's distance from the corner.
    """
    x, y, nearest = xy[0, 0], xy[0, 1], math.inf
    for i in range(len(xy)):
        square = ((xy[i, 0] - corner[0]) / unit[0]) ** 2 + ((xy[i, 1] - corner[1]) / unit[1]) ** 2
        if square < nearest:
            x, y, nearest = xy[i, 0], xy[i, 1], square
    distance = max((x - corner[0]) / unit[0], (y - corner[1]) / unit[1])
    held = 0
    for _ in range(_MOST_STEPS):
        count, sum_x, sum_y = 0, 0.0, 0.0
        for i in range(len(xy)):
            dx, dy = xy[i, 0] - x, xy[i, 1] - y
            if (dx / reach[0]) ** 2 + (dy / reach[1]) ** 2 <= 1:
                count, sum_x, sum_y = count + 1, sum_x + dx, sum_y + dy
        if count in (0, held):
            break
        x, y, held = x + sum_x / count, y + sum_y / count, count
    return (x, y), held, distance
