"""The exact edge of a gate that its vendor tests on a grid: a staircase around its cells."""

import numpy as np

from misty._gating.drawn.outlines import FAR
from misty._gating.drawn.scales import step_starts, to_value
from misty._gating.drawn.shapes import ELLIPSE_STEPS, inside_shape, scales_of
from misty._records.gates import DrawnGate, GatePolygon, GridEllipse, GridPolygon

Corner = tuple[int, int]


def staircase_of(gate: DrawnGate) -> np.ndarray | None:
    """Return a polygon in values that holds the same events, or None if there is no grid."""
    shape, scales = gate.shape, scales_of(gate.axes)
    if isinstance(shape, GatePolygon) and shape.steps:
        starts = [to_value(np.arange(1, shape.steps) / shape.steps, scale) for scale in scales]
    elif isinstance(shape, GridPolygon | GridEllipse):
        steps = shape.steps if isinstance(shape, GridPolygon) else ELLIPSE_STEPS
        starts = [step_starts(scale, steps) for scale in scales]
    else:
        return None
    xs, ys = (np.concatenate([[-FAR], own, [FAR]]) for own in starts)
    x, y = np.meshgrid((xs[:-1] + xs[1:]) / 2, (ys[:-1] + ys[1:]) / 2, indexing="ij")
    corners = np.array(_trace(inside_shape(gate, [x.ravel(), y.ravel()]).reshape(x.shape)))
    if not len(corners):
        return np.array([(FAR, FAR), (2 * FAR, FAR), (FAR, 2 * FAR)])
    # A value exactly at the start of a step is in that step, not on an edge.
    xs, ys = (edges - 1e-9 * np.abs(edges) - 1e-9 for edges in (xs, ys))
    return np.column_stack([xs[corners[:, 0]], ys[corners[:, 1]]])


def _trace(cells: np.ndarray) -> list[Corner]:
    """Return one path around all the cells, which holds them by the even-odd rule."""
    padded = np.pad(cells, 1)
    # The path turns where an odd number of the four cells at a corner is inside.
    turns = np.argwhere(padded[1:, 1:] ^ padded[:-1, 1:] ^ padded[1:, :-1] ^ padded[:-1, :-1])
    corners: list[Corner] = [(x, y) for x, y in turns.tolist()]
    partners = []  # Along each column, and then along each row, the turns pair up in order.
    for ordered in (corners, sorted(corners, key=lambda corner: corner[::-1])):
        pairs = dict(zip(ordered[::2], ordered[1::2], strict=True))
        partners.append(pairs | {end: start for start, end in pairs.items()})
    path: list[Corner] = []
    visited: set[Corner] = set()
    for start in corners:
        loop, corner = [], start
        while corner not in visited:
            visited.add(corner)
            loop.append(corner)
            corner = partners[len(loop) % 2][corner]
        if loop:  # The way to a further loop is walked back, which cancels it.
            path += [*loop, start, *path[:1]]
    return path
