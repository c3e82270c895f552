"""The check of time for a whole sample, and the trace that its page shows."""

from collections.abc import Mapping

import numpy as np

from misty._base.hints import listed
from misty._base.notes import Notes
from misty._channels.kinds import Channel
from misty._numerics.threads import map_tasks
from misty._quality.clock import Clock
from misty._quality.stability import Drift, drifted_events, follow_signal, unsteady_rate
from misty._records.preparation import TimeTrace

FEWEST_EVENTS = 500  # Fewer cannot show what is steady.
_TRACE_BINS = 100
_MAJORITY = 0.5  # The steady state is that of most events. Without one there is nothing to trust.


def find_unstable(
    clock: Clock, signals: Mapping[Channel, tuple[np.ndarray, float]], notes: Notes
) -> np.ndarray:
    """Return the mask of unstable events. `signals` are scale values, each with its knee."""

    def follow(channel: Channel) -> Drift:
        values, knee = signals[channel]
        return follow_signal(values if clock.order is None else values[clock.order], knee)

    drifts = dict(zip(signals, map_tasks(follow, signals), strict=True))
    restless = [c.marker or c.name for c, drift in drifts.items() if drift.extent >= _MAJORITY]
    drifts = {c: drift for c, drift in drifts.items() if 0 < drift.extent < _MAJORITY}
    unstable = unsteady_rate(clock.times)
    causes = ["the event rate"] if unstable.any() else []
    causes += [channel.marker or channel.name for channel in drifts]
    if drifts:
        clear, whole = drifted_events(list(drifts.values()), len(unstable))
        unstable |= whole if np.mean(unstable | whole) < _MAJORITY else clear
    if unstable.mean() >= _MAJORITY:
        restless, causes, unstable = restless + causes, [], np.zeros_like(unstable)
    if restless:
        notes.warn(
            f"Most of the run is unstable in {listed(restless)}, which leaves no steady stretch to "
            "keep, so nothing was excluded for that. Gate on time, or acquire the sample again."
        )
    if causes:
        notes.choose(f"Excluded {unstable.mean():.1%} of the run as unstable, in {listed(causes)}.")
    if clock.order is not None:
        unstable[clock.order] = unstable.copy()
    return unstable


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
