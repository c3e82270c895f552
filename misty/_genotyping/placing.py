"""Choose the background from which the plate's arms make sense as genotypes."""

import math

import numpy as np

from misty._genotyping.alleles import UNPLACED_CLOUD, Naming, name_arms
from misty._genotyping.arms import SOLID, Layout, find_layout
from misty._genotyping.background import backgrounds, survey
from misty._genotyping.calls import LARGEST_PLATE, Unplaced
from misty._genotyping.smears import without_smear

# How far, as a share of full signal, two or three arms may lean behind a true background.
_MOST_LEAN = {2: 0.45, 3: 0.2}
# With no background cluster, the arms must hold this share of the wells.
_MOSTLY = 0.75


def place(points: np.ndarray, controls: np.ndarray, total: int) -> tuple[Layout, Naming]:
    """Return the arms and their names: from the controls, or else from the place that fits best.

    `points` were drawn from `total`.
    """
    samples, axes, droplets = points.compress(~controls, 0), survey(points), total > LARGEST_PLATE
    best, most, failure = None, 0.0, UNPLACED_CLOUD
    for background in backgrounds(samples, points.compress(controls, 0), axes):
        layout = _believable(find_layout(samples, background, axes, total))
        if layout and layout.is_diffuse and not droplets:
            layout = without_smear(layout, samples)
        if layout and background.source == "controls":
            return layout, name_arms(layout, droplets)
        if not layout:
            continue
        try:
            naming = name_arms(layout, droplets)
        except Unplaced as reason:
            failure = str(reason)
            continue
        explained = (background.size + sum(a.size for a in naming.arms.values())) / len(samples)
        if explained > max(most, 0 if background.size else _MOSTLY):
            best, most = (layout, naming), explained
        if most > _MOSTLY and (droplets or len(naming.arms) == 3):
            break
    if best:
        return best
    raise Unplaced(
        "The controls amplified, or the samples did not: the controls are not the plate's lowest "
        "wells. Check for contamination, and that the right wells are marked."
        if controls.any()
        else failure
    )


def _believable(layout: Layout) -> Layout | None:
    """Drop strays that lie behind the background; return None if more than strays do."""
    source = layout.background.source
    if (source != "controls" and not layout.arms) or (
        source == "corner" and not layout.live_axes()
    ):
        return None  # Any cloud of noise has a corner, and arms from it.
    most = _MOST_LEAN.get(min(len(layout.arms), 3), math.inf)
    ux, uy = layout.unit
    ahead = [arm for arm in layout.arms if min(arm.x / ux, arm.y / uy) > -most]
    if len(ahead) == len(layout.arms) and not layout.behind:
        return layout
    in_arms = sum(arm.size for arm in layout.arms)
    behind = in_arms - sum(arm.size for arm in ahead)
    # Wells with no reagent lie below true controls, which the arms then confirm.
    if not (source == "controls" and layout.behind < in_arms / 2):
        behind += layout.behind
    if behind >= max(SOLID, in_arms / 10) or (behind and not ahead):
        return None
    return layout._replace(arms=ahead)
