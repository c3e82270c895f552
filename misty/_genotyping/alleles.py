"""Which genotype each arm is.

Three arms name themselves by their order. With fewer, the evidence is an arm's *share*: its signal
in its weaker colour, over that of the arm that is strongest in that colour. A heterozygote has
about a half or more, a homozygote only crosstalk. Shares do not depend on the axes' units.
"""

import math
from itertools import combinations
from typing import NamedTuple

from misty._genotyping.arms import SOLID, Arm, Layout
from misty._genotyping.calls import XX, XY, YY, Unplaced

# Half of a heterozygote's half. Between this and _MIXED, a share decides nothing.
_PURE = 0.25
_MIXED = 0.4
# Of two impure arms, one is a homozygote if its share is at most this much of the other's.
_CLEARLY_LESS = 0.8
# With three well-filled arms the order decides, and shares need only be possible.
_MOST_CROSSTALK = 0.6
_LEAST_MIXED = 0.15
_BEYOND_THE_LINE = 1.2
# Targets fall into droplets by chance, so double positives hardly occur without both kinds of
# single positive. Two arms of droplets are therefore single positives up to a larger share.
_PURE_DROPLETS = 0.5
_PURE_LONE_DROPLETS = 0.3
# Below this share of the signal, the reader has subtracted the background: it is no yardstick.
_LEAST_LEVEL = 0.12
# Wells without DNA glow a little differently: by a tenth of their level, up to 5% of full signal.
_CONTROL_DRIFT = 0.1
_MOST_DRIFT = 0.05
# A lone cluster nearer to the background than this many of its SD is a smear that starts there.
_DETACHED = 4
_ROUNDING = 1e-6
# Both signals of a heterozygote vary with the well's yield, so they are about as many SD high.
_ALIKE = 0.7

_EITHER = (
    "Either of the two clusters could be the heterozygotes. "
    "Add a sample of each known genotype to the plate."
)
UNPLACED_CLOUD = (
    "The signals form one cloud, with no control to place it by. "
    "Mark the no-template controls, and check that the plate amplified."
)


class Naming(NamedTuple):
    arms: dict[int, Arm]
    unsure: bool = False  # The arm in the place of XY may be a homozygote.

    @property
    def is_one_cloud(self) -> bool:
        *others, largest = sorted(arm.size for arm in self.arms.values())
        return max(others, default=0) < min(SOLID, largest / SOLID)


def name_arms(layout: Layout, droplets: bool) -> Naming:
    """Name the arms, or raise Unplaced."""
    if not layout.arms:
        raise Unplaced(
            "No cluster stands apart from the controls: nothing amplified, or the controls did "
            "too. Check the DNA and the reagents."
        )
    if layout.is_diffuse and not droplets:
        raise Unplaced(
            "The amplified wells do not separate into clusters. "
            "Read the plate again after more cycles, or check the assay."
        )
    naming = _name(layout, droplets)
    background = layout.background
    # With nothing firm to measure from, one cloud and its strays could pass for any genotypes.
    if background.source != "controls" and background.size < SOLID and naming.is_one_cloud:
        raise Unplaced(UNPLACED_CLOUD)
    return naming


def _name(layout: Layout, droplets: bool) -> Naming:
    arms = layout.arms
    # The arms left over are strays, so those that hold the most points are tried first.
    candidates = sorted(sorted(arms)[-5:], key=arms.index)
    for trio in sorted(combinations(candidates, 3), key=lambda trio: -sum(a.size for a in trio)):
        if _are_three_genotypes(*trio, layout):
            return Naming(dict(zip((XX, XY, YY), trio, strict=True)))
    *others, largest = sorted(arms)
    stray = not others or others[-1].size < min(SOLID, largest.size / SOLID)
    # A stray on an axis that shows only noise is no second genotype.
    if others and (not stray or layout.live_axes() == 2):
        right, top = sorted([others[-1], largest], key=arms.index)
        try:
            return _name_pair(right, top, layout, droplets)
        except Unplaced:
            if not stray:
                raise
    return Naming({_name_lone(largest, layout, droplets): largest})


def _are_three_genotypes(right: Arm, middle: Arm, top: Arm, layout: Layout) -> bool:
    if min(right.x, top.y) <= 0:
        return False
    crosstalk = max(top.x / right.x, right.y / top.y)
    if crosstalk >= _MOST_CROSSTALK:
        return False
    mixed = min(middle.x / right.x, middle.y / top.y)
    # Strays between two large clusters must not turn the heterozygotes into a homozygote.
    doubtful_middle = middle.size < max(SOLID, min(right.size, top.size) / 5)
    if doubtful_middle and layout.background.source == "corner":
        return mixed > _MIXED
    if doubtful_middle and max(_shares(right, top, layout, doubt=True)) >= _PURE:
        # A mixture of two genotypes lies on the line between them, and never well beyond it.
        beyond = (middle.x - top.x) / (right.x - top.x) + (middle.y - right.y) / (top.y - right.y)
        return mixed > crosstalk and beyond > _BEYOND_THE_LINE
    doubtful_end = min(right.size, top.size) < SOLID
    return mixed > (_PURE if doubtful_end else _LEAST_MIXED)


