"""Find two cells that passed as one: their pulse has too much area for its height."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from misty._channels.kinds import Channel
from misty._numerics.draws import even_draw

# Single cells vary by a few percent, and an equal pair has up to twice the area.
_LEAST_EXCESS = np.log(1.2)
_DEVIATIONS = 4.0
# With more noise than this, a pair's area is within the range of single cells.
_MOST_NOISE = 0.2
# A larger cell takes longer to pass, by at most this power of its height. Where the pulse lengthens
# faster, a class of height holds mostly pairs.
_MOST_TREND = 0.4
# Monocytes' pulses are about an eighth longer than lymphocytes'. Granularity excuses no more.
_MOST_PARDONED = 1.15
_SIZE_CLASSES = 32
_FEWEST_PER_CLASS = 100
_QUARTILE = 0.6745  # In standard deviations of a normal distribution.


class Pulse(NamedTuple):
    """Two measures of one scatter pulse, and one of what kind of cell made it."""

    size: Channel  # The area, or a height that has only a width beside it.
    shape: Channel  # The height, or else the width.
    granularity: Channel  # The side scatter, or else `size` again.


def find_pulses(channels: Sequence[Channel]) -> list[Pulse]:
    """Return the pairs of channels that can show doublets, the best first."""
    pulses = []
    sides = [c for c in channels if c.kind == "side" and c.pulse != "width"]
    # A second cell adds all of its area, but little height.
    side = min(sides, key=lambda c: (_by_length(c.detector), c.pulse != "height"), default=None)
    for kind in ("forward", "side"):
        for detector in sorted({c.detector for c in channels if c.kind == kind}, key=_by_length):
            has = {c.pulse: c for c in channels if c.kind == kind and c.detector == detector}
            if "area" in has and "height" in has:
                pulses.append(Pulse(has["area"], has["height"], side or has["area"]))
            elif "width" in has and (size := has.get("area") or has.get("height")):
                pulses.append(Pulse(size, has["width"], side or size))
    return pulses


def find_doublets(
    pulse: Pulse, size: np.ndarray, shape: np.ndarray, granularity: np.ndarray | None = None
) -> np.ndarray | None:
    """Return the mask of doublets, or None if the pulse is too noisy to tell them."""
    with np.errstate(all="ignore"):
        if pulse.shape.pulse == "height":
            length, height = size / shape, shape
        else:
            length, height = shape, size / shape if pulse.size.pulse == "area" else size
    if (limits := _longest_pulses(height, length)) is None:
        return None
    suspects = np.flatnonzero((length > limits[1].min()) & np.isfinite(length) & (height > 0))
    excess = length[suspects] / np.interp(height[suspects], *limits)
    paired = excess > 1
    # Many monocytes are no taller than lymphocytes, but slower. Side scatter tells them apart.
    has_side = pulse.granularity.detector != pulse.size.detector
    if has_side and granularity is not None and (limits := _longest_pulses(granularity, length)):
        usual = length[suspects] <= np.interp(granularity[suspects], *limits)
        paired &= ~usual | (excess > _MOST_PARDONED)
    doublet = np.zeros(len(size), bool)
    doublet[suspects[paired]] = True
    return doublet


def _longest_pulses(height: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return heights and a single cell's longest pulse at each, or None if that is unclear."""
    rows = even_draw(len(length))
    height, length = height[rows], length[rows]
    measured = (length > 0) & (height > 0) & np.isfinite(length) & np.isfinite(height)
    if np.count_nonzero(measured) < max(_FEWEST_PER_CLASS, 0.9 * len(rows)):
        return None
    limits = _length_limits(np.log(height[measured]), np.log(length[measured]))
    return limits and (np.exp(limits[0]), np.exp(limits[1]))


def _length_limits(height: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return log heights, and at each the log length that single cells stay below.

    Cells are compared with others of their height, which a second cell hardly changes: monocytes
    and blasts have longer pulses than lymphocytes, and would otherwise pass for pairs.
    """
    classes = min(_SIZE_CLASSES, len(height) // _FEWEST_PER_CLASS)
    members = np.argsort(height, kind="stable")[len(height) % classes :].reshape(classes, -1)
    lengths = np.sort(length[members])
    heights = height[members[:, members.shape[1] // 2]]
    medians, quartiles = lengths[:, [lengths.shape[1] // 2, lengths.shape[1] // 4]].T
    if np.median(medians - quartiles) > _MOST_NOISE * _QUARTILE:
        return None
    # Pairs can be the majority of a class. So follow the ridge of single cells outwards, from the
    # middling class in which they are clearest.
    limits = np.array([_limit(row) for row in lengths])
    start = classes // 4 + int(np.argmin(limits[classes // 4 : classes - classes // 4]))
    limits[start] = _limit(lengths[start][lengths[start] <= limits[start]])
    for way in (range(start + 1, classes), range(start - 1, -1, -1)):
        last = start
        for at in way:
            reach = limits[last] + _MOST_TREND * abs(heights[at] - heights[last])
            singles = lengths[at][lengths[at] <= reach]
            on_ridge = (
                len(singles) > len(lengths[at]) / 4
                and np.median(singles) < reach - _LEAST_EXCESS / 2
            )
            limits[at] = min(_limit(singles), reach) if on_ridge else limits[last]
            last = at if on_ridge else last
    return heights, limits


def _limit(lengths: np.ndarray) -> float:
    """Pairs lie only above single cells, so the lower half of sorted lengths tells the noise."""
    median, quartile = lengths[len(lengths) // 2], lengths[len(lengths) // 4]
    return median + max(_DEVIATIONS * (median - quartile) / _QUARTILE, _LEAST_EXCESS)


def _by_length(name: str) -> tuple[int, str]:
    return len(name), name
