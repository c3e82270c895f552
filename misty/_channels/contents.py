"""What a draw of events shows about channels whose names do not tell."""

from collections.abc import Mapping, Sequence

import numpy as np

from misty._channels.kinds import Channel

FEWEST_TO_JUDGE = 50
# Two detectors order pairs of events differently far more often than this, even for one dye.
_RARELY = 0.001
_FEWEST_MEASURED = 2  # A numbering is told by how it differs from the measurements beside it.
# Cluster numbers and flags have at most this many values, each in several events.
_MOST_LABELS, _EVENTS_PER_LABEL = 1000, 5
# Among channels of whole numbers, only flags stand out.
_MOST_FLAGS, _FINE_LEVELS = 3, 100
# Row numbers lie evenly: their ranks and their values agree within this share of the range.
_EVEN = 0.1
# Ion counts are 0 in many events, or just below it once randomised, and small in many others.
_MANY_ZEROS, _SMALL_COUNT, _MANY_SMALL, _LARGE_COUNT = 0.15, 10, 0.25, 30

Draws = Mapping[Channel, np.ndarray]


def redundant_channels(
    candidates: Sequence[Channel], draws: Draws, instrument: str
) -> dict[Channel, str]:
    """Return the candidates that are no measurement of their own, each with the reason."""
    has_numberings = instrument != "mass" and len(candidates) > _FEWEST_MEASURED
    found = _numberings(candidates, draws) if has_numberings else {}
    rest = [channel for channel in candidates if channel not in found]
    if not rest:
        return {}
    # A table is clustered as it is, so there the transformed one of two copies is the better.
    rest.sort(key=lambda channel: _largest(draws[channel]), reverse=instrument != "table")
    return found | _copies(rest, draws)


def are_ion_counts(signals: Sequence[np.ndarray]) -> bool:
    """Tell mass cytometry's untransformed values from those of light."""
    values = np.concatenate(signals)
    positive = values[values > 0]
    return bool(
        values.min() >= -1
        and values.max() > _LARGE_COUNT
        and np.median([np.mean(each <= 0) for each in signals]) > _MANY_ZEROS
        and np.mean(positive < _SMALL_COUNT) > _MANY_SMALL
    )


def _numberings(candidates: Sequence[Channel], draws: Draws) -> dict[Channel, str]:
    levels = {c: np.unique(draws[c]) for c in candidates}
    whole = [c for c in candidates if (levels[c] == np.round(levels[c])).all()]
    fine = sum(len(levels[c]) > _FINE_LEVELS for c in candidates)
    continuous = sum(c not in whole for c in draws) > len(draws) / 2
    found = {}
    for channel in (c for c in whole if not c.marker and not c.pulse):
        count, events = len(levels[channel]), len(draws[channel])
        if count == events and _lie_evenly(levels[channel]):
            found[channel] = "row numbers"
        elif (continuous and count <= min(_MOST_LABELS, events / _EVENTS_PER_LABEL)) or (
            count <= _MOST_FLAGS and fine > len(candidates) / 2 and not channel.integer
        ):
            found[channel] = "a few whole numbers, such as flags or cluster numbers"
    return found


def _lie_evenly(rising: np.ndarray) -> bool:
    shares = (rising - rising[0]) / (rising[-1] - rising[0])
    return bool(np.abs(shares - np.linspace(0, 1, len(rising))).max() < _EVEN)


def _copies(channels: Sequence[Channel], draws: Draws) -> dict[Channel, str]:
    """Find each channel that rises and falls, from event to event, just as an earlier one does."""
    values = np.stack([draws[channel] for channel in channels])
    # Populations that take turns in the file would move every channel together.
    shuffled = np.random.default_rng(0).permutation(values, axis=1)
    steps = np.sign(np.diff(shuffled)).astype(np.float32)
    both = np.abs(steps) @ np.abs(steps).T
    opposed = (both - steps @ steps.T) / 2
    # A copy that is rounded or cut off at zero stands still where its original moves.
    moves = np.minimum.outer(np.diag(both), np.diag(both))
    alike = (opposed <= _RARELY * both) & (both >= moves / 2) & (both > steps.shape[1] / 4)
    found: dict[Channel, str] = {}
    for later, earlier in np.argwhere(np.tril(alike, -1)):
        if channels[earlier] not in found:
            found.setdefault(channels[later], f"a copy of {channels[earlier].name}")
    return found


def _largest(values: np.ndarray) -> float:
    return float(np.abs(values).max())