def _shares(right: Arm, top: Arm, layout: Layout, *, doubt: bool) -> tuple[float, float]:
    """Return each arm's share, or with `doubt` the most that it may be."""

    def share(arm: Arm, other: Arm, level: float) -> float:
        drift = min(_CONTROL_DRIFT * abs(level) / other.x, _MOST_DRIFT)
        return arm.x / other.x + doubt * (drift + arm.sd_x / math.sqrt(arm.size) / other.x)

    level_x, level_y = layout.background.centre
    return share(right.mirrored(), top.mirrored(), level_y), share(top, right, level_x)


def _name_pair(right: Arm, top: Arm, layout: Layout, droplets: bool) -> Naming:
    if not _has_background(layout, droplets):
        return _name_pair_without_background(right, top, layout)
    if min(right.x, top.y) <= 0:
        raise Unplaced(_EITHER)
    if max(_shares(right, top, layout, doubt=True)) < (_PURE_DROPLETS if droplets else _PURE):
        # Two weak wells, taken for the background, would make heterozygotes look pure.
        if layout.background.source == "cloud" and layout.background.size < SOLID:
            return _name_pair_without_background(right, top, layout)
        return Naming({XX: right, YY: top})

    shares = _shares(right, top, layout, doubt=False)
    (least, purer), (most, mixed) = sorted(zip(shares, (right, top), strict=True))
    if droplets and (genotype := _lone_droplets(mixed, layout)) in (XX, YY):
        return Naming({genotype: mixed})  # The other arm is faint rain.
    clearly_purer = purer.size >= SOLID and least < min(_CLEARLY_LESS * most, _MOST_CROSSTALK)
    if least >= _PURE and not clearly_purer:
        raise Unplaced(_EITHER)
    arms = {XX: right, XY: top} if purer is right else {XY: right, YY: top}
    return Naming(arms, unsure=most < _MIXED)


def _has_background(layout: Layout, droplets: bool) -> bool:
    """A few unmarked wells in the corner may be just the dim end of a genotype."""
    background = layout.background
    if background.source != "cloud":
        return background.source == "controls"
    return droplets or (background.size > 1 and layout.live_axes() == 2)


def _name_pair_without_background(right: Arm, top: Arm, layout: Layout) -> Naming:
    """Background only adds to shares, so arms that are pure even from zero are homozygotes."""
    x, y = layout.background.centre
    right_raw, top_raw = (arm._replace(x=arm.x + x, y=arm.y + y) for arm in (right, top))

    def is_pure(arm: Arm, other: Arm) -> bool:
        if not (other.x > arm.x > -_PURE * other.x and arm.y > other.y):
            return False
        # Wells of a homozygote differ mainly in their own colour.
        along_its_axis = arm.sd_y / (arm.y - other.y) > 2 * arm.sd_x / (other.x - arm.x)
        return arm.x / other.x < (_MIXED if along_its_axis and arm.size >= SOLID else _PURE)

    if is_pure(top_raw, right_raw) and is_pure(right_raw.mirrored(), top_raw.mirrored()):
        return Naming({XX: right, YY: top})
    raise Unplaced(
        "There are two clusters and no control to place them by. Mark the no-template controls."
    )


def _name_lone(arm: Arm, layout: Layout, droplets: bool) -> int:
    """One arm gives no scale, so its rise on each axis is weighed against noise or background."""
    source = layout.background.source
    if source != "controls" and not (droplets and source == "cloud"):
        raise Unplaced(UNPLACED_CLOUD)
    flat = arm.sd_x <= _ROUNDING * abs(arm.x) and arm.sd_y <= _ROUNDING * abs(arm.y)
    if flat and arm.size >= SOLID:
        raise Unplaced("The wells all read the same. Check that the reader is not saturated.")
    if genotype := (_lone_droplets if droplets else _lone_wells)(arm, layout):
        return genotype
    raise Unplaced(
        "One cloud amplified, and the background does not show which genotype it is. "
        "Add samples of known genotypes to the plate."
    )


def _lone_droplets(arm: Arm, layout: Layout) -> int | None:
    """The empty droplets give each axis's noise exactly."""
    x, y = arm.x / layout.axes.noise[0], arm.y / layout.axes.noise[1]
    if min(x, y) > _PURE_DROPLETS * max(x, y):
        return XY
    return _homozygote(x, y, _PURE_LONE_DROPLETS)


def _lone_wells(arm: Arm, layout: Layout) -> int | None:
    """Never XY: a homozygote with crosstalk, on a stretched axis, looks just the same."""
    (noise_x, noise_y), (level_x, level_y) = layout.axes.noise, layout.background.centre
    in_spreads = arm.x / max(arm.sd_x, noise_x), arm.y / max(arm.sd_y, noise_y)
    if max(in_spreads) <= _DETACHED * (1 + SOLID / arm.size):
        return None
    if genotype := _homozygote(*in_spreads, _PURE):
        return genotype
    if level_x <= _LEAST_LEVEL * abs(arm.x) or level_y <= _LEAST_LEVEL * abs(arm.y):
        return None
    folds = arm.x / level_x, arm.y / level_y
    # An allele that is there at least doubles the background. But backgrounds may differ between
    # the colours, so the spreads must tell the same story.
    if min(folds) < 1 < max(folds) and min(in_spreads) < _ALIKE * max(in_spreads):
        return _homozygote(*folds, _PURE)
    return None


def _homozygote(x: float, y: float, most: float) -> int | None:
    return XX if abs(y) < most * x else YY if abs(x) < most * y else None
