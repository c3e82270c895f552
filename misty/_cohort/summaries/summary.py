"""A sample's summary: a few hundred micro-clusters that stand in for its events.

The stored table has a row per micro-cluster. Markers are the sample's channels, in their order.

    micro      its number, from 1
    cluster    the sample's cluster that it lies in, or 0 for unassigned events
    events     how many events it holds
    mean, sd   a value per marker
    draw       a few of its events, one after the other
    floor      each marker's lowest value if it is zero or a pile, else -inf, in the first row only
    even       events spread evenly through the file, whatever their cluster, in the first row only
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from misty._cohort.summaries.kernels import add_powers
from misty._numerics.arrays import frozen
from misty._numerics.draws import even_draw
from misty._numerics.kmeans.lloyd import lloyd
from misty._numerics.kmeans.nearest import nearest
from misty._numerics.kmeans.seeds import spread_seeds
from misty._numerics.labels import tally
from misty._numerics.lanes import DOUBLES, aligned, rounded_up
from misty._numerics.mixture.groups import Grouping, members_of, without_gaps
from misty._numerics.threads import map_blocks, map_tasks
from misty._numerics.units import unit_scales

MICROS = 400
# Smaller micro-clusters would have no spread to speak of.
EVENTS_PER_MICRO = 10
# Together about 5,000 events a sample: enough for the valley test in a cohort of two.
DRAWN_PER_MICRO = 12
# Micro-clusters only need to be compact, so a short fit on a subsample will do.
_FITTED_PER_MICRO = 50
_PASSES = 6
_BLOCK = 32_768  # Events that stay in the cache while they are read cluster by cluster.
_PILE = 1 / 32  # This share of the events at the lowest value is the instrument's doing.


def summarise(
    X: np.ndarray, others: np.ndarray, labels: np.ndarray, *, seed: int
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return each event's micro-cluster, from 1, and the columns of the summary.

    `X` has the clustered channels and `others` the rest, both on the transformed scale.
    """
    rng = np.random.default_rng(seed)
    index, cluster = _micro_clusters(X, labels, rng)
    grouping = Grouping.of(index)
    events = grouping.sizes
    mean, sd = np.concatenate([_moments(part, index, len(events)) for part in (X, others)], axis=2)
    rows, drawn = _draw(grouping, rng)
    even = np.hstack([part.take(even_draw(len(X)), axis=0) for part in (X, others)])
    markers = mean.shape[1]
    return index + 1, {
        "micro": np.arange(1, len(events) + 1, dtype=np.int32),
        "cluster": cluster,
        "events": events,
        "mean": _lists(mean, np.full(len(events), markers)),
        "sd": _lists(sd, np.full(len(events), markers)),
        "draw": _lists(np.hstack([X[rows], others[rows]]), drawn * markers),
        "floor": _in_first_row(_floors(even), len(events)),
        "even": _in_first_row(even, len(events)),
    }


def _micro_clusters(
    X: np.ndarray, labels: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Split each cluster by k-means. Return each event's micro-cluster, and each one's cluster."""
    scales = unit_scales(X)
    rescaled = (scales != 1).any()

    def scaled(rows: np.ndarray) -> np.ndarray:
        return X.take(rows, axis=0) * scales if rescaled else X.take(rows, axis=0)

    centres = map_tasks(lambda drawn: _fit(scaled(drawn[0]), drawn[1]), _draws_to_fit(labels, rng))
    counts = [len(own) for own in centres]
    firsts, index = np.cumsum([0, *counts]).tolist(), np.empty(len(X), np.int32)

    def split_block(start: int, stop: int) -> None:
        for cluster, rows in enumerate(members_of(labels[start:stop])):
            if len(rows):
                rows += start
                index[rows] = firsts[cluster] + nearest(scaled(rows), centres[cluster])[0]

    map_blocks(split_block, len(X), _BLOCK)
    clusters = np.repeat(np.arange(len(centres), dtype=np.int32), counts)
    used = np.flatnonzero(tally(index))
    return index if len(used) == len(clusters) else without_gaps(index), clusters[used]


def _draws_to_fit(
    labels: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield some rows of each cluster, and a uniform random number for each of its parts."""
    members = members_of(labels)
    sizes = np.array([len(rows) for rows in members])
    # By the root of their size, rare clusters get more than their share, and large ones enough.
    quotas = np.minimum(MICROS * np.sqrt(sizes) / np.sqrt(sizes).sum(), sizes / EVENTS_PER_MICRO)
    for rows, quota in zip(members, quotas, strict=True):
        parts = max(1, round(quota)) if len(rows) else 0
        count = min(len(rows), parts * _FITTED_PER_MICRO)
        yield rows[rng.choice(len(rows), count, replace=False)], rng.random(parts)


def _fit(X: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Return a centre for each chance."""
    if not len(X):
        return X
    return lloyd(X, X[spread_seeds(X, chances)], stop=0.02, max_passes=_PASSES)[0]


def _moments(X: np.ndarray, index: np.ndarray, micros: int) -> np.ndarray:
    """Return the mean and the SD of each (micro-cluster, marker), over its finite values."""
    X = frozen(X, np.float32)

    def add_block(start: int, stop: int) -> np.ndarray:
        sums = aligned((micros, 3, rounded_up(X.shape[1], DOUBLES)), float)
        add_powers(X[start:stop], index[start:stop], sums)
        return sums[..., : X.shape[1]]

    counts, total, squares = sum(map_blocks(add_block, len(X), 8 * _BLOCK), np.zeros(1)).swapaxes(
        0, 1
    )
    mean, square = total / counts.clip(1), squares / counts.clip(1)
    return np.array([mean, np.sqrt((square - mean**2).clip(0))])


def _floors(X: np.ndarray) -> np.ndarray:
    lowest = np.fmin.reduce(X)
    piled = np.mean(lowest == X, axis=0) > _PILE
    return np.where(piled | (lowest == 0), lowest, -np.inf)


def _draw(grouping: Grouping, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return rows spread evenly through each micro-cluster, and how many each has."""
    events = grouping.sizes
    drawn = np.minimum(events, DRAWN_PER_MICRO)
    owner = np.repeat(np.arange(len(events)), drawn)
    turn = np.arange(len(owner)) - (np.cumsum(drawn) - drawn)[owner]
    within = (turn * events[owner] + rng.integers(events)[owner]) // drawn[owner]
    return grouping.order[grouping.starts[owner] + within], drawn


def _in_first_row(values: np.ndarray, rows: int) -> pa.ListArray:
    return _lists(values, np.where(np.arange(rows) == 0, values.size, 0))


def _lists(values: np.ndarray, lengths: np.ndarray) -> pa.ListArray:
    offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    return pa.ListArray.from_arrays(offsets, values.astype(np.float32).ravel())
