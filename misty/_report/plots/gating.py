"""Find the few rectangles that would gate a group of events by hand."""

from typing import NamedTuple

import numpy as np

from misty._report.plots.cloud import Cloud
from misty._report.plots.raster import PIXELS

# For each gate in turn: the percent of the other events that it must shed, to give up 1% of the
# group. Early gates are generous, because later ones can still clean up.
_THRIFT = (2, 2, 1)
# A further plot must mend this share of the group's size to be worth a reader's time.
_WORTHWHILE = 0.03
# Limits that cut nothing are drawn this far around the group, in pixels.
_SLACK = 4


class Box(NamedTuple):
    """A rectangle on axes x and y, in pixels, with both ends of each span inside it."""

    x: int
    y: int
    x_span: tuple[int, int]
    y_span: tuple[int, int]

    def holds(self, pixels: np.ndarray) -> np.ndarray:
        return _within(pixels[self.x], self.x_span) & _within(pixels[self.y], self.y_span)


def find_gates(cloud: Cloud, group: int, most: int = len(_THRIFT)) -> list[Box]:
    """Return gates to apply in turn, each the best for the events that the last one left."""
    pixels, inside, weights = cloud.pixels[: cloud.clustered], cloud.groups == group, cloud.weights
    gates: list[Box] = []
    for thrift in _THRIFT[:most]:
        if not inside.any():
            break
        gate = _best_gate(pixels, inside, weights, thrift)
        if cloud.clustered == 1 or most == 1:
            return [gate]
        left = gate.holds(pixels)
        shed = weights[~left & ~inside].sum() - weights[~left & inside].sum()
        if gates and shed < _WORTHWHILE * weights[inside].sum():
            break
        gates.append(gate)
        pixels, inside, weights = pixels[:, left], inside[left], weights[left]
    return gates


def _best_gate(pixels: np.ndarray, inside: np.ndarray, weights: np.ndarray, thrift: float) -> Box:
    running = _running_worth(pixels, inside, weights, thrift)
    alone = _gains(running).max(axis=1)
    x = int(alone.argmax())
    x_span = _best_span(running[x])
    if len(pixels) == 1:
        return Box(0, 1, x_span, (0, PIXELS - 1))
    # Where x leaves little to do, a reader wants a marker that the group has: CD3 beside CD8.
    bright = _means(pixels.compress(inside, axis=1)) > _means(pixels)
    telling = _WORTHWHILE * (alone - running[:, -1]) * np.where(bright, 2, 1)
    left = _within(pixels[x], x_span)
    running = _running_worth(pixels.compress(left, axis=1), inside[left], weights[left], thrift)
    merit = _gains(running).max(axis=1) + telling
    merit[x] = -np.inf
    y = int(merit.argmax())
    y_span = _best_span(running[y])
    return Box(x, y, x_span, y_span) if x < y else Box(y, x, y_span, x_span)


def _means(pixels: np.ndarray) -> np.ndarray:
    return pixels.sum(axis=1, dtype=np.uint32) / pixels.shape[1]


def _running_worth(
    pixels: np.ndarray, inside: np.ndarray, weights: np.ndarray, thrift: float
) -> np.ndarray:
    """Sum along each axis what a gate wins by the group's events, less what the others cost."""
    own, others = weights[inside].sum(), weights[~inside].sum()
    cost = own / (thrift * others) if thrift * others > own else 1
    worth = np.where(inside, weights, -cost * weights)
    running = np.zeros((len(pixels), PIXELS + 1))
    running[:, 1:] = np.cumsum([np.bincount(row, worth, PIXELS) for row in pixels], axis=1)
    return running


def _gains(running: np.ndarray) -> np.ndarray:
    """Return the worth of the best span that ends at each pixel."""
    return running - np.minimum.accumulate(running, axis=-1)


def _best_span(running: np.ndarray) -> tuple[int, int]:
    end = int(_gains(running).argmax())
    start = end - int(running[end::-1].argmin())
    return _widened(running, start, max(end, start + 1))


def _widened(running: np.ndarray, start: int, end: int) -> tuple[int, int]:
    """Let a span grow into the empty pixels beside it."""
    below = running[max(0, start - _SLACK) : start] == running[start]
    above = running[end + 1 : end + 1 + _SLACK] == running[end]
    return start - int(below.sum()), end - 1 + int(above.sum())


def _within(pixels: np.ndarray, span: tuple[int, int]) -> np.ndarray:
    return (pixels >= span[0]) & (pixels <= span[1])
