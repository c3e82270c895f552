"""From Misty Mountain's peaks to populations, in all channels."""

from typing import NamedTuple

import numpy as np

from misty._clustering.refinement.records import WeightedEvents
from misty._clustering.refinement.ridges import follow_ridges
from misty._clustering.refinement.search import SearchPool, find_groups, gather_pool
from misty._clustering.refinement.separation import (
    least_between,
    nearest_neighbours,
    pair_distances,
)
from misty._clustering.refinement.settings import DEFAULTS, Tuning
from misty._clustering.refinement.subsets import split_subsets
from misty._numerics.kmeans.lloyd import lloyd
from misty._numerics.linkage import link
from misty._numerics.mixture.groups import moments_of, number_by_size
from misty._numerics.mixture.moments import Moments
from misty._numerics.mixture.student import classify, fit_mixture

# On the way down to a given count, small clusters go first: two large ones that lie close are
# likelier to be what the user counted than a far speck of doublets.
SIZE_POWER = 0.25


class Refinement(NamedTuple):
    """For each event a cluster, 1 to K by size, and a confidence. For each cluster its nearest."""

    labels: np.ndarray
    confidence: np.ndarray
    separation: np.ndarray
    neighbour: np.ndarray


class _Model(NamedTuple):
    """Groups of the pool's rows, and the population that each is a part of."""

    labels: np.ndarray
    moments: Moments
    populations: np.ndarray


def refine(
    X: np.ndarray,
    basins: np.ndarray,
    *,
    weights: np.ndarray | None = None,
    detail: float = 1.0,
    clusters: int | None = None,
    seed: int = 0,
    settings: Tuning = DEFAULTS,
) -> Refinement:
    """Cluster finite float32 events whose channels are in like units.

    `basins` is the peak that each event climbs to, or 0. `weights` is how many events each row
    stands for; counting noise is judged by the rows. `clusters` overrides a `detail` below 1.
    """
    rng = np.random.default_rng(seed)
    settings = settings.finer(max(detail, 1))
    counts = np.ones(len(X), np.float32) if weights is None else weights
    pool = gather_pool(WeightedEvents(X, counts, basins), settings, rng)
    settings = settings.for_rows(len(pool.events.X))
    model = _search(pool, settings, rng)
    if clusters and model.populations.max() + 1 < clusters:
        model = _split(pool, _search(pool, settings.finer(2), rng), clusters)
    moments, populations, floor = model.moments, model.populations, pool.channels.floor
    distances = pair_distances(moments, floor, settings.rules)
    between, sizes = least_between(distances, populations), np.bincount(populations, moments.weight)
    if clusters:
        populations = link(between, sizes, count=clusters, size_power=SIZE_POWER)[populations]
    elif detail < 1:
        populations = link(between, sizes, within=settings.rules.gate / detail)[populations]
    labels, confidence = classify(X, fit_mixture(moments, floor, settings.freedom, populations))
    labels, order = number_by_size(labels, weights)
    between = least_between(distances, populations)[np.ix_(order, order)]
    return Refinement(labels, confidence, *nearest_neighbours(between))


def _search(pool: SearchPool, settings: Tuning, rng: np.random.Generator) -> _Model:
    labels = find_groups(pool, settings, rng)
    moments = moments_of(pool.events.X, pool.events.weights, labels)
    populations = follow_ridges(pool.events, labels, moments, pool.channels.floor, settings)
    # Seen in one channel, a bent population has dips that are none.
    unbent = np.flatnonzero(np.bincount(populations)[populations] == 1)
    labels = split_subsets(pool.events, labels, unbent, pool.channels, settings.rules)
    subsets = populations.max() + 1 + np.arange(labels.max() + 1 - len(populations))
    moments = moments_of(pool.events.X, pool.events.weights, labels)
    return _Model(labels, moments, np.append(populations, subsets))


def _split(pool: SearchPool, model: _Model, count: int) -> _Model:
    """Halve the group that spreads most, valley or not, until there are `count` populations."""
    if model.populations.max() + 1 >= count:
        return model
    (X, weights, _), (labels, moments, _) = pool.events, model
    while len(moments.rows) < count:
        widest = (np.einsum("kdd->k", moments.covariance) * moments.weight).argmax()
        rows = np.flatnonzero(labels == widest)
        variances, axes = np.linalg.eigh(moments.covariance[widest])
        ends = moments.mean[widest] + np.outer([-1, 1], axes[:, -1] * np.sqrt(abs(variances[-1])))
        _, half = lloyd(X[rows], ends, weights=weights[rows], stop=0.001, max_passes=20)
        if half.min() == half.max():
            break
        labels[rows[half == 1]] = len(moments.rows)
        moments = moments_of(X, weights, labels)
    return _Model(labels, moments, np.arange(len(moments.rows)))
