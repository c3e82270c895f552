"""The default form of CA: find the background and the arms, name them, then fit and score."""

import math
from contextlib import suppress
from itertools import pairwise

import numpy as np

from misty._genotyping.alleles import Naming
from misty._genotyping.arms import SOLID, Layout
from misty._genotyping.background import NEAR
from misty._genotyping.calls import (
    LARGEST_PLATE,
    NAMES,
    NONE,
    ROUNDS,
    UNCALLED,
    XY,
    Calling,
    Unplaced,
    Working,
)
from misty._genotyping.mixture_kernels import classify, fit_rounds
from misty._genotyping.placing import place
from misty._genotyping.smears import MIDDLE
from misty._numerics.valley import valleys_among

# Enough points to fit four clusters well. Every point is still scored.
_MOST_FITTED = 16_384
_EXTREMES = 16
# First guesses: bounds on the noise, as shares of full signal, and how much wells' yields vary.
_NOISE = (0.03, 0.08)
_YIELD_SD = 0.12
# A well is called between these multiples of its cluster's signal, within so many SD of its arm.
_WEAK, _GLARING = 0.5, 2.5
_TAIL = 5.0
_SMEARED_TAIL = 3.5  # Among strays, a well at a cluster's edge is likely one of them.
# A cluster that has spread in the rounds may claim neither strays nor the middle ground.
_WIDEST_DEGREES = 14
_NEAR_SIDE = 0.45
_LEAST_SCORE = 0.9
_NEARLY_ALL = 0.85
_MOST_EMPTY_BY_ONE_CLOUD = 0.25
# A second cloud of droplets inside a cluster holds this share of it. Rain holds less.
_LEAST_RUNG = 0.1


def call_robust(xy: np.ndarray, controls: np.ndarray) -> Calling:
    """Call one plate, or raise Unplaced."""
    droplets = len(xy) > LARGEST_PLATE
    fitted = _draw(xy, controls) if len(xy) > _MOST_FITTED else slice(None)
    points = xy[fitted]
    layout, naming = place(points, controls[fitted], len(xy))

    origin, unit = layout.background.centre, layout.unit
    first = _first_model(layout, naming, len(points))
    rounds = fit_rounds(points, origin, unit, first, ROUNDS, droplets)
    limits = _limits(rounds[-1], naming, droplets, layout.smeared)
    codes, scores, probabilities = classify(xy, origin, unit, rounds[-1], droplets, limits)
    if naming.unsure:
        scores[codes == XY] = 0
    # Droplets are counted, and leaving out the ones between two clouds would bias the counts.
    codes[scores < (0.5 if droplets else _LEAST_SCORE)] = UNCALLED

    neighbours = pairwise(naming.arms.values())
    rays = [((a.x + b.x) / 2 / unit[0], (a.y + b.y) / 2 / unit[1]) for a, b in neighbours]
    calling = Calling(
        codes, scores, probabilities, Working(origin, unit, rays, (NEAR, NEAR), rounds)
    )
    _explain(calling, layout, naming, controls, droplets)
    if droplets:
        calling.warnings += _rungs(points, codes[fitted])
    return calling


