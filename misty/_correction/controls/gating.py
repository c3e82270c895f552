"""Pick a single stain's positive events, and negative ones that are like them but for the dye."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from misty._correction.controls.tubes import Tube, brightness, ordinary_rows
from misty._numerics.robust import robust_sd

# Positives lie this far along the way from the negatives to that brightness, on an arcsinh scale.
_POSITIVE_FROM = 2 / 3
# Errors matter most where a dye is brightest, so a tube that is all positive gives only its top.
_BRIGHTEST_SHARE, _ENOUGH_POSITIVES = 1 / 3, 200
_NEIGHBOURS = 5
# Scatter matches if a positive's neighbours are this near, in robust SD of the tube's scatter.
_NEAR, _SAME_MATERIAL = 0.25, 1.0
_FEWEST_NEGATIVES = 50
_OWN_NEGATIVES = 10  # A tube has negatives if its top is this many times its dim events.
_LOW = 0.1
_UNSTAINED_TOP = 0.99  # Above this quantile of an unstained tube, an event is not a negative.
_AUTOFLUORESCENT_SHARE = 0.05


class Sides(NamedTuple):
    """The gates of one single stain."""

    positive: np.ndarray  # Rows of the stained tube.
    source: Tube  # Where the negatives come from: that tube, or an unstained one.
    negative: np.ndarray  # Rows of `source`. One stands there as often as it is a neighbour.


def gate(tube: Tube, detector: int, blanks: Sequence[Tube]) -> Sides:
    """Return the positives in a detector, and their neighbours in scatter among the negatives."""
    rows = ordinary_rows(tube)
    signal = tube.light[rows, detector]
    dim = _dim_side(signal)
    has_negatives = brightness(signal) > _OWN_NEGATIVES * np.median(signal[dim])
    blank = matching_blank(tube, blanks, _SAME_MATERIAL if has_negatives else np.inf)
    if blank is None:
        background = signal[dim]
    else:
        background = blank.light[ordinary_rows(blank), detector]
        dim &= signal <= np.quantile(background, _UNSTAINED_TOP)
        if np.count_nonzero(dim) >= _FEWEST_NEGATIVES:
            signal = _without_autofluorescence(tube.light[rows], blank.light)[:, detector]
            background = _without_autofluorescence(blank.light, blank.light)[:, detector]
    bright = _bright_side(signal, background)
    positive, own = rows[bright], rows[dim & ~bright]
    if blank is None:
        return _matched(tube, positive, tube, own if len(own) else rows)[0]
    from_blank, blank_distance = _matched(tube, positive, blank, ordinary_rows(blank))
    if len(own) < _FEWEST_NEGATIVES:
        return from_blank
    from_tube, own_distance = _matched(tube, positive, tube, own)
    return from_tube if own_distance <= max(_NEAR, blank_distance) else from_blank


def excess(tube: Tube, blanks: Sequence[Tube]) -> np.ndarray:
    """Return how much light the brightest events have in each detector, beyond unstained ones."""
    light = tube.light[ordinary_rows(tube)]
    if blank := matching_blank(tube, blanks, _SAME_MATERIAL):
        return brightness(light) - brightness(blank.light[ordinary_rows(blank)])
    return brightness(light) - np.quantile(light, _LOW, axis=0)


def matching_blank(tube: Tube, blanks: Sequence[Tube], within: float) -> Tube | None:
    """Return the unstained tube whose scatter is most like this tube's, if it is near enough."""
    rows = ordinary_rows(tube)
    rows = rows[:: 1 + len(rows) // _ENOUGH_POSITIVES]
    distances = [_matched(tube, rows, blank, ordinary_rows(blank))[1] for blank in blanks]
    if not blanks or min(distances) > within:
        return None
    return blanks[int(np.argmin(distances))]


def _without_autofluorescence(light: np.ndarray, unstained: np.ndarray) -> np.ndarray:
    """Remove the colour of the brightest unstained events, which else pass for positives."""
    total = unstained.sum(axis=1)
    colour = np.median(unstained[total >= np.quantile(total, 1 - _AUTOFLUORESCENT_SHARE)], axis=0)
    if not colour.any():
        return light
    return light - np.outer(light @ colour, colour) / (colour @ colour)


def _dim_side(signal: np.ndarray) -> np.ndarray:
    """Return the mask of the events in the lower half of the tube's range, on an arcsinh scale."""
    lowest, low = np.quantile(signal, [_LOW / 5, _LOW])
    scaled = np.arcsinh((signal - lowest) / (4 * (low - lowest) or 1))
    return scaled <= max(float(brightness(scaled)) / 2, 0)


def _bright_side(signal: np.ndarray, background: np.ndarray) -> np.ndarray:
    scaled = np.arcsinh((signal - np.median(background)) / (robust_sd(background) or 1))
    top = float(brightness(scaled))
    most = min(max(int(_BRIGHTEST_SHARE * len(signal)), _ENOUGH_POSITIVES), len(signal))
    return scaled >= max(min(_POSITIVE_FROM * top, top), np.partition(scaled, -most)[-most])


def _matched(
    tube: Tube, positive: np.ndarray, source: Tube, candidates: np.ndarray
) -> tuple[Sides, float]:
    """Return the sides with the candidates nearest in scatter, and how near those usually are."""
    if not tube.scatter.shape[1]:
        return Sides(positive, source, candidates), 0.0
    unit = robust_sd(tube.scatter)
    unit[unit == 0] = 1
    count = min(_NEIGHBOURS, len(candidates))
    tree = KDTree(source.scatter[candidates] / unit)
    distance, nearest = tree.query(tube.scatter[positive] / unit, count)
    return Sides(positive, source, candidates[np.ravel(nearest)]), float(np.median(distance))
