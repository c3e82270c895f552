"""The logicle scale of Gating-ML 2.0, measured from its zero in natural-log units.

A point t above zero stands for the value knee · (expm1(t) − p² expm1(−t/p)) / (1 + p). Near zero
that is knee · t, and with a width of 0 (p = 1) it is knee · sinh(t): arcsinh is a logicle too.
"""

from functools import lru_cache
from math import log, log10
from typing import NamedTuple

import numpy as np

LN10 = log(10)
LOGICLE_DECADES = 4.5
LOGICLE_WIDTH = 1.0
_DOUBLINGS = 160  # A table reaches the largest float32 for any knee above 1e-9.
_MOST_STEPS = 100


class Curve(NamedTuple):
    knee: float  # The arcsinh cofactor that has the same slope at zero.
    p: float = 1.0

    def value(self, t: np.ndarray) -> np.ndarray:
        return np.copysign(self.knee * _growth(np.abs(t), self.p), t)

    def position(self, x: np.ndarray) -> np.ndarray:
        finite = np.isfinite(x)
        t = _solve(np.where(finite, np.abs(x), 0) / self.knee, self.p)
        return np.where(finite, np.copysign(t, x), x)

    def move(self, values: np.ndarray, unit: float, zero: float) -> None:
        """Replace float32 values by zero + unit · position, to float32's precision."""
        # Planning a run needs the curves' constants, and should not wait for numba.
        from misty._channels.transforms.kernels import CELL_BITS, follow_curve

        follow_curve(values, _pieces(self.p, unit, CELL_BITS), float(self.knee), float(zero))


@lru_cache(maxsize=256)
def logicle_curve(top: float, width: float, decades: float) -> Curve:
    """Return the curve of Gating-ML's T, W and M."""
    low, high = 1.0, 10.0**width  # p solves W = 2p log10(p) / (p + 1), which rises with p.
    for _ in range(_MOST_STEPS):
        p = (low + high) / 2
        low, high = (p, high) if 2 * p * log10(p) / (p + 1) < width else (low, p)
    return Curve(top / float(_growth(np.array((decades - width) * LN10), p)), p)


def _growth(t: np.ndarray, p: float) -> np.ndarray:
    return (np.expm1(t) - p * p * np.expm1(-t / p)) / (1 + p)


def _slope(t: np.ndarray, p: float) -> np.ndarray:
    return (np.exp(t) + p * np.exp(-t / p)) / (1 + p)


def _solve(growth: np.ndarray, p: float) -> np.ndarray:
    # The curve is convex and both guesses are too high, so Newton's steps cannot overshoot.
    t = np.minimum(growth, np.log1p(growth * (1 + p)))
    for _ in range(_MOST_STEPS):
        step = (_growth(t, p) - growth) / _slope(t, p)
        t = t - step
        if np.all(np.abs(step) <= 1e-9 * t):  # The next step would be its square.
            break
    return t


@lru_cache(maxsize=64)
def _pieces(p: float, unit: float, cell_bits: int) -> np.ndarray:
    """Return the cubics that match position and slope at both ends of each cell."""
    doubling, part = np.divmod(np.arange((_DOUBLINGS << cell_bits) + 1), 1 << cell_bits)
    nodes = np.ldexp(1 + part / (1 << cell_bits), doubling) - 1
    t = _solve(nodes, p)
    rise, run, slope = np.diff(t), np.diff(nodes), 1 / _slope(t, p)
    left, right = slope[:-1] * run, slope[1:] * run
    cubic = [t[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise]
    return unit * np.stack(cubic, axis=1)
