"""The arms of a plate: clusters of amplified points, each in its own direction from background."""

import math
from typing import NamedTuple

import numpy as np

from misty._genotyping.arm_kernels import find_arms
from misty._genotyping.background import Background, PlateSurvey, larger
from misty._genotyping.background_kernels import first_rise
from misty._genotyping.calls import Pair

# Fewer points may be strays as easily as a genotype.
SOLID = 3
# Shares of full signal: the direction of a fainter point is mostly noise, and a fainter cluster is
# one of weak wells. A heterozygote with half of each allele's signal has 0.7.
_FAINT_POINT = 0.35
FAINT_ARM = 0.5
_LIVE = 0.7
# No genotype outshines the others by this much, but dust and bubbles do.
_FREAK = 3
# Either half of a normal cloud has 0.6 of its SD, and the halves are under 3 of those apart.
_CUT_SD = 0.6
_HALVES_APART = 3
# More points than this have shown a valley that chance does not make.
_LARGEST_TAIL = 20
_MOST_PASSES = 3
_SETTLED = 0.15
# An arm with a wider SD of direction spans two genotypes.
_DIFFUSE_DEGREES = 13


class Arm(NamedTuple):
    """A cluster's centre and SD are measured from the background, in the data's own units."""

    size: float
    x: float
    y: float
    sd_x: float
    sd_y: float
    sd_degrees: float

    def mirrored(self) -> "Arm":
        return Arm(self.size, self.y, self.x, self.sd_y, self.sd_x, self.sd_degrees)


class Layout(NamedTuple):
    background: Background
    axes: PlateSurvey
    unit: Pair  # Each axis's full signal.
    arms: list[Arm]  # From the x axis round to the y axis.
    behind: int  # Points well below the background.
    smeared: bool = False  # Wells lie all the way between the arms, and were left out of them.

    @property
    def is_diffuse(self) -> bool:
        return any(arm.sd_degrees > _DIFFUSE_DEGREES and arm.size >= SOLID for arm in self.arms)

    def live_axes(self) -> int:
        """Count the axes on which some arm rises to about a plausible full signal."""
        least_x, least_y = (_LIVE * unit for unit in self.axes.least_unit)
        return any(a.x > least_x for a in self.arms) + any(a.y > least_y for a in self.arms)


def find_layout(
    samples: np.ndarray, background: Background, axes: PlateSurvey, total: int
) -> Layout:
    """Find arms and each axis's full signal in turn, since each depends on the other.

    `samples` were drawn from `total` points.
    """
    caution = 1 + 8 / total  # A few points measure the noise badly.
    # The farthest of n points of pure noise is about the root of 2 ln n SD away.
    farthest = caution * math.sqrt(2 * math.log(total))
    (x, y), noise = background.centre, axes.noise
    reach = farthest * noise[0], farthest * noise[1]
    rise = first_rise(samples, 0, x, reach[0]), first_rise(samples, 1, y, reach[1])
    unit = larger(rise, axes.least_unit)
    for _ in range(_MOST_PASSES):
        ux, uy = unit
        full = max(rise[0] / ux, rise[1] / uy)
        if full < min(1, caution * FAINT_ARM):
            return Layout(background, axes, unit, [], 0)
        rows, behind = find_arms(samples, background.centre, unit, _FAINT_POINT * full, reach)
        arms = _without_tails(list(map(Arm._make, rows.tolist())), noise)
        arms = _without_freaks([a for a in arms if _stands_out(a, noise, farthest, len(samples))])
        arms = [arm for arm in arms if math.hypot(arm.x / ux, arm.y / uy) >= FAINT_ARM * full]
        if not arms:
            break
        if background.source == "corner" and len(arms) > 1:
            background, arms = _cornered(background, arms)
        largest = sorted(arms)[-3:]
        rise = max([abs(arm.x) for arm in largest]), max([abs(arm.y) for arm in largest])
        unit = larger(rise, axes.least_unit)
        if max(abs(unit[0] / ux - 1), abs(unit[1] / uy - 1)) < _SETTLED:
            break
    return Layout(background, axes, unit, arms, behind)


def _stands_out(arm: Arm, noise: Pair, farthest: float, points: int) -> bool:
    """Real noise has heavy tails, so the fewer the points, the farther out they must lie."""
    if arm.size >= max(SOLID, points / 20):
        return True
    needed = farthest * (1.4 if arm.size >= SOLID else 2)
    return math.hypot(arm.x / noise[0], arm.y / noise[1]) > needed


def _without_tails(arms: list[Arm], noise: Pair) -> list[Arm]:
    """Drop arms that are only the fringe of a larger one, as on an axis with little signal."""

    def is_tail(arm: Arm, larger: Arm) -> bool:
        sd_x, sd_y = max(larger.sd_x, _CUT_SD * noise[0]), max(larger.sd_y, _CUT_SD * noise[1])
        distance = math.hypot((arm.x - larger.x) / sd_x, (arm.y - larger.y) / sd_y)
        return distance < _HALVES_APART + math.sqrt(2 * math.log(larger.size / arm.size))

    return [
        arm
        for arm in arms
        if arm.size > _LARGEST_TAIL or not any(big > arm and is_tail(arm, big) for big in arms)
    ]


def _without_freaks(arms: list[Arm]) -> list[Arm]:
    solid = [arm for arm in arms if arm.size >= SOLID]
    if len(solid) in (0, len(arms)):
        return arms
    most_x = _FREAK * max(abs(arm.x) for arm in solid)
    most_y = _FREAK * max(abs(arm.y) for arm in solid)
    # Beside a single homozygote, a well that shines in the other colour is just the other allele.
    outshines = all if len(solid) == 1 else any
    return [a for a in arms if a.size >= SOLID or not outshines((a.x > most_x, a.y > most_y))]


def _cornered(background: Background, arms: list[Arm]) -> tuple[Background, list[Arm]]:
    """Move the corner to the least x and y of the clusters' centres."""
    largest = sorted(arms)[-3:]
    x, y = min(arm.x for arm in largest), min(arm.y for arm in largest)
    moved = background._replace(centre=(background.centre[0] + x, background.centre[1] + y))
    return moved, [arm._replace(x=arm.x - x, y=arm.y - y) for arm in arms]
