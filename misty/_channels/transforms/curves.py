"""Convert between scale units and the transformed scale.

A transform is a plain record, stored with the events that it made:

    {name: none}
    {name: linear, top, span}                               span · x / top
    {name: arcsinh, cofactor}                               asinh(x / cofactor)
    {name: log, top, decades}                               log10 x, from top down by `decades`
    {name: logicle, top, width, decades, negative_decades}  Gating-ML's value times M + A

A log with a `cofactor` c is log10((x + √(x² + c²)) / 2): the same above 5c, and shorter below.
Beside arcsinh channels, log and logicle carry `stretch`: the length of a decade, ln 10.
"""

from collections.abc import Mapping
from math import log10
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from misty._channels.transforms.logicle import LN10, Curve, logicle_curve

Transform = Mapping[str, Any]


def apply(values: ArrayLike, transform: Transform) -> np.ndarray:
    """Return scale values on the transformed scale, in float64."""
    x = np.array(values, np.float64)
    if _is_curved(transform):
        curve, unit, zero = _curve(transform)
        return np.asarray(zero + unit * curve.position(x))
    apply_in_place(x, transform)
    return x


def apply_in_place(values: np.ndarray, transform: Transform) -> None:
    """Transform a contiguous float32 vector. Values that are not finite stay so."""
    if _is_curved(transform):
        curve, unit, zero = _curve(transform)
        curve.move(values, unit, zero)
    elif transform["name"] == "log":
        np.maximum(values, knee(transform), out=values, where=values > -np.inf)
        np.log10(values, out=values, where=values > 0)
        values *= transform.get("stretch", 1.0)
    elif transform["name"] == "linear":
        values *= transform["span"] / transform["top"]


def invert(values: ArrayLike, transform: Transform) -> np.ndarray:
    """Return transformed values in scale units, in float64."""
    y = np.array(values, np.float64)
    if _is_curved(transform):
        curve, unit, zero = _curve(transform)
        return np.asarray(curve.value((y - zero) / unit))
    if transform["name"] == "log":
        return np.asarray(10 ** (y / transform.get("stretch", 1.0)))
    if transform["name"] == "linear":
        return np.asarray(y * transform["top"] / transform["span"])
    return y


def knee(transform: Transform) -> float:
    """Return the value below which the transform no longer spreads values by their ratio."""
    if _is_curved(transform):
        return _curve(transform)[0].knee
    return transform["top"] / 10 ** transform["decades"] if transform["name"] == "log" else 0.0


def _is_curved(transform: Transform) -> bool:
    return "cofactor" in transform or "width" in transform


def _curve(transform: Transform) -> tuple[Curve, float, float]:
    """Return the curve, the length of its unit, and where its zero lies."""
    if transform["name"] == "arcsinh":
        return Curve(transform["cofactor"]), 1.0, 0.0
    if transform["name"] == "log":
        curve, zero = Curve(transform["cofactor"]), log10(transform["cofactor"] / 2)
    else:
        curve = logicle_curve(transform["top"], transform["width"], transform["decades"])
        zero = transform["width"] + transform["negative_decades"]
    decade = transform.get("stretch", 1.0)
    return curve, decade / LN10, decade * zero
