"""Find events at the limit of a detector's range, whose true values are unknown."""

from collections.abc import Mapping

import numpy as np

from misty._base.hints import listed
from misty._base.notes import Notes
from misty._channels.kinds import Channel

# A pile with more than this share of the events is a population that ran off the scale.
_LARGE_PILE = 0.1
_WORTH_SAYING = 0.01
# Equal extremes inside the range show clipping only if they cannot be chance.
_SMALLEST_PILE = 3
_FINE_RANGE = 4096
_NEAR_TOP = 1 - 1e-6  # Allows for float32's rounding.
# Pulse areas can pass the stated range a few times over, but not this many.
_IMPOSSIBLE = 1000


def find_margins(raw: Mapping[Channel, np.ndarray], events: int, notes: Notes) -> np.ndarray:
    """Return the mask of margin events, from uncompensated values."""
    margin, piled, impossible = np.zeros((3, events), bool)
    piles = []
    for channel, values in raw.items():
        if not channel.top:
            continue
        limits = {"top": _at_top(values, channel, channel.top)}
        if channel.is_scatter:  # Fluorescence at the bottom is a negative cell.
            limits["bottom"] = _at_bottom(values, channel)
        for end, at_limit in limits.items():
            share = np.count_nonzero(at_limit) / events
            if share <= _LARGE_PILE:
                margin |= at_limit
                if share > _WORTH_SAYING:
                    notes.choose(f"{share:.1%} of events are at the {end} of {channel.title}.")
            elif share < 1:  # A constant channel has its own warning.
                piled |= at_limit
                piles.append(f"{share:.0%} at the {end} of {channel.title}")
        impossible |= np.abs(values) > _IMPOSSIBLE * channel.top
    if piles:
        notes.warn(
            f"Many events are off the scale: {listed(piles)}. They were kept, but populations "
            "among them cannot be told apart there. Check the detector's gain."
        )
    return (margin & ~piled) | impossible


def _at_top(values: np.ndarray, channel: Channel, top: float) -> np.ndarray:
    at_top = values >= top * _NEAR_TOP
    reached = values[at_top]
    beyond = reached > (top + 1) / _NEAR_TOP
    if 2 * np.count_nonzero(beyond) < len(reached):
        return at_top
    # The stated range is not where this channel clips, if it clips at all.
    return _pile(values, np.fmax.reduce(values), channel)


def _at_bottom(values: np.ndarray, channel: Channel) -> np.ndarray:
    lowest = np.fmin.reduce(values)
    if channel.log_decades and channel.top and channel.range:
        step = channel.log_decades / channel.range
        floor = channel.top / 10 ** (channel.log_decades - 1.5 * step)
        return values < floor
    return values == 0 if lowest == 0 else _pile(values, min(lowest, 0), channel)


def _pile(values: np.ndarray, extreme: float, channel: Channel) -> np.ndarray:
    pile = values == extreme
    count = np.count_nonzero(pile)
    coarse = channel.integer and (channel.range or 0) <= _FINE_RANGE
    return pile if count >= _SMALLEST_PILE and not coarse else np.zeros_like(pile)
