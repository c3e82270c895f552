"""Keep the populations that too few samples have to show in the pooled draw."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from misty._cohort.atlas.mapping import APART, AtlasGroups, in_deviations, overlap, scaled
from misty._cohort.summaries.micros import Outline
from misty._cohort.summaries.pool import Pool
from misty._numerics.kmeans.nearest import nearest

# Nobody reviews more, and the tables grow with samples × populations. The rest stay unassigned.
_MOST_ADOPTED = 100
# How many of a new group's clusters lend it their micro-clusters as prototypes.
_FOUNDERS = 5
# Fewer micro-clusters, if they are a small part of a group's, do not outline it.
_FEWEST_PROTOTYPES = 8


class _Stray(NamedTuple):
    sample: int
    micros: np.ndarray
    centre: np.ndarray
    covariance: np.ndarray
    distance: float


def adopt_strays(
    groups: AtlasGroups, centres: np.ndarray, outlines: Sequence[Outline], pool: Pool
) -> AtlasGroups:
    """Found new groups on the samples' clusters that lie far from their group, farthest first."""
    places = np.array([pool.sample, pool.micro]).T
    kept = _well_drawn(groups, sum(len(outline.micro) for outline in outlines))
    groups, centres, places = groups.only(kept), centres[kept], places[kept[groups.group - 1]]
    strays = [
        stray
        for sample, outline in enumerate(outlines)
        for stray in _strays(sample, outline, groups, centres)
    ]
    strays.sort(key=lambda stray: -stray.distance)
    gone = {(stray.sample, micro) for stray in strays for micro in stray.micros}
    stays = np.array([(sample, micro) not in gone for sample, micro in places])
    prototypes = [groups.prototypes[stays & (groups.group == g + 1)] for g in range(len(centres))]
    covariance = list(groups.covariance)
    while strays and len(prototypes) < len(centres) + _MOST_ADOPTED:
        alike = _alike(strays)
        family = [stray for stray, same in zip(strays, alike, strict=True) if same]
        founders = family[:: 1 + (len(family) - 1) // _FOUNDERS]
        means = np.concatenate([outlines[stray.sample].mean[stray.micros] for stray in founders])
        prototypes.append(scaled(means, groups.scales))
        covariance.append(np.mean([stray.covariance for stray in family], axis=0))
        strays = [stray for stray, same in zip(strays, alike, strict=True) if not same]
    sizes = np.array([len(points) for points in prototypes])
    group = np.repeat(np.arange(len(sizes)) + 1, sizes)
    return AtlasGroups(groups.scales, np.concatenate(prototypes), group, np.array(covariance))


def _well_drawn(groups: AtlasGroups, micros: int) -> np.ndarray:
    """Return which groups the pool has enough of. The others come back whole, as strays."""
    sizes, mostly_pooled = np.bincount(groups.group)[1:], 2 * len(groups.group) > micros
    return mostly_pooled | (sizes >= min(_FEWEST_PROTOTYPES, sizes.max()))


def _strays(
    sample: int, outline: Outline, groups: AtlasGroups, centres: np.ndarray
) -> list[_Stray]:
    means, clustered = scaled(outline.mean, groups.scales), len(groups.scales)
    index, _ = nearest(means, groups.prototypes)
    main = overlap(outline.owner, groups.group[index] - 1, outline.events).argmax(axis=1)
    centre = outline.clusters.centre[:, :clustered] * groups.scales
    covariance = _covariances(outline, means - centre[outline.owner], groups.scales)
    distance = in_deviations(centre - centres[main], (covariance + groups.covariance[main]) / 2)
    return [
        _Stray(
            sample, np.flatnonzero(outline.owner == k), centre[k], covariance[k].copy(), distance[k]
        )
        for k in np.flatnonzero(distance > APART)
    ]


def _covariances(outline: Outline, steps: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Return each cluster's covariance: its own variances, and its micro-clusters' correlation."""
    sizes, spread = outline.clusters.events, outline.clusters.spread
    steps = steps * np.sqrt(outline.events / sizes[outline.owner])[:, None]
    parts = (steps[outline.owner == k] for k in range(len(sizes)))
    covariance = np.array([np.einsum("ni,nj->ij", part, part) for part in parts])
    diagonal = np.arange(len(scales))
    covariance[:, diagonal, diagonal] = (spread[:, diagonal] * scales) ** 2
    return covariance


def _alike(strays: Sequence[_Stray]) -> np.ndarray:
    """Return which strays are of one kind with the first."""
    centre = np.array([stray.centre for stray in strays])
    covariance = np.array([stray.covariance for stray in strays])
    return in_deviations(centre - centre[0], (covariance + covariance[0]) / 2) <= APART
