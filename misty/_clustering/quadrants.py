"""CA on cells: up to four quadrant populations in two channels, with a score for every event.

Cells differ from wells: dim ones are real, and any quadrant may be empty. So a cut at each
channel's valley makes the first assignment, and CA's rounds and score follow.
"""

import numpy as np

from misty._genotyping.calls import ROUNDS
from misty._genotyping.mixture_kernels import classify, fit_rounds
from misty._numerics.mixture.groups import number_by_size
from misty._numerics.valley import smoothed, valleys_in

_MOST_FITTED = 200_000
_BINS = 128
_SD_PER_MAD = 1.4826
_SMOOTHING_BINS = 3
_FEWEST_EVENTS = 10
# A quadrant holds only a tail if its centre is this near a larger population, in that one's SD,
# and this near the cut, in its own. A sliced normal tail has 1, a population beyond a valley more.
_TAIL_SD = 4.0
_AGAINST_THE_CUT = 1.4
# As a share of the range. Without it a cluster collapses onto the zeros of mass cytometry.
_LEAST_SD = 0.04
# No signal is too dim or too bright for a cell, and none too far across.
_NO_LIMITS = np.tile([-np.inf, np.inf, np.inf], (4, 1))
_VARIANCES = [3, 5]


def quadrants(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return labels from 1, by size, and each event's score."""
    xy = np.array(X, float, order="C")
    fitted = xy[:: -(-len(xy) // _MOST_FITTED)].copy()
    low, high = np.quantile(fitted, [0.0005, 0.9995], axis=0)
    origin, unit = tuple(low.tolist()), tuple(np.where(high > low, high - low, 1).tolist())
    points = (fitted - origin) / unit
    model = _first_model(points, np.array([_valley(values) for values in points.T]))
    for _ in range(ROUNDS):
        (model,) = fit_rounds(fitted, origin, unit, model, 1, True)
        model[:, _VARIANCES] = np.maximum(model[:, _VARIANCES], _LEAST_SD**2)
    clusters, scores, _ = classify(xy, origin, unit, model, True, _NO_LIMITS)
    labels, _ = number_by_size(clusters)
    return np.where(scores > 0, labels, 0), scores.astype(np.float32)


def _valley(values: np.ndarray) -> float:
    """Return the surest dip in the density of values from 0 to 1, or infinity if there is none."""
    counts, _ = np.histogram(values, _BINS, (0, 1))
    # A few events need wider smoothing, and so do values that come in steps.
    step = np.median(np.diff(np.flatnonzero(counts))) if np.count_nonzero(counts) > 4 else 0
    smoothing = max(max(_SMOOTHING_BINS, step) / _BINS, 0.25 / len(values) ** (1 / 3))
    valleys = valleys_in(smoothed(values, None, (0, 1), smoothing), depth=0)
    return max(valleys, key=lambda valley: valley.errors).position if valleys else np.inf


def _first_model(points: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    quadrant = (points[:, 0] > cuts[0]) + 2 * (points[:, 1] > cuts[1])
    model, sizes = np.zeros((4, 6)), np.bincount(quadrant, minlength=4)
    for rank, k in enumerate(np.argsort(-sizes, kind="stable")):
        if rank and sizes[k] < _FEWEST_EVENTS:
            break
        own = points[quadrant == k]
        centre = np.median(own, axis=0)
        sd = _SD_PER_MAD * np.median(np.abs(own - centre), axis=0)
        larger = model[model[:, 0] > 0]
        near = np.sum((centre - larger[:, 1:3]) ** 2 / larger[:, _VARIANCES], axis=1) < _TAIL_SD**2
        if not (near.any() and (np.abs(centre - cuts) < _AGAINST_THE_CUT * sd).any()):
            model[k, :3] = sizes[k], *centre
            model[k, _VARIANCES] = np.maximum(sd, _LEAST_SD) ** 2
    return model
