"""AUTOKLUS (Bakker Schut, de Grooth and Greve 1993): many k-means clusters, then merged."""

from collections.abc import Callable, Iterable
from functools import partial
from math import ceil

import numpy as np

from misty._clustering.autoklus.kernels import pick_seeds
from misty._clustering.autoklus.merge import (
    MergeGroups,
    merge_states,
    modified_distance,
    murphy_distance,
)
from misty._clustering.refinement import valleys
from misty._clustering.refinement.separation import separations
from misty._numerics.arrays import frozen
from misty._numerics.kmeans.lloyd import lloyd
from misty._numerics.kmeans.nearest import nearest
from misty._numerics.mixture.groups import number_by_size, without_gaps
from misty._numerics.outliers import column_ranges, within_reach
from misty._numerics.ties import untie
from misty._records.clustering import AutoklusSettings

# The middles of the ranges that the paper gives for Murphy's two rules.
MURPHY_SD = {"murphy_both": 3.25, "murphy_either": 1.75}
# The paper takes 75 seeds for 4,096 events, and 200 for 20,000.
EVENTS_PER_SEED = 50
USUAL_SEEDS = (10, 200)
# Smaller clusters have no spread, and would all stay apart.
FEWEST_PER_SEED = 5
LARGE_SHARE = 0.01
# The valley test sees at most this many events, equally many from each k-means cluster.
VALLEY_EVENTS = 30_000
# Only rounding errors could keep k-means going for this long.
MOST_PASSES = 1000


def autoklus(
    X: np.ndarray, clusters: int | None, settings: AutoklusSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return labels from 1 by size, confidences, and each cluster's separation and neighbour.

    Strays take no part, or each would use up a seed. They join the nearest cluster at the end.
    """
    reached = within_reach(X)
    events = X if reached.all() else X[reached]
    centres, index = _k_means(events, settings)
    labels, confidence = _assign(X, centres, _merge(events, index, clusters, settings))
    confidence[~reached] = 0
    return labels, confidence, *separations(events, labels[reached])


def sup_distance_seeds(X: np.ndarray, count: int) -> np.ndarray:
    """Return the rows of `count` seeds, or of all distinct events if there are fewer."""
    low, high = column_ranges(X)
    rows = np.empty(int(count), np.intp)
    return rows[: pick_seeds(frozen(X, np.float32), (high.astype(float) - low).max() / 2, rows)]


def _k_means(X: np.ndarray, settings: AutoklusSettings) -> tuple[np.ndarray, np.ndarray]:
    """Return the centres that have events, and each event's."""
    count = settings.seeds or _usual_seeds(len(X))
    taking_part = ceil(len(X) * settings.precluster)
    part = X if taking_part == len(X) else X[np.arange(taking_part) * len(X) // taking_part]
    seeds = part[sup_distance_seeds(part, count)]
    centres, index = lloyd(part, seeds, stop=settings.stop_percent / 100, max_passes=MOST_PASSES)
    if part is not X:
        index, _ = nearest(X, centres)
    return centres[np.flatnonzero(np.bincount(index))], without_gaps(index)


def _usual_seeds(events: int) -> int:
    return int(min(np.clip(events // EVENTS_PER_SEED, *USUAL_SEEDS), events // FEWEST_PER_SEED))


def _merge(
    X: np.ndarray, index: np.ndarray, clusters: int | None, settings: AutoklusSettings
) -> np.ndarray:
    """Return the final cluster, from 1 by size, of each k-means cluster."""
    groups = MergeGroups(X, index)
    if settings.merge in MURPHY_SD:
        within_sd = settings.within_sd or MURPHY_SD[settings.merge]
        cost = partial(murphy_distance, within_sd=within_sd, both=settings.merge == "murphy_both")
        states = merge_states(groups, cost)
    else:
        states = merge_states(groups, modified_distance, None if clusters else _valley_veto(groups))
    _, merged = np.unique(last_state(states, clusters), return_inverse=True)
    return number_by_size(merged, np.bincount(index))[0]


def last_state(states: Iterable[MergeGroups], clusters: int | None) -> np.ndarray:
    """Return the grouping of the last state with, or closest to, that many large clusters."""
    chosen, least = np.empty(0, np.intp), np.inf
    for groups in states:
        miss = abs(count_large(groups.sizes) - clusters) if clusters else 0
        if miss <= least:
            chosen, least = groups.group_of.copy(), miss
    return chosen


def count_large(sizes: np.ndarray) -> int:
    return int(np.count_nonzero(sizes > LARGE_SHARE * sizes.sum()))


def _valley_veto(groups: MergeGroups) -> Callable[[int, int], bool]:
    """Return a test that refuses a pair with a valley between them, and else notes their join."""
    rng = np.random.default_rng(0)
    drawn = np.minimum(groups.sizes, VALLEY_EVENTS // len(groups.sizes))
    rows = [
        rng.choice(own, size, replace=False) for own, size in zip(groups.rows, drawn, strict=True)
    ]
    weights = np.repeat(groups.sizes / drawn, drawn)
    events = untie(groups.X[np.concatenate(rows)], weights, rng)
    tested = valleys.Groups.of(events, np.repeat(groups.group_of, drawn), weights)
    return lambda kept, gone: not valleys.join_unless_apart(tested, kept, gone)


def _assign(
    X: np.ndarray, centres: np.ndarray, label_of: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each event's cluster, and b / (a + b) for its squared distances to the nearest two."""
    labels = label_of.astype(np.int32)[nearest(X, centres)[0]]
    if label_of.max() == 1:
        return labels, np.ones(len(X), np.float32)
    own, other = np.full((2, len(X)), np.inf, np.float32)
    for label in range(1, label_of.max() + 1):
        _, square = nearest(X, centres[label_of == label])
        np.minimum(other, np.maximum(own, square), out=other)
        np.minimum(own, square, out=own)
    with np.errstate(all="ignore"):
        return labels, np.nan_to_num(1 / (1 + own / other), nan=0.5)
