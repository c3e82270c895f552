"""Find the arms of a plate on which stray wells bridge the gaps between clusters."""

import numpy as np

from misty._genotyping.arms import FAINT_ARM, SOLID, Arm, Layout

# A clean cluster of homozygotes fits in this many degrees,
_CORE_DEGREES = 12
# and has this many times the wells of the next such stretch towards the heterozygotes.
_DENSER = 3
_FEWEST_IN_CORE = 2 * SOLID
# The two clusters together hold this share of the sample wells, which noise never gives them.
_LEAST_SHARE = 1 / 3
# Heterozygotes lie within this share of the way from the middle to either homozygote.
MIDDLE = 0.38


def without_smear(layout: Layout, samples: np.ndarray) -> Layout:
    """Return the arms without the wells between them, if both homozygotes are clean clusters.

    Otherwise the layout comes back as it is. `samples` are the wells' signals, (n, 2).
    """
    signal = samples - layout.background.centre
    signal = signal[np.hypot(*(signal / layout.unit).T) > FAINT_ARM]
    u, v = (signal / layout.unit).T
    degrees = np.degrees(np.arctan2(v, u))
    right, top = _core(degrees), _core(90 - degrees)
    if right is None or top is None or right.sum() + top.sum() < _LEAST_SHARE * len(samples):
        return layout
    low, high = degrees[right].mean(), degrees[top].mean()
    between = ~right & ~top & (low < degrees) & (degrees < high)
    middle = between & (np.abs(degrees - (low + high) / 2) < MIDDLE * (high - low) / 2)
    # An even smear has under half of its wells in the middle, and is no genotype.
    is_cluster = middle.sum() >= max(SOLID, (between & ~middle).sum())
    clusters = [right, middle, top] if is_cluster else [right, top]
    arms = [_arm(signal[wells], degrees[wells]) for wells in clusters]
    return layout._replace(arms=arms, unit=(arms[0].x, arms[-1].y), smeared=True)


def _core(degrees: np.ndarray) -> np.ndarray | None:
    """Return which wells form a clean cluster near the axis at 0 degrees, if any do."""
    starts = degrees[degrees < 2 * _CORE_DEGREES]
    if not len(starts):
        return None
    past = degrees - starts[:, None]
    past = past[np.sum((past >= 0) & (past < _CORE_DEGREES), axis=1).argmax()]
    core, beside = (past // _CORE_DEGREES == stretch for stretch in (0, 1))
    return core if core.sum() >= max(_FEWEST_IN_CORE, _DENSER * beside.sum()) else None


def _arm(signal: np.ndarray, degrees: np.ndarray) -> Arm:
    (x, y), (sd_x, sd_y) = signal.mean(axis=0).tolist(), signal.std(axis=0).tolist()
    return Arm(size=len(signal), x=x, y=y, sd_x=sd_x, sd_y=sd_y, sd_degrees=float(degrees.std()))
