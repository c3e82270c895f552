"""A channel's range: what the file states, and what the events show it to be."""

from collections.abc import Mapping, Sequence
from math import log2, log10

import numpy as np

from misty._base.hints import listed
from misty._base.notes import Notes
from misty._channels.kinds import ALONE, Channel
from misty._records.decisions import StudyChoices

DIGITAL_RANGE = 2**18
# An ion counter has no top, and imaging software takes the range from the data.
NO_RANGE = ("mass", "imaging")
_COMMON_RANGES = (2**10, DIGITAL_RANGE, 2**22, 2**24, 2**32)
_OVERSHOOT = 4  # Pulse areas and compensation lift values past the range, but hardly this far.
# No transform in use goes above this, and no stained cells on a large range stay below it.
_TRANSFORMED_MOST = 16
_LARGE_RANGE = 10_000


def is_round(limit: float | None) -> bool:
    """Tell an instrument's range from one that software took from the largest value."""
    return limit is not None and any(
        near >= 256 and (log2(near).is_integer() or log10(near).is_integer())
        for near in (limit, limit + 1)
    )


def own_top(channel: Channel) -> float | None:
    """Return the scale value of the whole range, if the range is the instrument's."""
    if not channel.top or not channel.range:
        return None
    if channel.log_decades:
        return float(f"{channel.top * 10 ** (channel.log_decades / channel.range):.4g}")
    gain = float(f"{(channel.range - 1) / channel.top:.5g}")
    return channel.range / gain if is_round(channel.range) else None


def own_tops(channels: Sequence[Channel]) -> dict[Channel, float]:
    """Return the tops of the linear channels, unless software took most ranges from the data.

    A range in such a file is round only by chance.
    """
    linear = [channel for channel in light(channels) if not channel.log_decades]
    tops = {channel: top for channel in linear if (top := own_top(channel))}
    return tops if 2 * len(tops) >= len(linear) else {}


def usual_top(channels: Sequence[Channel]) -> float:
    """Return a top for channels whose own range would differ from sample to sample."""
    return top_above([channel.range for channel in light(channels) if channel.range])


def top_above(ranges: Sequence[float]) -> float:
    """Return the largest range if it is an instrument's, or else a common one that suits it."""
    largest = max(ranges, default=DIGITAL_RANGE)
    return float(largest) if is_round(largest) else _common_range(largest)


def step_size(channel: Channel) -> float:
    """Return the distance between an integer channel's values in scale units, or else 0."""
    if channel.integer and not channel.log_decades and channel.top and channel.range:
        return channel.top / (channel.range - 1)
    return 0.0


def mend_ranges(
    channels: Sequence[Channel], draws: Mapping[Channel, np.ndarray], notes: Notes
) -> None:
    """Replace a stated range that many events far exceed, in every channel that states it."""
    wrong = {
        c: float(np.median(beyond))
        for c in light(list(draws))
        if c.top and len(beyond := draws[c][draws[c] > _OVERSHOOT * c.top]) > len(draws[c]) / 20
    }
    wrong = {channel: typical for channel, typical in wrong.items() if typical < _COMMON_RANGES[-1]}
    if not wrong:
        return
    stated = {channel.range for channel in wrong}
    mended = _common_range(_OVERSHOOT * max(wrong.values()))
    for channel in light(channels):
        if channel.range in stated and not channel.integer:
            channel.range, channel.top = mended, mended - 1
    notes.warn(
        f"The values of {listed(c.name for c in wrong)} lie far above the range that the file "
        f"states ($PnR). A range of {mended:,.0f} was assumed."
    )


def transformed_before(
    draws: Mapping[Channel, np.ndarray],
    clustered: Sequence[Channel],
    instrument: str,
    study: StudyChoices = ALONE,
) -> list[Channel]:
    """Return the channels whose values are too small to be in the instrument's units."""
    sizes = {c: np.abs(draws[c]) for c in light(list(draws)) if not c.integer}
    most = {c: np.max(x, where=x < np.inf, initial=0) for c, x in sizes.items()}
    most = {channel: size for channel, size in most.items() if size}
    small = [channel for channel, size in most.items() if size < _TRANSFORMED_MOST]
    if instrument == "table":  # Its columns are taken as they come, but pulses must be linear.
        return [channel for channel in small if channel.is_scatter]
    if instrument in ("mass", "imaging"):  # An empty channel is small too, and so is its range.
        return small if len(small) == len(most) else []
    small = [c for c in small if not _TRANSFORMED_MOST < (c.range or 0) < _LARGE_RANGE]
    if study.transformed is not None and not all(channel in small for channel in clustered):
        return [channel for channel in small if channel.name in study.transformed]
    # A few small channels among large ones are idle detectors.
    return small if 2 * sum(c in small for c in clustered) > len(clustered) else []


def light(channels: Sequence[Channel]) -> list[Channel]:
    """Return the channels that measure an amount of light or of ions."""
    return [c for c in channels if c.is_intensity or (c.is_scatter and c.pulse != "width")]


def _common_range(largest: float) -> float:
    return float(next((top for top in _COMMON_RANGES if largest <= _OVERSHOOT * top), largest))
