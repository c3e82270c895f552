"""Convert between values and positions on the scales that gates are drawn on."""

from functools import lru_cache

import numpy as np

from misty._channels.transforms.logicle import LN10, logicle_curve
from misty._gating.drawn.kernels import count_edges
from misty._numerics.arrays import frozen
from misty._records.gates import GateAxis, GateScale

BIEX_ENTRIES = 4096
_MOST_STEPS = 100
# How far before its position a step of FlowJo's grid begins. It rounds to the nearest step on these
# scales, and down on biex. Its rule for the others is not known: halfway between fits its counts.
_STEP_LEADS = {"linear": 0.5, "log": 0.5}
_UNKNOWN_LEAD = 0.25


def positions(values: np.ndarray, axis: GateAxis) -> np.ndarray:
    """Return where values lie on an axis, within its bounds."""
    if axis.scale is not None:
        if axis.scale.kind == "log" and axis.bounds[0] is not None:
            values = np.maximum(values, 0)
        values = to_position(values, axis.scale)
    return values if axis.bounds == (None, None) else np.clip(values, *axis.bounds)


def to_position(values: np.ndarray, scale: GateScale) -> np.ndarray:
    """Return float64 positions. On a log scale, a negative value has none: NaN."""
    x = np.asarray(values, np.float64)
    span = (scale.decades + scale.negative) * LN10
    zero = (scale.width + scale.negative) * LN10
    match scale.kind:
        case "linear":
            return (x - scale.bottom) / (scale.top - scale.bottom)
        case "log":
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.log10(x / scale.top) / scale.decades + 1
        case "arcsinh":
            return (np.arcsinh(x / _cofactor(scale)) + zero) / span
        case "logicle":
            moved = x.copy()
            logicle_curve(scale.top, scale.width, scale.decades).move(moved, 1.0, zero)
            return moved / span
        case "hyperlog":
            return (np.copysign(_hyperlog_root(np.abs(x), scale), x) + zero) / span
        case "biex":
            return np.interp(x, biex_table(scale), np.linspace(0, 1, BIEX_ENTRIES + 1))


def to_value(places: np.ndarray, scale: GateScale) -> np.ndarray:
    """Undo `to_position`."""
    y = np.asarray(places, np.float64)
    from_zero = (y * (scale.decades + scale.negative) - scale.width - scale.negative) * LN10
    match scale.kind:
        case "linear":
            return scale.bottom + y * (scale.top - scale.bottom)
        case "log":
            return scale.top * 10 ** ((y - 1) * scale.decades)
        case "arcsinh":
            return _cofactor(scale) * np.sinh(from_zero)
        case "logicle":
            return logicle_curve(scale.top, scale.width, scale.decades).value(from_zero)
        case "hyperlog":
            slope, unit = _hyperlog_terms(scale)
            size = np.abs(from_zero)
            return np.copysign(unit * (np.expm1(size) + slope * size), from_zero)
        case "biex":
            return np.interp(y, np.linspace(0, 1, BIEX_ENTRIES + 1), biex_table(scale))


def grid_steps(values: np.ndarray, scale: GateScale, steps: int) -> np.ndarray:
    """Return the whole step at which FlowJo puts each value. Steps may lie off the grid."""
    if scale.kind == "biex":
        return count_edges(frozen(values, np.float64), step_starts(scale, steps))
    if scale.kind == "log":
        values = np.maximum(values, np.finfo(np.float32).tiny)
    return np.floor(to_position(values, scale) * steps + _STEP_LEADS.get(scale.kind, _UNKNOWN_LEAD))


def step_starts(scale: GateScale, steps: int) -> np.ndarray:
    """Return the value at which each step of events begins, from the second to the last."""
    if scale.kind == "biex":  # Its last entry is a step of its own.
        return biex_table(scale)[-(-np.arange(1, steps + 1) * BIEX_ENTRIES // steps)]
    return to_value(
        (np.arange(1, steps) - _STEP_LEADS.get(scale.kind, _UNKNOWN_LEAD)) / steps, scale
    )


@lru_cache(maxsize=256)
def biex_table(scale: GateScale) -> np.ndarray:
    """Return the value at each entry of FlowJo's biexponential axis, from its start to its end."""
    below, above = scale.negative + scale.width / 2, scale.decades - scale.width / 2
    zero = min(int(BIEX_ENTRIES * below / (below + above)), BIEX_ENTRIES // 2)
    decades = BIEX_ENTRIES * below / zero if zero else above
    width, rise = scale.width / (2 * decades), decades * LN10
    low, high = 0.0, rise  # The rate of the negative term, at which the curve is straight at zero.
    for _ in range(_MOST_STEPS):
        fall = (low + high) / 2
        is_low = 2 * np.log(fall / rise) + width * (rise + fall) < 0
        low, high = (fall, high) if is_low else (low, fall)
    place = np.arange(zero, BIEX_ENTRIES + 1) / (BIEX_ENTRIES + 1)
    curve = np.exp(rise * place) - np.exp((rise + fall) * (width + below / decades) - fall * place)
    upper = scale.top * np.exp(-rise) * (curve - curve[0])
    return np.concatenate([-upper[zero:0:-1], upper])


def _cofactor(scale: GateScale) -> float:
    return scale.top / float(np.sinh(scale.decades * LN10))


def _hyperlog_terms(scale: GateScale) -> tuple[float, float]:
    """Return s and u, such that the value at t natural logs from zero is u (expm1(t) + s t)."""
    slope = 10**scale.width / (scale.width * LN10)
    end = (scale.decades - scale.width) * LN10
    return slope, scale.top / float(np.expm1(end) + slope * end)


def _hyperlog_root(sizes: np.ndarray, scale: GateScale) -> np.ndarray:
    slope, unit = _hyperlog_terms(scale)
    finite = np.isfinite(sizes)
    target = np.where(finite, sizes, 0) / unit
    # The curve is convex and both guesses are too high, so Newton's steps cannot overshoot.
    t = np.minimum(np.log1p(target), target / (1 + slope))
    for _ in range(_MOST_STEPS):
        step = (np.expm1(t) + slope * t - target) / (np.exp(t) + slope)
        t -= step
        if np.all(np.abs(step) <= 1e-9 * t):
            break
    return np.where(finite, t, sizes)
