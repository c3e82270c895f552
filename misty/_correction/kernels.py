"""The loops of compensation."""

import numpy as np

from misty._numerics.jit import vector_kernel

_STRIP = 512  # Events mixed at a time: a strip of every channel stays in the first-level cache.
_SHORT_STRIP = 128  # The same where two strips are in use.
_SETTLED = np.float32(1e-5)  # After a step this small, the next would be lost in rounding.
_MOST_SWEEPS = 1000


@vector_kernel
def mix_rows(
    values: np.ndarray, rows: np.ndarray, weights: np.ndarray, start: int, stop: int
) -> None:
    """Replace values[rows] by weights.T @ values[rows], for the events from start to stop."""
    before = np.empty((len(rows), _STRIP), np.float32)
    for first in range(start, stop, _STRIP):
        last = min(first + _STRIP, stop)
        for i in range(len(rows)):
            source = values[rows[i], first:last]
            for event in range(len(source)):
                before[i, event] = source[event]
        for j in range(len(rows)):
            target = values[rows[j], first:last]
            for event in range(len(target)):
                target[event] = 0
            for i in range(len(rows)):
                weight = weights[i, j]
                if weight != 0:  # A NaN spreads only to the channels that it spills into.
                    for event in range(len(target)):
                        target[event] += weight * before[i, event]


@vector_kernel
def mix_rows_non_negative(
    values: np.ndarray, rows: np.ndarray, spillover: np.ndarray, start: int, stop: int
) -> None:
    """Replace each event of values[rows] by the x >= 0 for which x @ spillover is nearest to it.

    This is coordinate descent on the normal equations, for a strip of events at once. Spills of a
    few percent make each sweep gain more than a digit.
    """
    count = len(rows)
    gram = np.zeros((count, count), np.float32)
    for i in range(count):
        for j in range(count):
            for k in range(count):
                gram[i, j] += spillover[i, k] * spillover[j, k]
    wanted = np.zeros((count, _SHORT_STRIP), np.float32)
    found = np.zeros((count, _SHORT_STRIP), np.float32)
    better = np.zeros(_SHORT_STRIP, np.float32)
    for first in range(start, stop, _SHORT_STRIP):
        events = min(_SHORT_STRIP, stop - first)
        for i in range(count):
            source = values[rows[i], first : first + events]
            for event in range(events):
                found[i, event] = source[event]
        for i in range(count):
            wanted[i] = 0
            _add_rows(wanted[i], found, spillover[i], np.float32(1), -1)
        for _ in range(_MOST_SWEEPS):
            moved = 0
            for i in range(count):
                for event in range(_SHORT_STRIP):
                    better[event] = wanted[i, event]
                _add_rows(better, found, gram[i], np.float32(-1), i)
                scale = np.float32(1) / gram[i, i]
                for event in range(_SHORT_STRIP):
                    value = np.float32(0) if better[event] < 0 else better[event] * scale
                    slack = _SETTLED * (np.float32(1) + abs(wanted[i, event]))
                    moved += abs(value - found[i, event]) > slack
                    found[i, event] = value
            if not moved:
                break
        for i in range(count):
            target = values[rows[i], first : first + events]
            for event in range(events):
                target[event] = found[i, event]


@vector_kernel
def _add_rows(
    total: np.ndarray, strip: np.ndarray, weights: np.ndarray, sign: np.float32, skipped: int
) -> None:
    for row in range(len(weights)):
        weight = sign * weights[row]
        if weight != 0 and row != skipped:
            for event in range(_SHORT_STRIP):
                total[event] += weight * strip[row, event]
