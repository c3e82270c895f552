"""Move and stretch a gate along its axes."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from misty._gating.drawn.scales import to_position, to_value
from misty._gating.drawn.shapes import ELLIPSE_STEPS
from misty._records.gates import (
    CurlyQuadrant,
    DrawnGate,
    GateBox,
    GateEllipsoid,
    GatePolygon,
    GateShape,
    GridEllipse,
    GridPolygon,
    Numbers,
)

_EDGE = 0.01  # A limit this near to the end of an axis was meant to take in all beyond it.
_FAR = 1e30  # A limit that stands for no limit.


def moved_gate(gate: DrawnGate, gains: np.ndarray, shifts: np.ndarray) -> DrawnGate:
    """Return the gate with each position p on axis i at p · gains[i] + shifts[i]."""
    return replace(gate, shape=_Move(gate, gains, shifts).shape())


class _Move:
    def __init__(self, gate: DrawnGate, gains: np.ndarray, shifts: np.ndarray) -> None:
        self.gate, self.gains, self.shifts = gate, gains, shifts

    def shape(self) -> GateShape:
        shape = self.gate.shape
        if isinstance(shape, GateBox):
            move = self.value if shape.on_values else self.position
            limits = tuple(
                (None if low is None else move(low, at), None if high is None else move(high, at))
                for at, (low, high) in enumerate(shape.limits)
            )
            return replace(shape, limits=limits)
        if isinstance(shape, GatePolygon):
            vertices = [(self.position(x, 0), self.position(y, 1)) for x, y in shape.vertices]
            return replace(shape, vertices=tuple(vertices))
        if isinstance(shape, GridPolygon):
            vertices = [(self.value(x, 0), self.value(y, 1)) for x, y in shape.vertices]
            return replace(shape, vertices=tuple(vertices))
        if isinstance(shape, CurlyQuadrant):
            return replace(
                shape, centre=(self.value(shape.centre[0], 0), self.value(shape.centre[1], 1))
            )
        if isinstance(shape, GateEllipsoid):
            covariance = np.array(shape.covariance) * np.outer(self.gains, self.gains)
            (mean,) = _rows([shape.mean * self.gains + self.shifts])
            return GateEllipsoid(mean, _rows(covariance), shape.distance_squared)
        if isinstance(shape, GridEllipse):  # It keeps its shape, which foci could not describe.
            centre = np.mean(shape.foci, axis=0)
            step = centre * (self.gains - 1) + self.shifts * ELLIPSE_STEPS
            return replace(shape, foci=_rows(shape.foci + step))
        return shape

    def position(self, position: float, axis: int) -> float:
        low, high = self.gate.axes[axis].bounds
        if low is not None and position <= low + _EDGE:
            return position
        if position >= (_FAR if high is None else high - _EDGE):
            return position
        return float(position * self.gains[axis] + self.shifts[axis])

    def value(self, value: float, axis: int) -> float:
        scale = self.gate.axes[axis].scale
        if scale is None:
            return self.position(value, axis)
        position = float(to_position(np.array([value]), scale)[0])
        if not _EDGE < position < 1 - _EDGE:
            return value
        return float(to_value(np.array(self.position(position, axis)), scale))


def _rows(points: Sequence[np.ndarray] | np.ndarray) -> tuple[Numbers, ...]:
    return tuple(map(tuple, np.array(points).tolist()))
