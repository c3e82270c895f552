"""Choose the reference batch, and fit every other batch's warp onto it.

A batch's warp depends on that batch and the reference alone, so a frozen atlas can keep the
reference and align later batches just as it did its own.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from misty._base.hints import listed
from misty._cohort.batches.quantiles import match_alike, match_anchors
from misty._cohort.batches.warps import Warp, fit_warp, representatives
from misty._cohort.summaries.micros import Clusters
from misty._numerics.draws import even_draw
from misty._numerics.units import unit_scales

_DRAWN = 4000  # A quantile of so many events is right to about a fiftieth of an SD.
_DIGITS = 4  # Of the draws, which the atlas stores as text.


class BatchSample(NamedTuple):
    batch: str
    control: bool
    anchor: bool
    clusters: Clusters
    events: Callable[[], np.ndarray]  # An even draw, (events, markers).


class Reference(NamedTuple):
    """Draws of (events, markers) from the batch that the others are aligned to."""

    cells: np.ndarray
    anchors: np.ndarray  # Empty if it had none.

    @classmethod
    def from_lists(cls, lists: dict[str, list[list[float]]]) -> "Reference":
        return cls(**{name: np.array(rows, float) for name, rows in lists.items()})


class Alignment(NamedTuple):
    warps: dict[str, Warp]  # By batch, for those that move.
    landmarks: list[Clusters]
    reference: Reference | None  # None if the samples have no batches, and in format 1.
    warnings: list[str]


def align_batches(
    samples: Sequence[BatchSample],
    labels: Sequence[str],
    clustered: int,
    frozen: tuple[list[Clusters], Reference | None] | None,
    *,
    anchored: bool,
) -> Alignment:
    """Align to a frozen atlas's reference, or else to the largest batch that has an anchor."""
    batches, anchors = defaultdict(list), defaultdict(list)
    for sample in samples:
        if not sample.control:
            batches[sample.batch].append(sample)
        if sample.anchor:
            anchors[sample.batch].append(sample)
    if frozen:
        landmarks, reference = frozen
    else:
        chosen = max(batches, key=lambda b: (b in anchors, len(batches[b])), default="")
        landmarks = _landmarks(batches.get(chosen, []))
        reference = None
        if chosen:
            reference = Reference(_draw(batches[chosen]), _draw(anchors.get(chosen, [])))
    their_anchors = reference.anchors if reference else np.empty(0)
    warps, warnings, unanchored = {}, [], []
    for batch in sorted((batches.keys() | anchors.keys()) - {""}):
        if batch in anchors and len(their_anchors):
            ours = _draw(anchors[batch])
            if not np.array_equal(ours, their_anchors, equal_nan=True):
                warps[batch] = match_anchors(ours, their_anchors)
                warnings += _unseen_markers(batch, ours, their_anchors, labels)
        elif batch in batches:
            unanchored.append(batch)
            if warp := _by_shared_cells(batches[batch], landmarks, reference, clustered):
                warps[batch] = warp
    if anchored and unanchored:
        why = "no usable anchor" if len(their_anchors) else "no anchor in the reference to go by"
        remedy = "Build the atlas with `anchor`" if frozen and not len(their_anchors) else "Add one"
        warnings.append(
            f"batch {listed(unanchored)} has {why}, and was aligned by the cells that it shares "
            f"with the reference. That also removes true differences from it. {remedy} if you can."
        )
    return Alignment(warps, landmarks, reference, warnings)


def _by_shared_cells(
    samples: Sequence[BatchSample],
    landmarks: list[Clusters],
    reference: Reference | None,
    clustered: int,
) -> Warp | None:
    """Return the warp of a batch without anchors, or None if it is the reference."""
    if _same(ours := _landmarks(samples), landmarks):
        return None
    rims = [centre + side * spread for _, centre, spread, _ in landmarks for side in (-2, 2)]
    scales = unit_scales(np.concatenate(rims)[:, :clustered].astype(np.float32))
    warp = fit_warp(ours, landmarks, scales)
    return match_alike(warp, _draw(samples), reference.cells, clustered) if reference else warp


def _landmarks(samples: Sequence[BatchSample]) -> list[Clusters]:
    return [sample.clusters for sample in representatives(samples)]


def _draw(samples: Sequence[BatchSample]) -> np.ndarray:
    """Return events from a few of the samples, as far as possible as many from each."""
    if not (chosen := representatives(samples)):
        return np.empty(0)
    events = (sample.events() for sample in chosen)
    drawn = np.vstack([X[even_draw(len(X), _DRAWN // len(chosen))] for X in events])
    return drawn.astype(float).round(_DIGITS)


def _unseen_markers(
    batch: str, ours: np.ndarray, theirs: np.ndarray, labels: Sequence[str]
) -> list[str]:
    unseen = np.isnan(ours).all(axis=0) | np.isnan(theirs).all(axis=0)
    if not unseen.any():
        return []
    return [
        f"batch {batch} is not aligned in {listed(np.array(labels)[unseen])}, which its anchor or "
        "the reference's lacks. Do not compare those markers between batches."
    ]


def _same(ours: Sequence[Clusters], theirs: Sequence[Clusters]) -> bool:
    return len(ours) == len(theirs) and all(
        np.array_equal(a.centre, b.centre, equal_nan=True)
        for a, b in zip(ours, theirs, strict=True)
    )
