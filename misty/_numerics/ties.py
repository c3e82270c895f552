"""Undo the ties that instruments make, which would pass for peaks with valleys between them."""

import numpy as np

# On a ladder of rounded values, neighbouring gaps differ by less than this factor. Between
# continuous values they typically differ threefold.
EVEN_GAPS = 1.5
# Fewer distinct values than this are a ladder only if they are consecutive integers.
FEWEST_RUNGS = 5
# A pile is at least this share of the events, all at a channel's lowest value.
PILE_SHARE = 0.01
# A pile farther than this many SD below the channel's lowest mode is a population of its own.
PILE_REACH = 4.0
# The same for a pile that outweighs the room below that mode.
OVERFLOWING_REACH = 2.8
# A pile spreads below the lowest value by at most this many of the mode's half widths.
PILE_SPREAD = 4.0
PILE_BINS = 64
_BELL = np.exp(-0.5 * np.linspace(-3, 3, 13) ** 2)


def untie(X: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a copy with rounded values, and piles at a channel's lowest value, spread out."""
    columns = X.T.copy()
    for column in columns:
        in_pile = column == column.min()
        _spread_rounding(column, rng)
        if PILE_SHARE < np.count_nonzero(in_pile) / len(column) < 1 - PILE_BINS / len(column):
            _spread_pile(column, in_pile, weights, rng)
    return np.ascontiguousarray(columns.T)


def is_ladder(rungs: np.ndarray) -> bool:
    """Tell whether a channel's sorted distinct values are rounded ones, transformed or not."""
    gaps = np.diff(rungs.astype(float))
    if len(rungs) < FEWEST_RUNGS:
        return bool((gaps == 1).all())
    even = np.count_nonzero((gaps[1:] < EVEN_GAPS * gaps[:-1]) & (gaps[:-1] < EVEN_GAPS * gaps[1:]))
    if 2 * even != len(gaps) - 1:  # Then the median's side is known without the median.
        return bool(2 * even > len(gaps) - 1)
    return np.median(np.abs(np.diff(np.log(gaps)))) < np.log(EVEN_GAPS)


def _spread_rounding(column: np.ndarray, rng: np.random.Generator) -> None:
    """If the values lie on a ladder, spread each over its step."""
    rungs = np.unique(column)
    if len(rungs) > 1 and is_ladder(rungs):
        gaps = np.diff(rungs)
        steps = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))
        column += steps[np.searchsorted(rungs, column)] * (rng.random(len(column)) - 0.5)


def _spread_pile(
    column: np.ndarray, in_pile: np.ndarray, weights: np.ndarray, rng: np.random.Generator
) -> None:
    """Pour the pile into the histogram like water, up to the level of the lowest mode.

    What does not fit runs on below the lowest value.
    """
    edge = column[in_pile].mean(dtype=float)
    above = column[~in_pile] - edge
    width = np.quantile(above, 0.99) / PILE_BINS
    bins = np.clip(above / width, 0, PILE_BINS).astype(int)
    flank, half_width = _lowest_mode(bins, weights[~in_pile])
    room = np.cumsum(np.append(0, flank[-1] - flank))
    overflow = max(weights[in_pile].sum() - room[-1], 0)
    below_mode = np.arange(len(flank))[::-1]
    sd = np.sqrt(np.average(below_mode**2, weights=flank))
    if below_mode[0] > sd * (OVERFLOWING_REACH if overflow else PILE_REACH):
        return
    reach = min(overflow / flank[-1], PILE_SPREAD * half_width) * width
    poured = np.append(0, overflow + room)
    places = np.append(-reach, np.arange(len(room)) * width)
    column[in_pile] = edge + np.interp(rng.random(in_pile.sum()) * poured[-1], poured, places)


def _lowest_mode(bins: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the smoothed histogram up to its first sure peak, and the bins it takes to halve."""

    def smoothed(power: int) -> np.ndarray:
        sums = np.bincount(bins, weights**power, PILE_BINS + 1)
        mirrored = np.pad(sums, len(_BELL) // 2, "symmetric")
        return np.convolve(mirrored, (_BELL / _BELL.sum()) ** power, "valid")

    density, error = smoothed(1), np.sqrt(smoothed(2))
    fallen = density + 2 * error < np.maximum.accumulate(density - 2 * error)
    peak = density[: fallen.argmax() or None].argmax()
    return density[: peak + 1], int(np.append(density[peak:] < density[peak] / 2, True).argmax())
