"""Map a sample's micro-clusters onto the atlas's groups.

A group is a population before the config merges any. It is known by prototypes, which are means of
micro-clusters, so it may have any shape.
"""

from dataclasses import dataclass

import numpy as np

from misty._cohort.summaries.micros import Outline
from misty._numerics.kmeans.lloyd import cluster_means
from misty._numerics.kmeans.nearest import nearest

# Centres this many pooled SD apart are two populations: normal ones overlap by about 1% there.
APART = 5.0
# A micro-cluster fits no group if it lies this many of the group's SD beyond its nearest prototype.
_REACH = 4.0
# A whole cluster is measured more exactly, so it may lie less far beyond them.
_CLUSTER_REACH = APART / 2


@dataclass(frozen=True)
class AtlasGroups:
    scales: np.ndarray  # They make the clustered markers weigh alike. The rest is scaled by them.
    prototypes: np.ndarray
    group: np.ndarray  # Of each prototype, from 1.
    covariance: np.ndarray  # Of each group's events.

    def only(self, kept: np.ndarray) -> "AtlasGroups":
        """Return the groups in a mask, numbered anew."""
        rows = kept[self.group - 1]
        group = np.cumsum(kept)[self.group[rows] - 1]
        return AtlasGroups(self.scales, self.prototypes[rows], group, self.covariance[kept])


NO_GROUPS = AtlasGroups(np.empty(0), np.empty((0, 0)), np.empty(0, int), np.empty((0, 0, 0)))


def assign(outline: Outline, groups: AtlasGroups) -> np.ndarray:
    """Return each micro-cluster's group, or 0 if it fits none."""
    if not len(groups.prototypes):
        return np.zeros(len(outline.mean), np.int32)
    means = scaled(outline.mean, groups.scales)
    index, _ = nearest(means, groups.prototypes)
    group = groups.group[index]
    step = means.astype(float) - groups.prototypes[index]
    distance = in_deviations(step, groups.covariance[group - 1])
    # The mean of a few events is off by chance alone, the more so the more channels there are.
    fits = distance**2 <= _REACH**2 + means.shape[1] / outline.events
    return np.where(fits & ~_adrift(outline, group, step, groups), group, 0).astype(np.int32)


def scaled(values: np.ndarray, scales: np.ndarray) -> np.ndarray:
    return (values[:, : len(scales)] * scales).astype(np.float32)


def in_deviations(step: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return each step's length in standard deviations along it.

    Unlike the Mahalanobis distance, this does not hang on a marker that barely varies.
    """
    length = np.sum(step**2, axis=-1)
    deviation = np.sqrt(np.einsum("...i,...ij,...j->...", step, covariance, step).clip(0))
    return np.divide(length, deviation, out=np.where(length > 0, np.inf, 0), where=deviation > 0)


def overlap(
    owner: np.ndarray, group: np.ndarray, events: np.ndarray, groups: int = 0
) -> np.ndarray:
    """Return the events by owner (rows) and group (columns)."""
    table = np.zeros((owner.max() + 1, groups or group.max() + 1))
    np.add.at(table, (owner, group), events)
    return table


def _adrift(
    outline: Outline, group: np.ndarray, step: np.ndarray, groups: AtlasGroups
) -> np.ndarray:
    """Return which micro-clusters lie in a cluster that is, as a whole, off its group."""
    drift, _ = cluster_means(step, outline.owner, len(outline.clusters.events), outline.events)
    main = overlap(outline.owner, group, outline.events).argmax(axis=1)
    return (in_deviations(drift, groups.covariance[main - 1]) > _CLUSTER_REACH)[outline.owner]
