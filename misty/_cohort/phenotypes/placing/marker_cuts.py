"""Where each marker turns positive among all of a cohort's events, and where "hi" begins."""

from typing import NamedTuple

import numpy as np

from misty._cohort.phenotypes.placing.landscapes import DEPTH, ERRORS, Landscape
from misty._cohort.phenotypes.placing.rulers import Ruler
from misty._numerics.density import weighted_median
from misty._numerics.valley import Valley, valleys_in

# A shallower or less sure valley may come and go with the samples.
_FIRM_DEPTH, _FIRM_ERRORS = 0.25, 4.0
# Piles at zero and compensation make dips among the negative events: in the first part of the way
# from them to the top, or below the lowest peak with hardly any events beyond.
_AMONG_NEGATIVES, _FEWEST_BELOW = 0.2, 0.02
_WIDER = 2  # A few events beyond a wide gap show only under so much more smoothing.
_STRAGGLERS = 0.03  # This share of the events may lack a marker that all cells carry.
_UNDER_ALL = 0.25  # Such a marker is cut at this share of the dimmest cells' signal.
_BACKGROUND_RATIO = 30.0  # A peak this many times dimmer than the next is background.
_TAIL_SPREADS = 3.0
# The top stands clear if it is so many spreads above the lowest peak, and so much farther from it
# than the bottom is: noise alone reaches equally far both ways.
_TOP_SPREADS, _LOPSIDED = 2.0, 1.5
_TAIL_WAY = (0.25, 0.8)  # A tail is then cut within this part of the way to the top.
# A valley is cut this part of the way between its sides' means: positives trail downwards.
_BETWEEN = 0.45


class Place(NamedTuple):
    """A cut on a marker's ruler, and why it lies there."""

    at: float
    source: str
    evidence: str
    weak: bool = False


def positive_cut(land: Landscape, *, negatives_asked: bool, graded: bool) -> Place:
    """Return where a marker turns positive. It is `graded` if a cell type asks for lo or hi."""
    if not len(land.places):
        return Place(np.nan, "tail", "No drawn event has this marker.", weak=True)
    if graded and not negatives_asked and np.isnan(land.levels.zero):
        at = min(float(land.ruler.place_of_scale(0)), float(land.places.min()) - 1e-3)
        return Place(at, "all positive", "Every event scatters light.")
    levels, valleys = land.levels, sure_valleys(land, land.places, land.weights)
    best = max(valleys, key=lambda valley: valley.parting, default=None)
    if graded and len(valleys) > 1 and best is valleys[-1]:
        best = max(valleys[:-1], key=lambda valley: valley.parting)
    dimmest = float(np.quantile(land.places, _STRAGGLERS))
    # A dimmer peak could be background, so it counts as stained only if nothing speaks against it.
    stained = land.low > levels.bright or (not negatives_asked and (graded or not best))
    if stained and dimmest > levels.clear and not (best and _parts_background(land, best)):
        evidence = "Nearly all events are far above zero, though background can lift them too."
        return Place(_under_all(land, dimmest), "all positive", evidence, weak=True)
    if best:
        return in_valley(best)
    if land.low > levels.bright:
        evidence = "There is no valley, and the only peak is far above zero: it counts as positive."
        at = max(levels.clear, (levels.zero + land.low) / 2)
        return Place(at, "background", evidence, weak=True)
    return _in_tail(land)


def high_cut(land: Landscape, positive: float) -> Place:
    """Return where "lo" ends among the positive events: in a valley, or else at their median."""
    above = land.places > positive
    if not above.any():
        return Place(positive, "median", "No drawn event is positive.", weak=True)
    places, weights = land.places[above], land.weights[above]
    if valleys := sure_valleys(land, places, weights):
        return in_valley(max(valleys, key=lambda valley: valley.parting), "the positive events")
    median = weighted_median(places, weights)
    return Place(median, "median", "The positive events have no valley, and were halved.", True)


def sure_valleys(
    land: Landscape, places: np.ndarray, weights: np.ndarray | None = None
) -> list[Valley]:
    """Return the valleys among some of a marker's events, by the plainest look that finds any."""
    for wider in (1, _WIDER):
        for weight in [None] if weights is None else [None, weights]:
            valleys = [
                valley
                for valley in dips(land.ruler, places, weight, wider)
                if valley.position > past_negatives(land)
                or (land.levels.zero < valley.position < land.low and valley.below >= _FEWEST_BELOW)
            ]
            if valleys:
                return valleys
    return []


def past_negatives(land: Landscape) -> float:
    """Return the place below which a dip is only a ripple among the negative events."""
    return land.negative + _AMONG_NEGATIVES * (land.top - land.negative)


def dips(
    ruler: Ruler, places: np.ndarray, weights: np.ndarray | None = None, wider: int = 1
) -> list[Valley]:
    """Return every dip that is deep and sure enough to cut in."""
    return valleys_in(ruler.density(places, weights, wider), depth=DEPTH, errors=ERRORS)


def dips_among(ruler: Ruler, values: np.ndarray) -> list[Valley]:
    """Return those among some transformed values."""
    return valleys_in(ruler.density_of(values), depth=DEPTH, errors=ERRORS)


def in_valley(valley: Valley, among: str = "all events") -> Place:
    """Cut about midway between the two sides' means, but on the valley's floor."""
    lower, upper = valley.means
    return Place(
        at=float(np.clip(lower + _BETWEEN * (upper - lower), *valley.floor)),
        source="valley",
        evidence=f"Among {among}, the density dips by {valley.depth:.0%} between two peaks.",
        weak=valley.depth < _FIRM_DEPTH or valley.errors < _FIRM_ERRORS,
    )


def _signal(land: Landscape, place: float) -> float:
    return land.ruler.scale(place) - land.ruler.scale(land.levels.zero)


def _under_all(land: Landscape, dimmest: float) -> float:
    under = land.ruler.scale(land.levels.zero) + _UNDER_ALL * _signal(land, dimmest)
    return max(land.levels.clear, float(land.ruler.place_of_scale(under)))


def _parts_background(land: Landscape, valley: Valley) -> bool:
    lower, upper = valley.peaks
    return _signal(land, upper) > _BACKGROUND_RATIO * _signal(land, lower)


def _in_tail(land: Landscape) -> Place:
    at, way = land.low + _TAIL_SPREADS * land.spread, land.top - land.low
    if way > max(_TOP_SPREADS * land.spread, _LOPSIDED * (land.low - land.bottom)):
        at = float(np.clip(at, land.low + _TAIL_WAY[0] * way, land.low + _TAIL_WAY[1] * way))
    # The negative peak of ion counts is so narrow that a single ion would lie beyond it.
    at = float(np.fmax(at, land.levels.faint))
    return Place(at, "tail", "There is no valley: the cut is where the negative peak ends.", True)
