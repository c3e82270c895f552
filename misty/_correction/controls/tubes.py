"""A control's events over some detectors, and how bright they are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from misty._base.errors import InputError
from misty._correction.recording import Recording, at_top
from misty._numerics.draws import thinned

_MOST_EVENTS, _FEWEST_EVENTS = 200_000, 20
# Debris lies below these quantiles of scatter, and clumps above.
_SCATTER_QUANTILES = (0.02, 0.95)
# A tube's brightness is that of this rank from the top, so that stray events do not set it.
_TOP_SHARE, _TOP_EVENTS = 0.005, 10


class Tube(NamedTuple):
    """A control's events, on the linear scale."""

    name: str
    light: np.ndarray  # (events, detectors)
    scatter: np.ndarray  # (events, 0 to 2)
    saturated: np.ndarray  # (events,): at the top of some detector's range.


def read_tube(name: str, recording: Recording, detectors: Sequence[str]) -> Tube:
    """Return a control's finite events. Its own matrix is never applied."""
    try:
        channels = recording.named(detectors, "the other controls")
    except InputError as error:
        raise InputError(f"the control {name}: {error}") from None
    scatter = [
        min(found, key=lambda channel: len(channel.name))
        for kind in ("forward", "side")
        if (found := [c for c in recording.channels if c.kind == kind and not c.spare])
    ]
    columns = map(recording.column, channels + scatter)
    values = np.column_stack([thinned(x, _MOST_EVENTS) for x in columns])
    values = values[np.isfinite(values).all(axis=1)].astype(np.float32)
    if len(values) < _FEWEST_EVENTS:
        raise InputError(f"the control {name} has only {len(values)} events. Record it again.")
    saturated = np.zeros(len(values), bool)
    if recording.instrument != "mass":
        for channel, column in zip(channels, values.T, strict=False):
            saturated |= at_top(channel, column)
    return Tube(name, values[:, : len(channels)], values[:, len(channels) :], saturated)


def ordinary_rows(tube: Tube) -> np.ndarray:
    """Return the rows of the events that are neither saturated nor extreme in scatter."""
    low, high = np.quantile(tube.scatter, _SCATTER_QUANTILES, axis=0)
    inside = ((tube.scatter >= low) & (tube.scatter <= high)).all(axis=1)
    rows = np.flatnonzero(inside & ~tube.saturated)
    return rows if len(rows) else np.arange(len(inside))


def brightness(values: np.ndarray) -> np.ndarray:
    """Return the level of the brightest events in each column, leaving out a few strays."""
    rank = min(max(int(_TOP_SHARE * len(values)), _TOP_EVENTS), (len(values) + 1) // 2)
    return np.partition(values, -rank, axis=0)[-rank]
