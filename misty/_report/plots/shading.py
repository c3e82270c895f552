"""How bright a marker is in a group, on a scale that all markers share."""

from functools import lru_cache

import numpy as np

from misty._channels.transforms import curves as transforms
from misty._records.transforms import Transform
from misty._report.plots.cloud import Cloud
from misty._report.plots.raster import PIXELS

_TAIL = 0.01
# A marker that is nowhere this many times above its linear zone is dim everywhere.
_BRIGHT = 10


def brightness(centres: np.ndarray, cloud: Cloud, index: int) -> np.ndarray:
    """Scale the groups' centres on one axis from 0, for no signal, to 1, for the brightest events.

    Scaling to the centres' own range would paint the noise of an absent marker as expression.
    """
    axis = cloud.axes[index]
    share = np.bincount(cloud.pixels[index], cloud.weights, PIXELS).cumsum() / cloud.weights.sum()
    tails = np.searchsorted(share, [_TAIL, 1 - _TAIL]) + np.array([0, 1])
    low, high = axis.low + (axis.high - axis.low) * tails / PIXELS
    if axis.transform and axis.transform.name in ("logicle", "arcsinh"):
        low, bright = _zero_and_bright(axis.transform)
        high = max(high, bright)
    return ((centres - low) / (np.nanmax(centres, initial=high) - low)).clip(0, 1)


@lru_cache(maxsize=256)
def _zero_and_bright(transform: Transform) -> list[float]:
    return transforms.apply([0, _BRIGHT * transforms.knee(transform)], transform).tolist()
