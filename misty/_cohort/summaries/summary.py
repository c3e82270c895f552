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

from typing import Any

import numpy as np
import pyarrow as pa

from misty._cohort.summaries.kernels import add_powers, spread_seeds
from misty._numerics.arrays import frozen
from misty._numerics.draws import even_draw
from misty._numerics.kmeans.lloyd import lloyd
from misty._numerics.kmeans.nearest import nearest
from misty._numerics.mixture.groups import by_group
from misty._numerics.units import unit_scales

MICROS = 400
# Smaller micro-clusters would have no spread to speak of.
EVENTS_PER_MICRO = 10
# Together about 5,000 events a sample: enough for the valley test in a cohort of two.
DRAWN_PER_MICRO = 12
# Micro-clusters only need to be compact, so a short fit on a subsample will do.
_FITTED_PER_MICRO = 50
_PASSES = 6
_PILE = 1 / 32  # This share of the events at the lowest value is the instrument's doing.


def summarise(
    X: np.ndarray, others: np.ndarray, labels: np.ndarray, *, seed: int
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return each event's micro-cluster, from 1, and the columns of the summary.

    `X` has the clustered channels and `others` the rest, both on the transformed scale.
    """
    rng = np.random.default_rng(seed)
    index, cluster = _micro_clusters(X, labels, rng)
    events = np.bincount(index)
    mean, sd = np.concatenate([_moments(X, index), _moments(others, index)], axis=2)
    rows, drawn = _draw(index, events, rng)
    even = np.hstack([part[even_draw(len(X))] for part in (X, others)])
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
    sizes = np.bincount(labels)
    # By the root of their size, rare clusters get more than their share, and large ones enough.
    quotas = np.minimum(MICROS * np.sqrt(sizes) / np.sqrt(sizes).sum(), sizes / EVENTS_PER_MICRO)
    scales = unit_scales(X).astype(np.float32)
    index = np.empty(len(X), np.int32)
    clusters: list[int] = []
    for cluster, rows in enumerate(np.split(by_group(labels), np.cumsum(sizes)[:-1])):
        if len(rows):
            members = X.take(rows, axis=0)
            members *= scales
            parts = _split(members, max(1, round(quotas[cluster])), rng)
            index[rows] = len(clusters) + parts
            clusters += [cluster] * (parts.max() + 1)
    return index, np.array(clusters, np.int32)


def _split(X: np.ndarray, parts: int, rng: np.random.Generator) -> np.ndarray:
    fitted = X[rng.choice(len(X), min(len(X), parts * _FITTED_PER_MICRO), replace=False)]
    seeds = np.empty(parts, np.int64)
    spread_seeds(frozen(fitted.T, np.float32), rng.random(parts), seeds)
    centres, _ = lloyd(fitted, fitted[seeds], stop=0.02, max_passes=_PASSES)
    index, _ = nearest(X, centres)
    return (np.cumsum(np.bincount(index) > 0) - 1)[index]


def _moments(X: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Return the mean and the SD of each (micro-cluster, marker), over its finite values."""
    sums = np.zeros((index.max() + 1, X.shape[1], 3))
    add_powers(frozen(X, np.float32), index, sums)
    counts, total, squares = sums.transpose(2, 0, 1)
    mean, square = total / counts.clip(1), squares / counts.clip(1)
    return np.array([mean, np.sqrt((square - mean**2).clip(0))])


def _floors(X: np.ndarray) -> np.ndarray:
    lowest = np.fmin.reduce(X)
    piled = np.mean(lowest == X, axis=0) > _PILE
    return np.where(piled | (lowest == 0), lowest, -np.inf)


def _draw(
    index: np.ndarray, events: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return rows spread evenly through each micro-cluster, and how many each has."""
    drawn = np.minimum(events, DRAWN_PER_MICRO)
    owner = np.repeat(np.arange(len(events)), drawn)
    turn = np.arange(len(owner)) - (np.cumsum(drawn) - drawn)[owner]
    within = (turn * events[owner] + rng.integers(events)[owner]) // drawn[owner]
    return by_group(index)[(np.cumsum(events) - events)[owner] + within], drawn


def _in_first_row(values: np.ndarray, rows: int) -> pa.ListArray:
    return _lists(values, np.where(np.arange(rows) == 0, values.size, 0))


def _lists(values: np.ndarray, lengths: np.ndarray) -> pa.ListArray:
    offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    return pa.ListArray.from_arrays(offsets, values.astype(np.float32).ravel())
