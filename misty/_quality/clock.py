"""Turn a Time channel, which may wrap, be coarse or be out of order, into a steady clock."""

from math import ceil, log2
from typing import NamedTuple

import numpy as np

# A counter that wraps does so rarely. More steps back than this mean that rows were reordered.
_MOST_WRAPS = 0.01
_FULL, _PART = 0.98, 0.9  # Shares of the largest time: a whole round, and a last one cut short.
_FEWEST_TICKS = 10  # Fewer values are more likely the time points of an experiment.


class Clock(NamedTuple):
    order: np.ndarray | None  # The rows in order of time, or None if they are in order.
    times: np.ndarray  # Rising, with the events of one tick spread over it.


def steady_clock(stamps: np.ndarray) -> Clock | None:
    """Return the events' times, or None if the channel does not tell them."""
    times = stamps.astype(np.float64)
    known = np.flatnonzero(np.isfinite(times))
    if 2 * len(known) <= len(times):
        return None
    if len(known) < len(times):
        times = np.interp(np.arange(len(times)), known, times[known])
    order = None
    if (np.diff(times) < 0).any():
        times = _unwrapped(times)
        if (np.diff(times) < 0).any():
            order = np.argsort(times, kind="stable")
            times = times[order]
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf))
    if len(firsts) < _FEWEST_TICKS:
        return None
    if len(firsts) < len(times):
        times = _spread_ticks(times, firsts)
    return Clock(order, times)


def _unwrapped(times: np.ndarray) -> np.ndarray:
    """Carry the clock on where a full counter falls back to zero.

    Gates that were exported one after the other fall back too, but each spans the whole run. Taken
    in the file's order, their populations would look like drifts.
    """
    steps = np.diff(times, prepend=times[0])
    wraps = np.flatnonzero(steps < -np.ptp(times) / 10)
    most = times.max()
    from_the_top = (times[wraps - 1] > _FULL * most).all()
    counter = times[-1] < _PART * most or (most > 1 and most > _FULL * 2 ** ceil(log2(most)))
    if not (from_the_top and counter) or len(wraps) > _MOST_WRAPS * len(times):
        return times
    steps[wraps] = 0
    return times[0] + np.cumsum(steps)


def _spread_ticks(times: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """Space each tick's events evenly up to the next tick. The first and last may be cut short."""
    ticks = times[firsts]
    pace = (ticks[-1] - ticks[1]) / (firsts[-1] - firsts[1])
    end = ticks[-1] + pace * (len(times) - firsts[-1])
    ticks[0] = max(ticks[0], ticks[1] - pace * firsts[1])
    return np.interp(np.arange(len(times)), np.append(firsts, len(times)), np.append(ticks, end))
