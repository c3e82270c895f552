"""A weighted draw of events, reduced to the pixels of its plots."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from misty._records.preparation import StoredChannel
from misty._report.plots.axes import Axis, fit_axis
from misty._report.plots.raster import PIXELS, smooth

# Enough events to show a rare group's shape.
_GROUP_FLOOR = 300
# What a page may spend on the events that its script draws: a byte per event and axis.
_EMBEDDED_BYTES = 200_000
_EMBEDDED_EVENTS = 25_000


@dataclass(frozen=True)
class Cloud:
    """`pixels` is (axes, events). `groups` is each event's cluster or population, 0 for none.

    The first `clustered` axes are the channels that defined the groups.
    """

    axes: list[Axis]
    pixels: np.ndarray
    groups: np.ndarray
    weights: np.ndarray
    clustered: int

    def thinned(self, events: int) -> Self:
        rows, weights = draw(self.groups, self.weights, events)
        pixels = self.pixels.compress(rows, axis=1)  # Unlike an index, this keeps rows together.
        return replace(self, pixels=pixels, groups=self.groups[rows], weights=weights)

    def histogram(self, axis: int, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        return smooth(np.bincount(self.pixels[axis, rows], self.weights[rows], PIXELS))

    def embedded(self) -> dict[str, Any]:
        """Return what plots.js needs to draw the events."""
        part = self.thinned(min(_EMBEDDED_EVENTS, _EMBEDDED_BYTES // (len(self.axes) + 2)))
        # Drawn in a random order, no group or sample comes to lie on top of the others.
        order = np.random.default_rng(0).permutation(len(part.groups))
        return {
            "size": PIXELS,
            "pixels": encoded(part.pixels.take(order, axis=1)),
            "groups": encoded(part.groups[order].astype("<u2")),
        }


def make_cloud(
    values: np.ndarray,
    channels: Sequence[StoredChannel],
    groups: np.ndarray,
    weights: np.ndarray,
) -> Cloud:
    """`values` has a column for each of the `channels`, the clustered ones first."""
    columns = np.ascontiguousarray(values.T)
    axes = [
        fit_axis(channel.label, column, channel.transform)
        for channel, column in zip(channels, columns, strict=True)
    ]
    pixels = np.array([axis.pixels(column) for axis, column in zip(axes, columns, strict=True)])
    cloud = Cloud(axes, pixels, groups, weights, sum(channel.clustered for channel in channels))
    return _stacked(cloud) if cloud.clustered == 1 else cloud


def encoded(values: np.ndarray) -> str:
    """Return an array's bytes as text, for a page's script."""
    return base64.b64encode(values.tobytes()).decode()


def draw(groups: np.ndarray, weights: np.ndarray, events: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of about so many events, and the weight that each then stands for.

    Groups are drawn by their weight, but rare ones get a floor, which adds at most half as many.
    """
    if len(groups) <= events:
        return np.ones(len(groups), bool), weights
    counts, totals = np.bincount(groups), np.bincount(groups, weights)
    floor = min(_GROUP_FLOOR, events / 2 / np.count_nonzero(counts))
    wanted = np.maximum(floor, events * totals / totals.sum())
    rate = np.minimum(1, wanted / np.maximum(counts, 1))
    rows = np.random.default_rng(len(groups)).random(len(groups), np.float32) < rate[groups]
    return rows, weights[rows] / rate[groups[rows]]


def _stacked(cloud: Cloud) -> Cloud:
    """Add a second axis that heaps the events up, so that a dot plot shows their histogram."""
    counts = cloud.histogram(0)
    heights = counts[cloud.pixels[0]] * np.random.default_rng(0).random(len(cloud.groups))
    axis = Axis("Events", 0, 1.05 * float(counts.max()), ticked=False)
    return replace(
        cloud,
        axes=[cloud.axes[0], axis, *cloud.axes[1:]],
        pixels=np.insert(cloud.pixels, 1, axis.pixels(heights), axis=0),
    )
