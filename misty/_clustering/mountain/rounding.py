"""Rounded and piled-up values, on which Knuth's posterior rises without end."""

import numpy as np

from misty._numerics.threads import map_tasks

# A value that this share of an axis's events have is a pile, such as mass cytometry's zero.
PILE_SHARE = 0.01
# A gap this many times its neighbour is empty space, not a rounding step.
LARGEST_STEP_RATIO = 2.0
# Fewer distinct values do not show their step, which is then taken to be at most 1.
FEWEST_LEVELS = 5
_HASH_BITS = 16


def is_piled(probe: np.ndarray) -> bool:
    """Tell from a draw of one axis whether a single value holds many of the events."""
    _, repeats = np.unique(probe, return_counts=True)
    return bool(repeats.max() > max(2, PILE_SHARE * len(probe)))


def is_rounded(probe: np.ndarray) -> bool:
    """Tell from a draw of one axis whether values repeat as a rule, its largest pile apart."""
    _, repeats = np.unique(probe, return_counts=True)
    return bool(2 * (len(repeats) - 1) < len(probe) - repeats.max())


def spread_rounded(columns: np.ndarray, rounded: np.ndarray) -> np.ndarray:
    """Spread the values of the `rounded` axes evenly over their steps, so that no bins alias.

    `columns` has a row for each axis. The events come back in an order of their own, in which
    equal events follow each other, so the result does not depend on the order given.
    """
    # Multiples of roots of primes fill a cube evenly, with none of the bumps of random noise.
    strides = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29])
    key = sum(stride * values for stride, values in zip(strides, columns, strict=False))
    columns = columns.take(np.argsort(key), axis=1)

    def spread(axis: int) -> None:
        levels = np.unique(columns[axis])
        level = _places_among(levels, columns[axis])
        below, above = _steps(levels)
        share = np.arange(len(level)) * strides[axis]
        share -= np.floor(share)
        columns[axis] += (share * (below + above).take(level) - below.take(level)) / 2

    map_tasks(spread, np.flatnonzero(rounded).tolist())
    return columns


def _places_among(levels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return each float32 value's place among the rising levels: by a hash, or else by a search."""

    def hashed(numbers: np.ndarray) -> np.ndarray:
        return numbers.view(np.uint32) * np.uint32(2_654_435_761) >> (32 - _HASH_BITS)

    table = np.zeros(2**_HASH_BITS, np.intp)
    table[hashed(levels)] = np.arange(len(levels))
    places = table.take(hashed(values))
    missed = np.flatnonzero(levels.take(places) != values)
    places[missed] = np.searchsorted(levels, values[missed])
    return places


def _steps(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rounding step below and above each distinct value."""
    gaps = np.diff(levels.astype(float))
    if len(levels) < FEWEST_LEVELS:
        gaps = np.minimum(gaps, 1)
    below, above = np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]
    most = LARGEST_STEP_RATIO * np.minimum(below, above)
    most[[0, -1]] = most[[1, -2]]
    return np.minimum(below, most), np.minimum(above, most)
