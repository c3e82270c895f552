"""Convert between scale units and the transformed scale."""

from math import log10
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from misty._channels.transforms.logicle import LN10, Curve, logicle_curve
from misty._records.transforms import Arcsinh, Linear, Log, Logicle, Transform


def apply(values: ArrayLike, transform: Transform) -> np.ndarray:
    """Return scale values on the transformed scale, in float64."""
    x = np.array(values, np.float64)
    if placed := _placed_curve(transform):
        return np.asarray(placed.zero + placed.unit * placed.curve.position(x))
    apply_in_place(x, transform)
    return x


def apply_in_place(values: np.ndarray, transform: Transform) -> None:
    """Transform a contiguous float32 vector. Values that are not finite stay so."""
    if placed := _placed_curve(transform):
        placed.curve.move(values, placed.unit, placed.zero)
    elif isinstance(transform, Log):
        np.maximum(values, knee(transform), out=values, where=values > -np.inf)
        np.log10(values, out=values, where=values > 0)
        values *= transform.stretch
    elif isinstance(transform, Linear):
        values *= transform.span / transform.top


def invert(values: ArrayLike, transform: Transform) -> np.ndarray:
    """Return transformed values in scale units, in float64."""
    y = np.array(values, np.float64)
    if placed := _placed_curve(transform):
        return np.asarray(placed.curve.value((y - placed.zero) / placed.unit))
    if isinstance(transform, Log):
        return np.asarray(10 ** (y / transform.stretch))
    if isinstance(transform, Linear):
        return np.asarray(y * transform.top / transform.span)
    return y


def knee(transform: Transform) -> float:
    """Return the value below which the transform no longer spreads values by their ratio."""
    if placed := _placed_curve(transform):
        return placed.curve.knee
    return transform.top / 10**transform.decades if isinstance(transform, Log) else 0.0


class _PlacedCurve(NamedTuple):
    curve: Curve
    unit: float  # The length of the curve's unit on the transformed scale.
    zero: float  # Where its zero lies there.


def _placed_curve(transform: Transform) -> _PlacedCurve | None:
    """Return the curve of a transform that bends through zero."""
    if isinstance(transform, Arcsinh):
        return _PlacedCurve(Curve(transform.cofactor), 1.0, 0.0)
    if isinstance(transform, Log) and transform.cofactor:
        curve, zero = Curve(transform.cofactor), log10(transform.cofactor / 2)
    elif isinstance(transform, Logicle):
        curve = logicle_curve(transform.top, transform.width, transform.decades)
        zero = transform.width + transform.negative_decades
    else:
        return None
    return _PlacedCurve(curve, transform.stretch / LN10, transform.stretch * zero)
