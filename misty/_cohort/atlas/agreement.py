"""Join the groups that only pooling told apart.

Pooling shows rare populations that no sample has enough events for. But it also makes valleys
where a population shifts from sample to sample, and the samples' own clusters tell which is which.
"""

from collections.abc import Sequence

import numpy as np

from misty._cohort.atlas.mapping import APART, in_deviations, overlap, scaled
from misty._cohort.summaries.micros import Outline
from misty._numerics.kmeans.nearest import nearest

# With this many events on either side, a sample would have found a true valley by itself.
_ENOUGH_EVENTS = 400
_MAJORITY = 0.5


class Witnesses:
    """Samples, asked about a grouping of the prototypes. Groups count from 0."""

    def __init__(
        self, outlines: Sequence[Outline], prototypes: np.ndarray, scales: np.ndarray
    ) -> None:
        self._outlines = outlines
        self._places = [
            nearest(scaled(outline.mean, scales), prototypes)[0] for outline in outlines
        ]

    def same_pair(
        self, group: np.ndarray, centres: np.ndarray, covariance: np.ndarray
    ) -> tuple[int, int] | None:
        """Return the two groups that are most plainly one population, if any are."""
        tables = self._tables(group)
        gap = in_deviations(centres[:, None] - centres, (covariance[:, None] + covariance) / 2)
        evidence = np.maximum(_clustered_together(tables), _replacing(tables) * (gap < APART))
        a, b = divmod(int(np.triu(evidence, 1).argmax()), len(centres))
        return (a, b) if a < b and evidence[a, b] > _MAJORITY else None

    def _tables(self, group: np.ndarray) -> list[np.ndarray]:
        """Return each sample's events by cluster and group."""
        return [
            overlap(outline.owner, group[place], outline.events, group.max() + 1)
            for outline, place in zip(self._outlines, self._places, strict=True)
        ]


def _clustered_together(tables: Sequence[np.ndarray]) -> np.ndarray:
    """Return the chance that events of two groups share a cluster, where a sample can judge."""
    totals = np.sum([table.sum(axis=0) for table in tables], axis=0)
    chance, judges, judged = np.zeros((3, len(totals), len(totals)))
    for table in tables:
        events = table.sum(axis=0)
        able = np.outer(events >= _ENOUGH_EVENTS, events >= _ENOUGH_EVENTS)
        shares = table / events.clip(1)
        chance += able * np.einsum("ca,cb->ab", shares, shares)
        judges += able
        judged += able * events / totals.clip(1)
    # The judges must hold most of one group: one large sample does not speak for many small ones.
    return chance / judges.clip(1) * (np.maximum(judged, judged.T) >= _MAJORITY)


def _replacing(tables: Sequence[np.ndarray]) -> np.ndarray:
    """Return how much of the rarer of two groups lies in samples that lack the other."""
    shares = np.array([table.sum(axis=0) / table.sum() for table in tables])
    rarer = np.minimum.outer(shares.sum(axis=0), shares.sum(axis=0))
    beside = np.sum([np.minimum.outer(share, share) for share in shares], axis=0)
    # A rare group is missing from some samples by chance alone.
    common = np.max([table.sum(axis=0) for table in tables], axis=0) >= _ENOUGH_EVENTS
    # One population may truly grow where another shrinks. Then some sample has a cluster of each.
    has_cluster = np.array([np.isin(range(len(common)), table.argmax(axis=1)) for table in tables])
    judged = np.outer(common, common) & ~(has_cluster.T @ has_cluster)
    return 1 - np.divide(beside, rarer, out=np.ones_like(rarer), where=judged)
