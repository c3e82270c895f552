"""The landmarks that a marker's cut is placed by: its lowest peak, its top, and zero.

Everything here is measured on the marker's ruler, in shares of its range.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from misty._cohort.phenotypes.placing.rulers import COFACTOR_IN_NOISES, SPAN, Ruler
from misty._numerics.kmeans.lloyd import cluster_means, lloyd
from misty._numerics.kmeans.seeds import spread_seeds
from misty._numerics.valley import Density, valleys_in

# A dip counts from this share of the lower peak's height, and so many standard errors.
DEPTH, ERRORS = 0.15, 2.5
_KINDS, _EVENTS_PER_KIND = 100, 20
_LEAST_PEAK = 0.1  # The lowest peak is at least this share of the highest one's height.
_HALF_WIDTH_IN_SD = 1.1774
# The fields of `Levels`, in noises above zero. Background can lift a negative peak by ten.
_NOISES = np.array([0.0, 1.0, 3.0, 15.0])
# Where noise must be guessed it is at least this share of the range, since a pile at zero has none.
_LEAST_NOISE = 0.06


class Levels(NamedTuple):
    """Where no signal lies, and where one is faint, clear of it, and surely a stain."""

    zero: float
    faint: float
    clear: float
    bright: float


_NO_LEVELS = Levels(np.nan, np.nan, np.nan, np.nan)  # Scatter is never absent.


class Landscape(NamedTuple):
    """One marker's events in the cohort, and its landmarks."""

    ruler: Ruler
    places: np.ndarray
    weights: np.ndarray  # They lift rare kinds of cell.
    low: float  # The lowest peak,
    spread: float  # and its SD.
    bottom: float  # The dimmest kind of cell,
    top: float  # and the brightest.
    levels: Levels = _NO_LEVELS

    @property
    def negative(self) -> float:
        """Where negative events lie: at the lowest peak, unless that is itself stained."""
        return self.levels.zero if self.low > self.levels.bright else self.low


def survey(
    places: np.ndarray, rulers: Sequence[Ruler], scatter: np.ndarray, noise: float | None
) -> list[Landscape]:
    """Describe each column of (events, markers). `noise` is in scale units, if it is known."""
    filled = np.nan_to_num(places).clip(*SPAN)
    kind = _kinds(filled if scatter.all() else filled[:, ~scatter])
    centres, sizes = cluster_means(filled, kind, kind.max() + 1, np.ones(len(kind)))
    weights = 1 / np.sqrt(sizes[kind])
    lands = []
    for ruler, column, means in zip(rulers, places.T, centres[sizes > 0].T, strict=True):
        known = np.isfinite(column)
        low, spread = _lowest_peak(ruler.density(column[known], weights[known]))
        lands.append(
            Landscape(
                ruler=ruler,
                places=column[known],
                weights=weights[known],
                low=low,
                spread=spread,
                bottom=float(means.min()),
                top=float(means.max()),
            )
        )
    if signals := np.flatnonzero(~scatter).tolist():
        levels = _guess_levels([lands[m] for m in signals]) if noise is None else noise * _NOISES
        for marker in signals:
            own = Levels(*rulers[marker].place_of_scale(levels).tolist())
            lands[marker] = lands[marker]._replace(levels=own)
    return lands


def _kinds(X: np.ndarray) -> np.ndarray:
    """Return each event's k-means cluster. The seed is fixed, so that no setting moves a cut."""
    count = int(np.clip(len(X) // _EVENTS_PER_KIND, 1, _KINDS))
    seeds = spread_seeds(X, np.random.default_rng(0).random(count))
    return lloyd(X, X[seeds], stop=0.02, max_passes=10)[1]


def _lowest_peak(density: Density) -> tuple[float, float]:
    """Return where the lowest peak lies, and its SD from the lower side, which no tail spoils."""
    at, height, _ = density
    ends = [valley.position for valley in valleys_in(density, depth=DEPTH, errors=ERRORS)]
    peaks = [int(height[at < end].argmax()) for end in [*ends, np.inf]]
    peak = next(peak for peak in peaks if height[peak] >= _LEAST_PEAK * height.max())
    under_half = np.flatnonzero(height[:peak] < height[peak] / 2)
    half_width = at[peak] - at[under_half[-1] if len(under_half) else 0]
    return float(at[peak]), float(half_width) / _HALF_WIDTH_IN_SD


def _guess_levels(lands: Sequence[Landscape]) -> np.ndarray:
    """Return the levels in scale units, taking the markers' usual lowest peak for no signal."""
    zero = np.median([land.ruler.start + land.ruler.length * land.low for land in lands])
    noise = np.median([land.ruler.length * max(land.spread, _LEAST_NOISE) for land in lands])
    # These values are compressed already, so the levels must be too.
    levels = zero + noise * COFACTOR_IN_NOISES * np.arcsinh(_NOISES / COFACTOR_IN_NOISES)
    cofactor = lands[0].ruler.cofactor  # Without a measured noise, all markers have the same.
    return np.asarray(levels if cofactor is None else cofactor * np.sinh(levels))
