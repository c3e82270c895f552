"""One channel's density, and the valleys in it at which a cytometrist would cut."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

BINS = 256
_TAIL = 0.001  # Unless a range is given, it leaves out this share of the events at each end.
_FEWEST_EVENTS = 20
_LEAST_DEPTH = 0.2
# The best of a hundred dips is taken, so chance must be ruled out firmly.
_STANDARD_ERRORS = 3.5
_FLOOR = 0.3  # A valley's floor is this lowest part of its dip.


class Density(NamedTuple):
    """Smoothed events by bin: each field has a value per bin."""

    at: np.ndarray
    height: np.ndarray
    variance: np.ndarray


class Valley(NamedTuple):
    position: float  # The middle of its flat bottom, which is steadier than its lowest point.
    floor: tuple[float, float]  # Where the lowest part of the dip begins and ends.
    peaks: tuple[float, float]  # Where the peaks on either side lie.
    means: tuple[float, float]  # The mean of all events below it, and of all above.
    below: float  # The share of the events below it.
    depth: float  # The dip, as a share of the lower peak's height,
    errors: float  # and in standard errors.

    @property
    def parting(self) -> float:
        """How well it parts the events: Otsu's measure, for a wide gap between large sides."""
        gap = self.means[1] - self.means[0]
        return self.below * (1 - self.below) * gap**2 * self.depth


def valleys_among(values: np.ndarray) -> list[Valley]:
    """Return the sure valleys among some events, from low to high."""
    if len(values) < _FEWEST_EVENTS:
        return []
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL]).astype(float)
    if high - low <= 1e-5 * max(abs(low), abs(high)):
        return []
    # Silverman's rate of n**-0.2, for a population that spans a third of the range.
    smoothing = (high - low) * max(len(values) ** -0.2 / 12, 2 / BINS)
    return valleys_in(smoothed(values, None, (low, high), smoothing))


def smoothed(
    values: np.ndarray, weights: np.ndarray | None, span: tuple[float, float], smoothing: float
) -> Density:
    """Return the density over a range, smoothed by a Gaussian with an SD of `smoothing`."""
    low, high = span
    step = (high - low) / BINS
    inside = (values >= low) & (values <= high)
    bins = np.minimum(((values[inside].astype(float) - low) / step).astype(int), BINS - 1)
    weight = np.ones(len(bins)) if weights is None else weights[inside]
    counts, squares = (np.bincount(bins, w, BINS).astype(float) for w in (weight, weight**2))
    return smoothed_counts(counts, squares, span, smoothing)


def smoothed_counts(
    counts: np.ndarray, squares: np.ndarray, span: tuple[float, float], smoothing: float
) -> Density:
    """Return the density of `BINS` equal bins, given their sums of weights and of their squares."""
    low, high = span
    step = (high - low) / BINS
    width = max(smoothing / step, 1)
    # A squared Gaussian is a narrower one, scaled. It must reach as far as the other.
    variance = gaussian_filter1d(squares, width / np.sqrt(2), mode="constant", truncate=6)
    return Density(
        at=low + step * (np.arange(BINS) + 0.5),
        height=gaussian_filter1d(counts, width, mode="constant"),
        variance=variance / (2 * np.sqrt(np.pi) * width),
    )


def valleys_in(
    density: Density, *, depth: float = _LEAST_DEPTH, errors: float = _STANDARD_ERRORS
) -> list[Valley]:
    """Return the dips of at least this depth and so many standard errors, from low to high."""
    height = density.height
    minima = 1 + np.flatnonzero((height[1:-1] < height[:-2]) & (height[1:-1] <= height[2:]))
    found = [_dip(density, bottom, depth, errors) for bottom in minima.tolist()]
    return [dip for dip in found if dip]


def _dip(density: Density, bottom: int, least_depth: float, least_errors: float) -> Valley | None:
    at, height, variance = density
    # Its basin reaches to the next deeper bin on each side.
    deeper_before = np.flatnonzero(height[:bottom] <= height[bottom])
    deeper_after = np.flatnonzero(height[bottom:] < height[bottom])
    start = deeper_before[-1] if len(deeper_before) else 0
    stop = bottom + deeper_after[0] if len(deeper_after) else len(height)
    left, right = start + height[start:bottom].argmax(), bottom + height[bottom:stop].argmax()
    peak = left if height[left] < height[right] else right
    drop = height[peak] - height[bottom]
    if drop <= 0:
        return None

    def under(rise: float) -> tuple[float, float]:
        walls = np.flatnonzero(height > height[bottom] + rise)
        return float(at[walls[walls < bottom][-1] + 1]), float(at[walls[walls > bottom][0] - 1])

    # The root of a count has the same standard error at any height, even in an empty gap.
    error = np.sqrt((variance[peak] + variance[bottom]) / (height[peak] + height[bottom]) / 2)
    root = np.sqrt(height[bottom])
    depth, errors = float(drop / height[peak]), float((np.sqrt(height[peak]) - root) / error)
    if not (depth > least_depth and errors > least_errors):
        return None
    flat = under(min((root + error) ** 2 - height[bottom], _FLOOR * drop))
    below = height[:bottom].sum()
    return Valley(
        position=(flat[0] + flat[1]) / 2,
        floor=under(_FLOOR * drop),
        peaks=(float(at[left]), float(at[right])),
        means=(
            float((at[:bottom] * height[:bottom]).sum() / below),
            float((at[bottom:] * height[bottom:]).sum() / height[bottom:].sum()),
        ),
        below=float(below / height.sum()),
        depth=depth,
        errors=errors,
    )
