"""A gate's edge in compensated values, which is the same edge on whatever scale it is shown."""

import numpy as np

from misty._gating.drawn.scales import to_position, to_value
from misty._gating.drawn.shapes import BEND, ELLIPSE_STEPS, on_plot, scales_of
from misty._records.gates import (
    CurlyQuadrant,
    DrawnGate,
    GateAxis,
    GateBox,
    GateEllipsoid,
    GatePolygon,
    GridEllipse,
    GridPolygon,
    Limits,
)

FAR = 1e12  # Beyond every event.
_POINTS = 200  # Along a whole edge.


def limits_of(gate: DrawnGate) -> tuple[Limits, ...]:
    """Return a box's limits as values."""
    assert isinstance(gate.shape, GateBox)
    if gate.shape.on_values:
        return gate.shape.limits
    limits = []
    for (low, high), axis in zip(gate.shape.limits, gate.axes, strict=True):
        start, end = axis.bounds
        open_below = low is None or (start is not None and low <= start)
        open_above = high is None or high > (FAR if end is None else end)
        ends = _values(np.array([low or 0, high or 0]), axis).tolist()
        limits.append((None if open_below else ends[0], None if open_above else ends[1]))
    return tuple(limits)


def outline_of(gate: DrawnGate) -> np.ndarray | None:
    """Return the edge of a gate on two axes as (points, 2) values. Open sides lie at ±FAR."""
    if len(gate.axes) != 2:
        return None
    if isinstance(gate.shape, GateBox):
        (left, right), (bottom, top) = (
            (-FAR if low is None else low, FAR if high is None else high)
            for low, high in limits_of(gate)
        )
        return np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
    places = _edge(gate)
    return np.column_stack([_values(places[:, at], axis) for at, axis in enumerate(gate.axes)])


def _values(places: np.ndarray, axis: GateAxis) -> np.ndarray:
    with np.errstate(all="ignore"):
        values = places if axis.scale is None else to_value(places, axis.scale)
    return np.clip(values, -FAR, FAR)


def _edge(gate: DrawnGate) -> np.ndarray:
    """Return positions along the edge."""
    shape, scales = gate.shape, scales_of(gate.axes)
    angles = np.linspace(0, 2 * np.pi, _POINTS, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    if isinstance(shape, GateEllipsoid):
        variances, directions = np.linalg.eigh(shape.covariance)
        radii = np.sqrt(np.abs(variances * shape.distance_squared))
        return shape.mean + (circle * radii) @ directions.T
    if isinstance(shape, GridEllipse):
        first, second = np.array(shape.foci)
        along = second - first
        turn, major = np.arctan2(along[1], along[0]), (shape.length + 1) / 2
        radii = np.array([major, np.sqrt(major**2 - along @ along / 4)])
        rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        return ((first + second) / 2 + (circle * radii) @ rotation) / ELLIPSE_STEPS
    if isinstance(shape, CurlyQuadrant):
        centre = [on_plot(np.array([v]), s)[0] for v, s in zip(shape.centre, scales, strict=True)]
        return _curly_edge(np.array(centre), shape)
    if isinstance(shape, GridPolygon):
        columns = zip(np.array(shape.vertices).T, scales, strict=True)
        corners = np.column_stack([to_position(values, scale) for values, scale in columns])
        return _subdivided(np.nan_to_num(corners, neginf=0))
    assert isinstance(shape, GatePolygon)
    return _subdivided(np.array(shape.vertices))


def _subdivided(corners: np.ndarray) -> np.ndarray:
    parts = max(_POINTS // len(corners), 1)
    edges = np.linspace(corners, np.roll(corners, -1, axis=0), parts, endpoint=False, axis=1)
    return edges.reshape(-1, 2)


def _curly_edge(centre: np.ndarray, quadrant: CurlyQuadrant) -> np.ndarray:
    out = np.linspace(0, 1, _POINTS // 4)
    bent = BEND * ELLIPSE_STEPS * out**2
    level = np.column_stack([out, bent] if quadrant.right else [-out, 0 * out])
    upright = np.column_stack([bent, out] if quadrant.upper else [0 * out, -out])
    corner = [1 if quadrant.right else -1, 1 if quadrant.upper else -1]
    return np.clip(centre + np.vstack([level, corner, upright[::-1]]), 0, 1)
