"""The scale on which cuts are sought, which the display transform has no part in.

Each marker's scale values go through an arcsinh fitted to its noise, and are then measured in
shares of the marker's range. Values that came already transformed keep their own scale.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from misty._channels.transforms.curves import apply, invert
from misty._numerics.threads import map_tasks
from misty._numerics.valley import BINS, Density, smoothed, smoothed_counts
from misty._records.record import Frozen
from misty._records.transforms import Transform

# The range runs between these quantiles, and densities reach a little beyond it.
_RANGE = (0.01, 0.999)
SPAN = (-0.2, 1.2)
COFACTOR_IN_NOISES = 2.5
# Where no value is negative there is no noise to measure: ion counts, or a log amplifier's output.
_PLAIN_COFACTOR = 5.0
_MEDIAN_SIZE_IN_SD = 0.6745
_FEWEST_NEGATIVES = 20
# A channel's noise is held within this factor of the channels' median: spillover spreads some.
_NOISE_FACTOR = 2.0
# Where the top of the values lies between these, they may be raw or transformed and stretched.
_LEAST_RAW_TOP, _MOST_TRANSFORMED = 100.0, 10_000.0
# Raw values reach this much farther above their median than below it, or this share is negative.
_SKEW, _AROUND_ZERO = 5.0, 0.25
# Smoothing is at least this share of the range, and for n events this times n**-0.2.
_LEAST_SMOOTHING, _SMOOTHING = 0.018, 0.12
# A value that this share of the events have is a rung of a ladder, such as 0, 1 and 2 counts.
_RUNG = 0.01


class Ruler(Frozen, frozen=True, kw_only=True):
    """Converts between one marker's transformed values and places in its range, about 0 to 1."""

    transform: Transform
    cofactor: float | None  # None if the scale values are taken as they are.
    start: float
    length: float
    rung: float  # The widest gap between rounded values, which must not pass for a valley.

    def place(self, values: ArrayLike) -> np.ndarray:
        """Return the places of transformed values."""
        return self.place_of_scale(invert(values, self.transform))

    def place_of_scale(self, values: ArrayLike) -> np.ndarray:
        """Return the places of values in scale units."""
        return (_bent(np.asarray(values, float), self.cofactor) - self.start) / self.length

    def value(self, place: float) -> float:
        """Return the transformed value at a place."""
        return float(apply(self.scale(place), self.transform))

    def scale(self, place: float) -> float:
        """Return the value at a place in scale units."""
        bent = self.start + self.length * place
        return bent if self.cofactor is None else self.cofactor * float(np.sinh(bent))

    def density(
        self, places: np.ndarray, weights: np.ndarray | None = None, wider: int = 1
    ) -> Density:
        """Return the density of some places, smoothed so many times wider than usual."""
        return smoothed(places, weights, SPAN, wider * self._smoothing(len(places)))

    def density_of(self, values: np.ndarray) -> Density:
        """Return the density of transformed values, by placing the bins and not each value."""
        counts = np.diff(np.sort(values).astype(float).searchsorted(_edges(self))).astype(float)
        return smoothed_counts(counts, counts, SPAN, self._smoothing(len(values)))

    def _smoothing(self, events: int) -> float:
        return max(_LEAST_SMOOTHING, _SMOOTHING * max(events, 1) ** -0.2, self.rung)


@lru_cache(maxsize=256)
def _edges(ruler: Ruler) -> np.ndarray:
    """Return the transformed value at each edge of a density's bins."""
    edges = apply([ruler.scale(place) for place in np.linspace(*SPAN, BINS + 1)], ruler.transform)
    # A plain log heaps all below its floor on one value, which belongs to the last bin it begins.
    lowest = np.finfo(np.float32).min
    return np.where(edges <= apply(lowest, ruler.transform), lowest, edges)


def fit_rulers(
    X: np.ndarray, transforms: Sequence[Transform], scatter: np.ndarray, *, mass: bool
) -> tuple[list[Ruler], float | None]:
    """Return a ruler for each column of transformed events, and the channels' median noise.

    The noise is in scale units, or None if the values do not tell where no signal lies.
    """
    markers = range(X.shape[1])
    columns = map_tasks(lambda m: invert(X[np.isfinite(X[:, m]), m], transforms[m]), markers)
    signals = [x for x, is_scatter in zip(columns, scatter, strict=True) if not is_scatter]
    pairs = zip(transforms, scatter, strict=True)
    untouched = all(transform.name == "none" or is_scatter for transform, is_scatter in pairs)
    if signals and untouched and not _are_raw(signals, mass):
        return [_ruler(x, t, None) for x, t in zip(columns, transforms, strict=True)], None
    noises = map_tasks(_noise, columns)
    measured = [noise for noise in compress(noises, ~scatter) if noise]
    usual = float(np.median(measured)) if measured and not mass else None

    def ruler(marker: int) -> Ruler:
        values, cofactor = columns[marker], _PLAIN_COFACTOR
        if usual:
            noise = np.clip(noises[marker] or usual, usual / _NOISE_FACTOR, usual * _NOISE_FACTOR)
            cofactor = COFACTOR_IN_NOISES * float(noise)
        linear = scatter[marker] and not _is_skewed(values)
        return _ruler(values, transforms[marker], None if linear else cofactor)

    return map_tasks(ruler, markers), _PLAIN_COFACTOR / COFACTOR_IN_NOISES if mass else usual


def _are_raw(columns: Sequence[np.ndarray], mass: bool) -> bool:
    """Tell intensities, which span decades, from values that were transformed before."""
    top = max((np.quantile(x, _RANGE[1]) for x in columns if len(x)), default=0)
    if top < _LEAST_RAW_TOP or top > _MOST_TRANSFORMED:
        return bool(top > _MOST_TRANSFORMED)
    like_raw = [_is_skewed(x) or np.count_nonzero(x < 0) > _AROUND_ZERO * len(x) for x in columns]
    return mass or bool(2 * sum(like_raw) > len(columns))


def _is_skewed(values: np.ndarray) -> bool:
    if not len(values):
        return False
    low, middle, top = np.quantile(values, [_RANGE[0], 0.5, _RANGE[1]])
    return bool(top - middle > _SKEW * (middle - low))


def _noise(values: np.ndarray) -> float | None:
    negative = values[values < 0]
    if len(negative) < _FEWEST_NEGATIVES:
        return None
    return float(-np.median(negative) / _MEDIAN_SIZE_IN_SD)


def _ruler(values: np.ndarray, transform: Transform, cofactor: float | None) -> Ruler:
    bent = _bent(values, cofactor) if len(values) else np.zeros(1)
    start, stop = np.quantile(bent, _RANGE).tolist()
    length = stop - start if stop > start else 1.0
    distinct, counts = np.unique(bent, return_counts=True)
    is_rung = (counts > _RUNG * len(bent)) & (counts > 1)
    gaps = np.diff(distinct)[is_rung[:-1] & is_rung[1:]]
    # Two values alone are a yes and a no.
    rung = float(gaps[0]) / length if len(gaps) and len(distinct) > 2 else 0.0
    return Ruler(transform=transform, cofactor=cofactor, start=start, length=length, rung=rung)


def _bent(values: np.ndarray, cofactor: float | None) -> np.ndarray:
    return values if cofactor is None else np.arcsinh(values / cofactor)
