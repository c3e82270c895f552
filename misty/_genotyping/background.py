"""Where signal starts from, and how large the noise is.

Every length here is a multiple of an axis's own noise or range, so no call depends on the units.
Pairs are plain floats: on a plate, NumPy's overhead would cost more than all the arithmetic.
"""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from misty._genotyping.background_kernels import lowest_cluster, measure_axis
from misty._genotyping.calls import Pair

# Points this near the background, as a share of full signal, are background too.
NEAR = 0.25
# An axis that shows only noise must not be stretched until its noise looks like signal. So full
# signal is at least half the background's level, within these multiples of the noise.
_FEWEST_SD, _MOST_SD = 8, 18
# Clean controls differ by no more SD than this.
_CONTROL_SCATTER = 4
# With fewer wells, those that are neighbours on one axis often belong to different clusters.
_FEW = 24


class Background(NamedTuple):
    """A place to measure signal from. A "corner" is no cluster, only the least x and least y."""

    source: Literal["controls", "cloud", "corner"]
    centre: Pair
    size: int


class PlateSurvey(NamedTuple):
    """Each axis's noise (an SD), low end, least plausible full signal and rough range."""

    noise: Pair
    low: Pair
    least_unit: Pair
    unit: Pair


def survey(xy: np.ndarray) -> PlateSurvey:
    orders = xy.T.copy().argsort()
    axes = [measure_axis(xy, orders, axis) for axis in (0, 1)]
    # Where no axis so much as doubles, the level is an offset and says little about the signal.
    fold = max(
        (high - low) / max(abs(low), high - low) if high > low else 0 for _, low, high in axes
    )
    bounds = _noise_of_nearest(xy) if len(xy) < _FEW else (math.inf, math.inf)
    figures = []
    for axis, (noise, low, high) in enumerate(axes):
        noise = min(noise, bounds[axis]) or _resolution(xy[orders[axis], axis])
        least_unit = min(max(fold * abs(low) / 2, _FEWEST_SD * noise), _MOST_SD * noise)
        figures.append((noise, low, least_unit, max(high - low, least_unit)))
    return PlateSurvey._make(zip(*figures, strict=True))


def _noise_of_nearest(xy: np.ndarray) -> Pair:
    """Bound the noise by the differences between nearest wells, which shrink as the root of n."""
    differences = np.abs(xy[:, None] - xy)
    span = np.ptp(xy, axis=0)
    distances = np.sum((differences / np.where(span > 0, span, 1)) ** 2, axis=2)
    np.fill_diagonal(distances, np.inf)
    nearest = differences[np.arange(len(xy)), distances.argmin(axis=1)]
    x, y = np.median(nearest, axis=0) * math.sqrt(len(xy))
    return float(x), float(y)


def _resolution(ascending: np.ndarray) -> float:
    """Stand in for the noise of values so coarsely rounded that most neighbours are equal."""
    steps = np.diff(ascending)
    if not steps.any():
        return float(abs(ascending[0])) or 1.0
    return float(min(steps[steps > 0].min() / 2, steps.sum() / _MOST_SD))


def backgrounds(
    samples: np.ndarray, controls: np.ndarray, axes: PlateSurvey
) -> Iterator[Background]:
    """Yield the places that the background may be at, the most trustworthy first."""
    near = NEAR * axes.unit[0], NEAR * axes.unit[1]
    if len(controls):
        reach = larger(near, (_CONTROL_SCATTER * axes.noise[0], _CONTROL_SCATTER * axes.noise[1]))
        centre, size, _ = lowest_cluster(controls, axes.low, axes.unit, reach)
        yield Background("controls", centre, size)
    centre, size, distance = lowest_cluster(samples, axes.low, axes.unit, near)
    if distance < NEAR:
        yield Background("cloud", centre, size)
    # The outermost well is either a genotype of its own or a freak.
    yield Background("corner", (float(samples[:, 0].min()), float(samples[:, 1].min())), 0)
    yield Background("corner", axes.low, 0)


def larger(first: Pair, second: Pair) -> Pair:
    return max(first[0], second[0]), max(first[1], second[1])
