"""Find the stretches of an acquisition in which the flow or a signal was unstable.

Events are cut into short blocks, and each block is scored by the log likelihood ratio of a fault
against the steady state. A stretch is faulty where the scores add up to more than two tolls, so a
strong fault is found in a block or two, a weak one over many, and each ends with its evidence.
"""

from collections.abc import Sequence
from math import log
from typing import NamedTuple

import numpy as np

from misty._numerics.draws import thinned
from misty._quality.kernels import best_stretches, count_above

# Chance reaches two tolls about once in e**18 blocks, and a file has up to e**14 in all its tests.
_TOLL = 9.0
_RATE_BLOCK, _MOST_RATE_BLOCKS = 8, 20_000
_SIGNAL_BLOCK, _MOST_SIGNAL_BLOCKS = 16, 1_000
_WINDOWS = 25  # The steady state is the median of this many parts of the acquisition.
# Testing for these rates draws the lines halfway: at 0.54 and 1.64 times the usual rate.
_CLOG, _BURST = 1 / 4, 2.5
_SWINGS, _SWING_EVENTS = 3.5, 100  # Or this many SDs of the rate in so many events, if wider.
# A rate that holds for this share of both the time and the events is a setting, not a fault.
_SUSTAINED = 0.2
_SHARES = np.array([0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97])
# A drift moves a signal by over _SLACK of its value, and carries _DRIFT of the events past a
# quantile. A little more debris does the first alone, and a tight bead population the second.
_SLACK = 0.08
_DRIFT = 0.16
_SLOPE_ERRORS = 3.5  # How clearly a slope must lead into a drift, to be excluded with it.


def unsteady_rate(times: np.ndarray) -> np.ndarray:
    """Return the mask of events in clogs and bursts. `times` rise."""
    block = max(_RATE_BLOCK, len(times) // _MOST_RATE_BLOCKS)
    spans = np.diff(times[::block])
    windows = _window_means(spans)
    usual = np.median(windows)
    if usual <= 0:
        return np.zeros(len(times), bool)
    lengths = spans / usual
    # Pumps pulse and cells clump: counts vary more than Poisson's, and each is worth less.
    worth = min(block, 1 / max(_robust_sd(lengths) ** 2, 1e-9))
    # A peristaltic pump's own swings are no fault. A rate is tested at twice the line's distance.
    swing = np.exp(2 * _SWINGS * _swing(lengths, block))
    rates = min(_CLOG, 1 / swing), max(_BURST, swing)
    scores = np.stack([worth * (log(rate) - (rate - 1) * lengths) for rate in rates])
    faulty = best_stretches(scores, _TOLL)
    for row in faulty:
        for start, stop in _runs(row):
            shares = spans[start:stop].sum() / spans.sum(), (stop - start) / len(spans)
            row[start:stop] = min(shares) <= _SUSTAINED
    return _per_event(faulty.max(axis=0), block, len(times))


class Drift(NamedTuple):
    """One channel over time. Both arrays have a column for each block of events."""

    shares: np.ndarray  # Of the events above each level, then of those below it.
    raised: np.ndarray  # Where that share is too high.

    @property
    def extent(self) -> float:
        return float(self.raised.any(axis=0).mean())


def follow_signal(values: np.ndarray, knee: float) -> Drift:
    """Find where a channel drifts, from its float32 scale values in order of time.

    The test follows the share of events above each of several quantiles, so it sees a bright
    population move beside a dim one.
    """
    block = _signal_block(len(values))
    draw = np.sort(thinned(values, 4000))
    levels = draw[(_SHARES * len(draw)).astype(int)]
    with np.errstate(over="ignore", invalid="ignore"):
        slack = _SLACK * (np.abs(levels) + knee)
        levels = np.concatenate([levels, levels + slack, levels - slack]).astype(np.float32)
    above, well_above, nearly_above = np.split(count_above(values, levels, block) / block, 3)
    steady = np.median(_window_means(above), axis=1, keepdims=True)
    scores = _scores(np.vstack([well_above, 1 - nearly_above]), steady, block)
    return Drift(np.vstack([above, 1 - above]), best_stretches(scores, _TOLL))


def drifted_events(drifts: Sequence[Drift], events: int) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of the events where any channel has drifted: clearly, and with the slopes."""
    shares, raised = (np.vstack(rows) for rows in zip(*drifts, strict=True))
    clear = raised.max(axis=0)
    whole = clear.copy()
    for start, stop in _runs(clear) if not clear.all() else ():
        # Follow, outwards from both ends, the shares that rose in this stretch.
        shift = shares[raised[:, start:stop].any(axis=1)].sum(axis=0)
        shift = np.where(clear, 0, shift - np.mean(shift[~clear]))
        noise = float(np.std(shift[~clear]))
        before = _slope_length(shift[:start][::-1][: 2 * (stop - start)], noise)
        after = _slope_length(shift[stop:][: 2 * (stop - start)], noise)
        whole[start - before : stop + after] = True
    block = _signal_block(events)
    return _per_event(clear, block, events), _per_event(whole, block, events)


def _signal_block(events: int) -> int:
    return max(_SIGNAL_BLOCK, events // _MOST_SIGNAL_BLOCKS)


def _slope_length(shift: np.ndarray, noise: float) -> int:
    """Return the length of the straight slope down to 0 that fits best, or 0 if none is real.

    A gradual drift is detected only some way up its slope, but it began at the foot.
    """
    if not len(shift) or not noise:
        return 0
    lengths = np.arange(1.0, len(shift) + 1)
    fit = np.cumsum(np.cumsum(shift)) / np.sqrt(np.cumsum(lengths**2))
    return int(fit.argmax()) + 1 if fit.max() > _SLOPE_ERRORS * noise else 0


def _scores(shares: np.ndarray, steady: np.ndarray, block: int) -> np.ndarray:
    """Score a rise in the shares above the levels, and then in those below them."""
    usual = np.clip(np.vstack([steady, 1 - steady]), _SHARES[0], 1 - 1e-3)
    # Towards 1 the step shrinks with the room that is left.
    shifted = usual + np.minimum(_DRIFT, 0.9 * (1 - usual))
    gain, loss = np.log(shifted / usual), np.log((1 - shifted) / (1 - usual))
    gain[usual > 1 - _SHARES[0] / 3] = 0  # Ties at a level leave no room for a rise.
    return shares * (block * (gain - loss)) + block * loss


def _swing(lengths: np.ndarray, block: int) -> float:
    """Return the SD of the log rate from one moment to the next, less that of counting."""
    group = max(_SWING_EVENTS // block, 1)
    sums = np.add.reduceat(lengths, np.arange(0, len(lengths), group))[:-1]
    logs = np.log(np.maximum(sums, 1e-9))
    variance = _robust_sd(logs[2:] - logs[:-2]) ** 2 / 2 - 1 / (group * block)
    return float(np.sqrt(np.clip(variance, 0, 1)))


def _robust_sd(values: np.ndarray) -> float:
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def _window_means(blocks: np.ndarray) -> np.ndarray:
    edges = np.unique(np.linspace(0, blocks.shape[-1], _WINDOWS + 1).astype(int))
    return np.add.reduceat(blocks, edges[:-1], axis=-1) / np.diff(edges)


def _runs(mask: np.ndarray) -> np.ndarray:
    """Return the start and stop of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _per_event(blocks: np.ndarray, block: int, events: int) -> np.ndarray:
    """Events past the last whole block share its fate."""
    return np.pad(np.repeat(blocks, block), (0, events - len(blocks) * block), mode="edge")
