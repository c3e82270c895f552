"""Tell which events lie inside a gate's shape."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from misty._gating.drawn.scales import grid_steps, positions, to_position
from misty._gating.gates import in_polygon
from misty._records.gates import (
    CurlyQuadrant,
    DrawnGate,
    GateAxis,
    GateBox,
    GateEllipsoid,
    GatePolygon,
    GateScale,
    GridEllipse,
    GridPolygon,
)

ELLIPSE_STEPS = 256  # FlowJo keeps ellipses and curly quadrants in the pixels of a plot.
BEND = 0.001  # A curly arm has moved by BEND · d² at d steps from the centre, as in CytoML.


def inside_shape(gate: DrawnGate, values: Sequence[np.ndarray]) -> np.ndarray:
    """Return the mask of the events in the shape, given their float64 values on each axis."""
    shape = gate.shape
    if isinstance(shape, GridPolygon):
        return _in_grid_polygon(shape, values, scales_of(gate.axes))
    if isinstance(shape, GridEllipse):
        return _in_grid_ellipse(shape, values, scales_of(gate.axes))
    if isinstance(shape, CurlyQuadrant):
        return _in_curly_quadrant(shape, values, scales_of(gate.axes))
    if isinstance(shape, GateBox) and shape.on_values:
        return _in_box(shape, values)
    places = [positions(column, axis) for column, axis in zip(values, gate.axes, strict=True)]
    if isinstance(shape, GatePolygon):
        if not shape.steps:
            return in_polygon(places[0], places[1], shape.vertices)
        corners = np.floor(np.array(shape.vertices) * shape.steps)
        x, y = (np.clip(np.floor(place * shape.steps), 0, shape.steps - 1) for place in places)
        return _look_up(_cells_in(corners, shape.steps), x, y)
    if isinstance(shape, GateEllipsoid):
        offsets = np.stack(places, axis=1) - shape.mean
        distances = np.einsum("ij,ij->i", offsets @ np.linalg.inv(shape.covariance), offsets)
        return distances <= shape.distance_squared
    assert isinstance(shape, GateBox)
    return _in_box(shape, places)


def scales_of(axes: Sequence[GateAxis]) -> list[GateScale]:
    """Return the scales of a shape on FlowJo's grid, which the reader gives to both its axes."""
    return [axis.scale for axis in axes if axis.scale]


def _in_box(box: GateBox, columns: Sequence[np.ndarray]) -> np.ndarray:
    inside = np.ones(len(columns[0]), bool)
    for column, (low, high) in zip(columns, box.limits, strict=True):
        if low is not None:
            inside &= column >= low
        if high is not None:
            inside &= column <= high if box.on_values else column < high
    return inside


def _event_steps(values: np.ndarray, scale: GateScale, steps: int) -> np.ndarray:
    """Return the steps of events. Those off the scale are piled on its ends; NaN stays."""
    return np.clip(grid_steps(values, scale, steps), 0, steps - (scale.kind != "biex"))


def _in_grid_polygon(
    polygon: GridPolygon, values: Sequence[np.ndarray], scales: Sequence[GateScale]
) -> np.ndarray:
    x, y = (_event_steps(v, scale, polygon.steps) for v, scale in zip(values, scales, strict=True))
    return _look_up(_polygon_cells(polygon, *scales), x, y)


@lru_cache(maxsize=64)
def _polygon_cells(polygon: GridPolygon, x_scale: GateScale, y_scale: GateScale) -> np.ndarray:
    xs, ys = np.array(polygon.vertices).T
    xs, ys = grid_steps(xs, x_scale, polygon.steps), grid_steps(ys, y_scale, polygon.steps)
    return _cells_in(np.column_stack([xs, ys]), polygon.steps)


def _cells_in(corners: np.ndarray, steps: int) -> np.ndarray:
    """Return which cells of a grid are in a polygon, as a square array indexed by x and y."""
    first, last = np.clip([corners.min(axis=0), corners.max(axis=0)], 0, steps).astype(int)
    across, up = slice(first[0], last[0] + 1), slice(first[1], last[1] + 1)
    x, y = np.mgrid[across, up]
    cells = np.zeros((steps + 1, steps + 1), bool)
    cells[across, up] = in_polygon(x.ravel(), y.ravel(), corners.tolist()).reshape(x.shape)
    return cells


def _look_up(cells: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    cell = x * len(cells) + y
    unknown = np.isnan(cell)
    cell[unknown] = 0
    return cells.take(cell.astype(np.intp)) & ~unknown


def _in_grid_ellipse(
    ellipse: GridEllipse, values: Sequence[np.ndarray], scales: Sequence[GateScale]
) -> np.ndarray:
    x, y = (_event_steps(v, scale, ELLIPSE_STEPS) for v, scale in zip(values, scales, strict=True))
    (x0, y0), (x1, y1) = ellipse.foci
    to_foci = np.sqrt((x - x0) ** 2 + (y - y0) ** 2) + np.sqrt((x - x1) ** 2 + (y - y1) ** 2)
    return to_foci <= ellipse.length + 1  # The steps at both its ends are inside.


def _in_curly_quadrant(
    quadrant: CurlyQuadrant, values: Sequence[np.ndarray], scales: Sequence[GateScale]
) -> np.ndarray:
    x, y = (
        ELLIPSE_STEPS * (on_plot(column, scale) - on_plot(np.array([centre]), scale))
        for column, scale, centre in zip(values, scales, quadrant.centre, strict=True)
    )
    right = x >= BEND * np.maximum(y, 0) ** 2
    upper = y >= BEND * np.maximum(x, 0) ** 2
    return (right == quadrant.right) & (upper == quadrant.upper) & ~np.isnan(x + y)


def on_plot(values: np.ndarray, scale: GateScale) -> np.ndarray:
    return np.clip(
        to_position(np.maximum(values, 0) if scale.kind == "log" else values, scale), 0, 1
    )
