"""The check of time for a whole sample, and the trace that its page shows."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from misty._base.hints import listed
from misty._base.notes import Notes
from misty._channels.kinds import Channel
from misty._numerics.threads import map_tasks
from misty._quality.clock import FEWEST_EVENTS, Clock
from misty._quality.stability import Drift, drifted_events, follow_signal, unsteady_rate
from misty._records.preparation import TimeTrace

_TRACE_BINS = 100
_MAJORITY = 0.5  # The steady state is that of most events. Without one there is nothing to trust.


def find_unstable(
    clock: Clock, signals: Mapping[Channel, tuple[np.ndarray, float]], notes: Notes
) -> np.ndarray:
    """Return the mask of unstable events. `signals` are scale values, each with its knee."""
    events = len(clock.times)
    unstable = np.zeros(events, bool)
    causes: list[str] = []
    restless: list[str] = []
    for start, stop in pairwise([*clock.starts, events]):
        if stop - start >= FEWEST_EVENTS:
            rows = slice(start, stop) if clock.order is None else clock.order[start:stop]
            rates = clock.times[start:stop] if clock.rate_shows_faults else None
            unstable[rows], found, throughout = _check_run(rates, signals, rows, stop - start)
            causes += found
            restless += throughout
    if len(clock.starts) > 1:
        notes.choose(
            f"The file joins {len(clock.starts)} runs, and each of at least {FEWEST_EVENTS} events "
            "was checked for stability by itself."
        )
    if restless:
        notes.warn(
            f"Most of the run is unstable in {listed(dict.fromkeys(restless))}, which leaves no "
            "steady stretch to keep, so nothing was excluded for that. Acquire the sample again, "
            "or choose a stretch with a gate on Time and set `qc: {time: false}`."
        )
    if causes:
        share, names = unstable.mean(), listed(dict.fromkeys(causes))
        notes.choose(f"Excluded {share:.1%} of the run as unstable, in {names}.")
    return unstable


def _check_run(
    times: np.ndarray | None,
    signals: Mapping[Channel, tuple[np.ndarray, float]],
    rows: slice | np.ndarray,
    events: int,
) -> tuple[np.ndarray, list[str], list[str]]:
    """Return one run's unstable events, their causes, and what is unstable for most of it.

    Without `times` the rate is not checked.
    """

    def follow(channel: Channel) -> Drift:
        values, knee = signals[channel]
        return follow_signal(values[rows], knee)

    drifts = dict(zip(signals, map_tasks(follow, signals), strict=True))
    restless = [c.marker or c.name for c, drift in drifts.items() if drift.extent >= _MAJORITY]
    drifts = {c: drift for c, drift in drifts.items() if 0 < drift.extent < _MAJORITY}
    unstable = np.zeros(events, bool) if times is None else unsteady_rate(times)
    causes = ["the event rate"] if unstable.any() else []
    causes += [channel.marker or channel.name for channel in drifts]
    if drifts:
        clear, whole = drifted_events(list(drifts.values()), events)
        unstable |= whole if np.mean(unstable | whole) < _MAJORITY else clear
    if unstable.mean() >= _MAJORITY:
        return np.zeros_like(unstable), [], restless + causes
    return unstable, causes, restless


def time_trace(clock: Clock, unstable: np.ndarray, seconds: float | None) -> TimeTrace:
    """Return the event rate and the excluded share in equal bins. `seconds` is a tick's length."""
    bins = int(np.clip(len(unstable) // 20, 1, _TRACE_BINS))
    edges = np.linspace(clock.times[0], clock.times[-1], bins + 1)
    ends = np.searchsorted(clock.times, edges)
    ends[-1] = len(unstable)
    flagged = np.flatnonzero(unstable if clock.order is None else unstable[clock.order])
    counts = np.diff(ends)
    edges *= seconds or 1.0
    excluded = np.diff(np.searchsorted(flagged, ends)) / np.maximum(counts, 1)
    return TimeTrace(
        edges=edges.tolist(),
        rate=(counts / np.diff(edges)).tolist(),
        excluded_fraction=excluded.tolist(),
        unit="s" if seconds else "ticks",
    )
