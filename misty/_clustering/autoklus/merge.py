"""AUTOKLUS's second half: join k-means clusters, the closest pair first."""

from collections.abc import Callable, Iterator

import numpy as np

from misty._clustering.autoklus.kernels import add_sides
from misty._numerics.arrays import frozen
from misty._numerics.kmeans.lloyd import cluster_means
from misty._numerics.lanes import DOUBLES, aligned, rounded_up
from misty._numerics.mixture.groups import members_of
from misty._numerics.threads import map_blocks

Cost = Callable[["MergeGroups", int], np.ndarray]


class MergeGroups:
    """Clusters of events. A cluster that has been joined to another keeps its place, but no rows.

    `below` and `above` are the spreads SD/√N of the events on each side of the mean.
    """

    def __init__(self, X: np.ndarray, index: np.ndarray) -> None:
        self.X = frozen(X, np.float32)
        self.sizes = np.bincount(index)
        self.rows = members_of(index)
        self.group_of = np.arange(len(self.sizes))
        self.means, _ = cluster_means(X, index, len(self.sizes))
        self.below, self.above, self.sds = np.zeros((3, *self.means.shape))
        for group in range(len(self.sizes)):
            self._measure(group)

    def join(self, kept: int, gone: int) -> None:
        pair = [kept, gone]
        self.means[kept] = np.average(self.means[pair], axis=0, weights=self.sizes[pair])
        self.sizes[pair] = self.sizes[pair].sum(), 0
        self.rows[kept] = np.concatenate([self.rows[kept], self.rows[gone]])
        self.rows[kept].sort(kind="stable")
        self.rows[gone] = np.empty(0, np.intp)
        self.group_of[self.group_of == gone] = kept
        self._measure(kept)

    def _measure(self, group: int) -> None:
        rows, mean = self.rows[group], self.means[group].astype(np.float32)

        def add_block(start: int, stop: int) -> np.ndarray:
            sums = aligned((4, rounded_up(len(mean), DOUBLES)), float)
            add_sides(self.X, rows[start:stop], mean, sums)
            return sums[:, : len(mean)]

        events, squares = np.split(np.sum(map_blocks(add_block, len(rows), 16_384), axis=0), 2)
        self.below[group], self.above[group] = np.sqrt(squares) / np.maximum(events, 1)
        self.sds[group] = np.sqrt(squares.sum(axis=0) / len(rows))


def modified_distance(groups: MergeGroups, one: int) -> np.ndarray:
    """Return one cluster's distance to each, less the two facing spreads in every channel."""
    offset = groups.means - groups.means[one]
    facing = np.where(
        offset > 0, groups.above[one] + groups.below, groups.below[one] + groups.above
    )
    return np.linalg.norm(np.maximum(np.abs(offset) - facing, 0), axis=1)


def murphy_distance(groups: MergeGroups, one: int, *, within_sd: float, both: bool) -> np.ndarray:
    """Return one cluster's distance to each, or infinity where Murphy's rule forbids a join."""
    offset = np.abs(groups.means - groups.means[one])
    within_own = (offset <= within_sd * groups.sds[one]).all(axis=1)
    within_other = (offset <= within_sd * groups.sds).all(axis=1)
    allowed = within_own & within_other if both else within_own | within_other
    return np.where(allowed, np.linalg.norm(offset, axis=1), np.inf)


def merge_states(
    groups: MergeGroups, cost: Cost, refused: Callable[[int, int], bool] | None = None
) -> Iterator[MergeGroups]:
    """Yield the groups as they are, and again after each join, until no pair may be joined."""
    costs = np.empty((len(groups.sizes),) * 2)

    def update(one: int) -> None:
        costs[one] = costs[:, one] = np.where(groups.sizes > 0, cost(groups, one), np.inf)
        costs[one, one] = np.inf

    for one in range(len(costs)):
        update(one)
    yield groups
    while True:
        kept, gone = divmod(int(costs.argmin()), len(costs))
        if costs[kept, gone] == np.inf:
            return
        if refused and refused(kept, gone):
            costs[kept, gone] = costs[gone, kept] = np.inf
            continue
        groups.join(kept, gone)
        costs[gone] = costs[:, gone] = np.inf
        update(kept)
        yield groups
