"""A file's events as the corrections see them: described channels, read one at a time."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._base.notes import Notes
from misty._base.spelling import plain
from misty._channels.kinds import Channel, describe_channels, describe_instrument, raw_detectors
from misty._channels.ranges import mend_ranges, own_top
from misty._correction.mass.masses import mass_of
from misty._io.events import SourceEvents
from misty._numerics.draws import even_draw

_NEAR_TOP = 0.99


class Recording(NamedTuple):
    channels: Sequence[Channel]
    instrument: str  # Its kind, such as "mass".
    keywords: Mapping[str, str]
    column: Callable[[Channel], np.ndarray]  # Scale values, never compensated.

    def detectors(self) -> list[Channel]:
        """Return the channels that measure dyes or metals, one for each detector."""
        if self.instrument == "mass":
            return [channel for channel in self.channels if mass_of(channel)]
        signals = [c for c in self.channels if c.is_intensity and not c.spare]
        raw = raw_detectors([channel.name for channel in self.channels])
        return [channel for channel in signals if channel.name in raw] or signals

    def named(self, names: Sequence[str], source: str) -> list[Channel]:
        """Return the channels with the names of the detectors of `source`."""
        known = {plain(c.name): c for c in self.channels} | {c.name: c for c in self.channels}
        found = [known.get(name) or known.get(plain(name)) for name in names]
        if absent := [name for name, channel in zip(names, found, strict=True) if not channel]:
            raise InputError(
                f"it lacks the detectors {listed(absent)} of {source}. Give it controls that were "
                "recorded with its own detectors; `controls_by` lets a study have several sets."
            )
        return [channel for channel in found if channel]

    def gains(self, channels: Sequence[Channel]) -> dict[str, float]:
        """Return the detectors' voltages or gains by name, as far as the file states them."""
        gains = {}
        for channel in channels:
            with suppress(KeyError, ValueError):
                gains[channel.name] = float(self.keywords[f"$P{channel.number}V"])
        return {name: gain for name, gain in gains.items() if np.isfinite(gain)}


def recording_of(events: SourceEvents) -> Recording:
    source = events.record("")
    channels, kind = describe_channels(source), describe_instrument(source).kind
    if kind != "mass":
        rows = even_draw(source.events)
        mend_ranges(channels, {c: events.columns[c.number - 1][rows] for c in channels}, Notes())
    return Recording(channels, kind, events.keywords, lambda c: events.columns[c.number - 1])


def at_top(channel: Channel, values: np.ndarray) -> np.ndarray:
    """Return the mask of values that the detector may have cut off."""
    if not channel.top or not own_top(channel):  # Else the range is only the largest value.
        return np.zeros(len(values), bool)
    return values >= _NEAR_TOP * channel.top
