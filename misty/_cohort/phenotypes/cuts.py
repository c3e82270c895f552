"""Where each marker turns positive: in a valley of the data, or else past the negative peak."""

import numpy as np

from misty._numerics.density import density, quantiles, tempered, untied, usual_spread, valley
from misty._records.record import Frozen

# With no valley, events are positive from this many spreads above the negative peak.
_TAIL = 3.0
# A lone peak this many spreads above zero signal is a marker that all events have.
_ALL_POSITIVE = 8.0
_MAD_TO_SD = 1.4826


class Cut(Frozen, frozen=True):
    value: float
    source: str  # "panel", "valley" or "tail"
    high: float  # Where "lo" ends and "hi" begins among the positive events.


def find_cut(
    x: np.ndarray,
    weight: np.ndarray,
    population: np.ndarray,
    *,
    given: float | None = None,
    zero: float | None = None,
) -> Cut:
    """Cut one marker. `given` is the panel's cutoff, and `zero` the place of no signal if known."""
    known = np.isfinite(x)
    if not known.any():
        return Cut(np.nan, "tail", np.nan)
    x, weight, population = x[known].astype(float), weight[known], population[known]
    lifted, spread = tempered(weight, population), usual_spread(x, weight, population)
    smooth = untied(x, weight)
    if given is not None:
        value, source = given, "panel"
    elif (floor := valley(smooth, lifted, spread)) is not None:
        value, source = floor, "valley"
    else:
        value, source = _past_the_peak(x, weight, spread, zero), "tail"
    if not (positive := x > value).any():
        return Cut(value, source, value)
    high = valley(smooth[positive], lifted[positive], spread)
    return Cut(value, source, _median(x[positive], lifted[positive]) if high is None else high)


def _past_the_peak(x: np.ndarray, weight: np.ndarray, spread: float, zero: float | None) -> float:
    at, height, _ = density(x, weight, spread)
    mode, step = at[height.argmax()], at[1] - at[0]
    # The tail spoils the upper side, so the lower one gives the spread. A pile at the lower limit,
    # such as mass cytometry's zeros, has no lower side.
    side = x < mode
    if not side.any() or mode - _median(x[side], weight[side]) <= 2 * step:
        side = x > mode
    if not side.any():
        return float(x.max())
    deviation = _MAD_TO_SD * _median(np.abs(x[side] - mode), weight[side])
    all_positive = zero is not None and mode - zero > _ALL_POSITIVE * deviation
    return mode + (-_TAIL if all_positive else _TAIL) * deviation


def _median(x: np.ndarray, weight: np.ndarray) -> float:
    return float(quantiles(x, weight, 0.5))
