"""Turn a Time channel, which may wrap, be coarse or be out of order, into a steady clock."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from math import ceil, log2
from typing import NamedTuple

import numpy as np

from misty._base.spelling import plain
from misty._channels.kinds import Channel
from misty._channels.levels import find_levels
from misty._records.parts import is_sample_channel

# A counter that wraps does so rarely. More steps back than this mean that rows were reordered.
_MOST_WRAPS = 0.01
_FULL, _PART = 0.98, 0.9  # Shares of the largest time: a whole round, and a last one cut short.
FEWEST_EVENTS = 500  # Fewer cannot show what is steady.
_SHORTFALL = 10  # Events' worth of time by which a gate may start late or end early.
_FEWEST_TICKS = 10  # Fewer values are more likely the time points of an experiment.
# These tell acquisitions apart too, though they are no reason to split a file into samples.
_RUN_CHANNEL = re.compile(
    r"(?:batch|run|acquisition|concat|source|day|timepoint|group|condition|replicate)"
    r"(?:id|no|num|number|index)?"
)


class Clock(NamedTuple):
    order: np.ndarray | None  # The rows in order of time, or None if they are in order.
    times: np.ndarray  # Rising, with the events of one tick spread over it.
    starts: tuple[int, ...] = (0,)  # Where each run starts in `times`. Runs lie end to end.
    rate_shows_faults: bool = True


def read_clock(
    channels: Sequence[Channel],
    read: Callable[[Sequence[str]], Iterable[np.ndarray]],
    instrument: str,
) -> Clock | None:
    """Return a file's clock, with a run for each acquisition that was joined into the file."""
    timer = next((channel.name for channel in channels if channel.kind == "time"), None)
    if timer is None:
        return None
    stamps, *labels = read([timer, *(c.name for c in channels if _tells_runs_apart(c.name))])
    samples = max(map(_rows_by_sample, labels), key=len, default=[])
    if samples:
        clock = _end_to_end([(rows, steady_clock(stamps[rows])) for rows in samples])
    else:
        clock = steady_clock(stamps)
    # Cells reach a mass cytometer's plasma unevenly as they settle, and are measured no worse.
    return clock and clock._replace(rate_shows_faults=instrument != "mass")


def steady_clock(stamps: np.ndarray) -> Clock | None:
    """Return the events' times, or None if the channel does not tell them."""
    times = stamps.astype(np.float64)
    known = np.flatnonzero(np.isfinite(times))
    if 2 * len(known) <= len(times):
        return None
    if len(known) < len(times):
        times = np.interp(np.arange(len(times)), known, times[known])
    restarts = _restarts(times)
    if len(restarts) and _is_counter(times, restarts):
        times = _unwrapped(times, restarts)
    elif len(restarts) and not _are_gates(times, restarts):
        runs = np.split(np.arange(len(times)), restarts)
        return _end_to_end([(rows, _one_run(times[rows])) for rows in runs])
    return _one_run(times)


def _tells_runs_apart(name: str) -> bool:
    return is_sample_channel(name) or bool(_RUN_CHANNEL.fullmatch(plain(name)))


def _rows_by_sample(labels: np.ndarray) -> list[np.ndarray]:
    if not (levels := find_levels(labels)):
        return []
    samples = np.searchsorted([low for low, _ in levels], labels, side="right") - 1
    return np.split(np.argsort(samples, kind="stable"), np.cumsum(np.bincount(samples))[:-1])


def _end_to_end(runs: Sequence[tuple[np.ndarray, Clock | None]]) -> Clock | None:
    """Join the clocks of sets of rows. The events of a run without a clock are spaced evenly."""
    clocks = [clock for _, clock in runs if clock]
    if not clocks:
        return None
    pace = sum(np.ptp(clock.times) for clock in clocks) / sum(len(c.times) for c in clocks)
    orders, times, starts = [], [], []
    events, end = 0, 0.0
    for rows, clock in runs:
        clock = clock or Clock(None, pace * np.arange(len(rows)))
        orders.append(rows if clock.order is None else rows[clock.order])
        times.append(clock.times - clock.times[0] + end)
        starts += [events + start for start in clock.starts]
        events, end = events + len(rows), times[-1][-1] + pace
    return Clock(np.concatenate(orders), np.concatenate(times), tuple(starts))


def _one_run(times: np.ndarray) -> Clock | None:
    order = None
    if (np.diff(times) < 0).any():
        order = np.argsort(times, kind="stable")
        times = times[order]
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf))
    if len(firsts) < _FEWEST_TICKS:
        return None
    if len(firsts) < len(times):
        times = _spread_ticks(times, firsts)
    return Clock(order, times)


def _restarts(times: np.ndarray) -> np.ndarray:
    """Return the rows at which the clock falls far back. There are none if rows were reordered."""
    steps = np.diff(times, prepend=times[0])
    back = np.flatnonzero(steps < 0)
    if not len(back):
        return back
    elapsed = times[back - 1] - times.min()
    far = (-steps[back] > np.ptp(times) / 10) | (-steps[back] > elapsed / 2)
    # The first few events of a run may be out of order by much of the little time that has passed.
    back = back[far & (-steps[back] > _SHORTFALL * np.mean(np.abs(steps)))]
    return back if len(back) <= _MOST_WRAPS * len(times) else back[:0]


def _is_counter(times: np.ndarray, restarts: np.ndarray) -> bool:
    """Tell a full counter that falls back to zero from runs that were as long as each other."""
    most = times.max()
    if not (times[restarts - 1] > _FULL * most).all():
        return False
    is_binary = most > 1 and most > _FULL * 2 ** ceil(log2(most))
    is_quick = len(times) / (len(restarts) + 1) < FEWEST_EVENTS
    return bool(is_binary or (is_quick and times[-1] < _PART * most))


def _are_gates(times: np.ndarray, restarts: np.ndarray) -> bool:
    """Tell gates that were exported one after the other: each spans the whole run."""
    edges = [0, *restarts, len(times)]
    return all(
        np.ptp(times[start:stop]) >= np.ptp(times) * (1 - 2 * _SHORTFALL / (stop - start))
        for start, stop in pairwise(edges)
    )


def _unwrapped(times: np.ndarray, wraps: np.ndarray) -> np.ndarray:
    steps = np.diff(times, prepend=times[0])
    steps[wraps] = 0
    return times[0] + np.cumsum(steps)


def _spread_ticks(times: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """Space each tick's events evenly up to the next tick. The first and last may be cut short."""
    ticks = times[firsts]
    pace = (ticks[-1] - ticks[1]) / (firsts[-1] - firsts[1])
    end = ticks[-1] + pace * (len(times) - firsts[-1])
    ticks[0] = max(ticks[0], ticks[1] - pace * firsts[1])
    return np.interp(np.arange(len(times)), np.append(firsts, len(times)), np.append(ticks, end))
