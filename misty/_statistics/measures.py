"""The numbers that are tested, and the scales on which they vary evenly."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from misty._statistics.fits.records import Outcomes

MeasureName = Literal["percent", "percent_of_parent", "per_ul", "median", "percent_positive"]
MARKER_MEASURES = ("median", "percent_positive")

# The median of fewer cells is hardly a median.
FEWEST_CELLS = 3
_HALF_EVENT = 0.5
# Where this many events are expected, adding half an event leaves a logit a bias under 0.001.
_UNBIASED = 10
# Such a count is above this once in ten million samples.
_LARGEST_COUNT = 32
# The standard error of a normal sample's median, times the root of its size, in IQRs.
_MEDIAN_ERROR = 1.2533 / 1.349
# No marker is known more finely than this share of its usual spread, even where all cells are 0.
_FINEST = 0.05
# Cells are this rare among the droplets of a volume, so their logit is their logarithm.
_RARE = 1e-7


class Measure(NamedTuple):
    """One measure of many populations. The arrays are outcomes × samples."""

    name: MeasureName
    #: A row for each outcome: population, marker, number (0 for a path) and parent.
    keys: pd.DataFrame
    samples: pd.Index
    #: In the measure's own unit. NaN where a sample has none.
    values: np.ndarray
    #: The population's events.
    events: np.ndarray
    #: What a count is out of (events, or microlitres); for a median, the cells' IQR.
    base: np.ndarray

    def of(self, population: str, marker: str = "") -> pd.Series:
        """Return the values behind one row of the tests, by sample."""
        (rows,) = np.nonzero(
            (self.keys["population"] == population) & (self.keys["marker"] == marker)
        )
        return pd.Series(self.values[rows[0]], self.samples, name=self.name)

    def among(self, samples: list[str]) -> "Measure":
        columns = self.samples.get_indexer(samples)
        arrays = (array[:, columns] for array in (self.values, self.events, self.base))
        return Measure(self.name, self.keys, pd.Index(samples), *arrays)

    def without(self, markers: Collection[str]) -> "Measure":
        rows = ~self.keys["marker"].isin(list(markers)).to_numpy()
        arrays = (array[rows] for array in (self.values, self.events, self.base))
        return Measure(self.name, self.keys[rows].reset_index(drop=True), self.samples, *arrays)

    @property
    def counted(self) -> np.ndarray:
        """The events that a value rests on; for percent_positive, the positive ones."""
        if self.name == "percent_positive":
            return np.round(self.values / 100 * self.events)
        return self.events


def on_test_scale(measure: Measure) -> tuple[Outcomes, np.ndarray]:
    """Return each sample's outcomes, and for each outcome what 1 on its scale stands for."""
    if measure.name == "median":
        return _medians(measure)
    present = np.isfinite(measure.values)
    counts, totals = np.where(present, measure.counted, 0), np.where(present, measure.base, 0)
    if measure.name == "per_ul":
        totals = totals * (counts.sum(axis=1) / totals.sum(axis=1).clip(min=_RARE)).max() / _RARE
    return logits(counts, totals), np.ones(len(counts))


def logits(counts: np.ndarray, totals: np.ndarray) -> Outcomes:
    """Return log odds whose mean does not depend on how many events were recorded.

    They are NaN where a total is 0, and for an outcome that is always 0% or always 100%.
    """
    share = counts.sum(axis=1, keepdims=True) / totals.sum(axis=1, keepdims=True).clip(min=1)
    usable = (totals > 0) & (share > 0) & (share < 1)
    values = np.where(usable, _logit(counts, totals), np.nan)
    rarer = np.broadcast_to(np.minimum(share, 1 - share), totals.shape)
    few = usable & (totals * rarer < _UNBIASED)
    side = np.broadcast_to(np.where(share > 0.5, -1, 1), totals.shape)
    values[few] -= side[few] * _bias(totals[few], rarer[few])
    noise = 1 / (totals * share + _HALF_EVENT) + 1 / (totals * (1 - share) + _HALF_EVENT)
    return Outcomes(values, noise)


def _logit(counts: np.ndarray | int, totals: np.ndarray) -> np.ndarray:
    return np.log((counts + _HALF_EVENT) / ((totals - counts).clip(min=0) + _HALF_EVENT))


def _bias(totals: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Return the mean logit of binomial counts, less the true one."""
    odds = share / (1 - share)
    chance, mean = np.exp(totals * np.log1p(-share)), np.zeros(len(totals))
    for count in range(_LARGEST_COUNT):
        mean += chance * _logit(count, totals)
        chance *= odds * (totals - count).clip(min=0) / (count + 1)
    return mean - np.log(odds)


def _medians(measure: Measure) -> tuple[Outcomes, np.ndarray]:
    """Markers may be on any scales, so each is divided by the usual spread of its cells."""
    present = np.isfinite(measure.values)
    cells = np.where(present, measure.events, 0)
    squares = np.sum(cells * np.where(present, measure.base, 0) ** 2, axis=1)
    spread = np.sqrt(squares / cells.sum(axis=1).clip(min=1))
    marker, scale = pd.factorize(measure.keys["marker"])[0], np.ones(len(spread))
    for number in np.unique(marker[spread > 0]):
        scale[marker == number] = np.median(spread[(marker == number) & (spread > 0)])
    error = _MEDIAN_ERROR * np.maximum(spread / scale, _FINEST)
    outcomes = Outcomes(measure.values / scale[:, None], error[:, None] ** 2 / cells.clip(min=1))
    return outcomes, scale