def _draw(xy: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """Return evenly spaced rows and, if they lack a genotype, the outermost in each direction."""
    rows = np.arange(0, len(xy), math.ceil(len(xy) / _MOST_FITTED))
    rows = np.union1d(rows, np.flatnonzero(controls)[:_MOST_FITTED])
    with suppress(Unplaced):
        if len(place(xy[rows], controls[rows], len(xy))[1].arms) == 3:
            return rows
    x, y = (values - np.quantile(values[rows], 0.01) for values in xy.T)
    return np.union1d(rows, [np.argpartition(v, -_EXTREMES)[-_EXTREMES:] for v in (x, x * y, y)])


def _first_model(layout: Layout, naming: Naming, points: int) -> np.ndarray:
    """Guess that clusters are as noisy as the tightest one, and longer along their arms."""
    (ux, uy), (sd_x, sd_y), empty = layout.unit, layout.axes.noise, float(points)
    for arm in layout.arms:
        empty -= arm.size
        if arm.size >= SOLID:
            sd_x, sd_y = min(sd_x, arm.sd_x), min(sd_y, arm.sd_y)
    least, most = _NOISE
    xx, yy = min(max(sd_x / ux, least), most) ** 2, min(max(sd_y / uy, least), most) ** 2
    model = [(max(empty, 1.0), 0.0, 0.0, xx, 0.0, yy), *[(0.0,) * 6] * 3]
    for genotype, arm in naming.arms.items():
        x, y, along = arm.x / ux, arm.y / uy, _YIELD_SD**2
        model[genotype] = arm.size, x, y, xx + along * x * x, along * x * y, yy + along * y * y
    return np.array(model)


def _limits(model: np.ndarray, naming: Naming, droplets: bool, smeared: bool) -> np.ndarray:
    tail, near_side = (_SMEARED_TAIL, MIDDLE) if smeared else (_TAIL, _NEAR_SIDE)
    limits, rows = [(0.0, 0.0, _TAIL)] * 4, model.tolist()
    angles = {code: math.atan2(rows[code][2], rows[code][1]) for code in naming.arms}
    for genotype, arm in naming.arms.items():
        _, x, y, xx, xy, yy = rows[genotype]
        signal = math.hypot(x, y)
        across = math.sqrt(xx * y * y - 2 * xy * x * y + yy * x * x) / signal
        widest = math.radians(max(_WIDEST_DEGREES, _TAIL * arm.sd_degrees))
        for other, angle in angles.items():
            if other != genotype and not droplets:
                widest = min(widest, near_side * abs(angle - angles[genotype]))
        limits[genotype] = _WEAK, _GLARING, min(tail * max(across, _NOISE[0]), signal * widest)
    return np.array(limits)


def _explain(
    calling: Calling, layout: Layout, naming: Naming, controls: np.ndarray, droplets: bool
) -> None:
    """Say what the names rest on, where that is less than three clear clusters."""
    if len(naming.arms) == 1:
        empty = np.count_nonzero(calling.codes[~controls] == NONE) / len(controls)
        dirty = layout.background.size < np.count_nonzero(controls) / 2
        # The wells by the controls may as well be a genotype that has contaminated them.
        if not droplets and (empty > _MOST_EMPTY_BY_ONE_CLOUD or dirty):
            raise Unplaced(
                "There is one cloud, and the controls do not stand clear of the samples. "
                "Check the DNA, and that the controls are clean."
            )
        calling.warnings.append(
            "Only one cluster amplified, so its genotype rests on the background alone."
        )
    elif naming.unsure:
        calling.warnings.append(
            "One of the two clusters could be heterozygous or homozygous, and is left uncalled. "
            "Add a sample of each known genotype to the plate; if it has them, this assay parts "
            "them too little."
        )
    elif naming.is_one_cloud and not droplets:
        calling.warnings.append(
            "All but a well or two form one cloud, so the rare genotypes may be strays. "
            "Repeat those wells."
        )
    elif layout.background.source != "controls" and not droplets:
        sizes = [arm.size for arm in naming.arms.values()]
        if len(sizes) == 2 or max(sizes) > _NEARLY_ALL * sum(sizes):
            calling.warnings.append(
                "A genotype is absent or rare, and no control confirms the names."
            )
    if layout.smeared:
        calling.warnings.append(
            "Wells lie all the way between the clusters, and those in the gaps are uncalled. "
            "Check the calls at the clusters' edges, or read the plate again after more cycles."
        )
    if strays := [a for a in layout.arms if a.size >= SOLID and a not in naming.arms.values()]:
        calling.warnings.append(
            f"A further cluster, of {max(strays).size:.0f} points, fits no genotype. "
            "Check for a third allele, a copy-number variant or mixed samples."
        )


def _rungs(xy: np.ndarray, codes: np.ndarray) -> list[str]:
    """Return a warning if a cluster of droplets is several clouds, one above the other."""
    for code in range(UNCALLED):
        for axis, signal in zip("xy", xy[codes == code].T, strict=True):
            if any(_LEAST_RUNG < dip.below < 1 - _LEAST_RUNG for dip in valleys_among(signal)):
                return [
                    f"The droplets called {NAMES[code]} form several clouds along {axis}, as when "
                    "one colour carries several targets. Four clusters cannot describe this well: "
                    "do not use its counts, and set thresholds in the reader's software."
                ]
    return []
