"""Move a marker's cut to where it belongs among the events of one cell type's parent."""

from collections.abc import Sequence

import numpy as np

from misty._cohort.phenotypes.placing.landscapes import Landscape
from misty._cohort.phenotypes.placing.marker_cuts import Place, in_valley, sure_valleys
from misty._cohort.phenotypes.placing.rulers import SPAN

# A cut moves at most this share of the marker's range from the valley of an ancestor.
_REACH = 0.25
_FEWEST_EVENTS = 20
_LEAST_YOUDEN = 0.7
# Two normal components are two kinds of cell if they lie so many SD apart,
_APART = 2.0
# and the lower is negative if it lies within this part of the way from the lowest peak to the top.
_NEAR_LOW = 0.3
_ROUNDS, _BINS = 50, 128


def valley_inside(land: Landscape, places: np.ndarray, outer: Place, among: str) -> Place | None:
    """Return the best valley among some events, within reach of the cut that they inherit."""
    valleys = sure_valleys(land, places) if len(places) >= _FEWEST_EVENTS else []
    valleys.sort(key=lambda valley: -valley.parting)
    return _first_in_reach([in_valley(valley, among) for valley in valleys], outer)


def between_siblings(
    negative: np.ndarray, positive: np.ndarray, outer: Place, other: str
) -> Place | None:
    """Return the cut that best parts events which another marker shows to differ in this one."""
    if min(len(negative), len(positive)) < _FEWEST_EVENTS:
        return None
    grid = np.linspace(0, 1, _BINS)
    below = [np.searchsorted(np.sort(x), grid, "right") / len(x) for x in (negative, positive)]
    youden = below[0] - below[1]
    if youden.max() <= _LEAST_YOUDEN:
        return None
    best = grid[youden >= youden.max() - 0.01]
    evidence = f"It best parts the events that have {other} from those that lack it."
    return _first_in_reach([Place(float(best[0] + best[-1]) / 2, "siblings", evidence)], outer)


def between_components(land: Landscape, places: np.ndarray, outer: Place) -> Place | None:
    """Return where two normal components of one variance cross, if they stand apart."""
    if len(places) < 2 * _FEWEST_EVENTS:
        return None
    counts, edges = np.histogram(places, _BINS, SPAN)
    at = (edges[1:] + edges[:-1]) / 2
    upper = (at > np.clip(outer.at, *np.quantile(places, [0.1, 0.9]))).astype(float)
    for _round in range(_ROUNDS):
        members = counts * np.array([1 - upper, upper])
        sizes = members.sum(axis=1)
        if sizes.min() < _FEWEST_EVENTS:
            return None
        means = members @ at / sizes
        variance = np.sum(members * (at - means[:, None]) ** 2) / sizes.sum() + 1e-6
        gap = means[1] - means[0]
        crossing = means.mean() + variance * np.log(sizes[0] / sizes[1]) / gap
        upper = (1 + np.tanh(gap * (at - crossing) / variance / 2)) / 2
    near_low = means[0] - land.negative < _NEAR_LOW * (land.top - land.negative)
    if gap < _APART * np.sqrt(variance) or not near_low:
        return None
    evidence = f"There is no valley, but two overlapping peaks {gap / variance**0.5:.1f} SD apart."
    return _first_in_reach([Place(float(crossing), "mixture", evidence, weak=True)], outer)


def _first_in_reach(places: Sequence[Place], outer: Place) -> Place | None:
    reach = _REACH if outer.source == "valley" else np.inf
    return next((place for place in places if abs(place.at - outer.at) <= reach), None)
