"""A stored summary as arrays, with its markers in the cohort's order."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from misty._channels.panels import ABSENT

OUTLINE_COLUMNS = ("cluster", "events", "mean", "sd", "floor")
DRAW_COLUMNS = ("mean", "draw")
EVEN_COLUMNS = ("mean", "even")


class Clusters(NamedTuple):
    """A sample's own clusters, on every marker."""

    events: np.ndarray
    centre: np.ndarray
    spread: np.ndarray
    floor: np.ndarray  # The sample's lowest value if that is zero or a pile, or else NaN.


@dataclass(frozen=True)
class Outline:
    """What the atlas holds of every sample at once: some 30 kB at 20 channels.

    It leaves out the micro-clusters of events that the sample's own clustering left unassigned.
    """

    micro: np.ndarray  # Each micro-cluster's row in the summary.
    owner: np.ndarray  # Its cluster's row in `clusters`: one less than that cluster's number.
    events: np.ndarray
    mean: np.ndarray  # On the clustered markers only.
    clusters: Clusters


def outline(table: pa.Table, order: np.ndarray, clustered: int) -> Outline:
    cluster = table["cluster"].to_numpy()
    micro = np.flatnonzero(cluster).astype(np.int32)
    owner = cluster[micro] - 1
    events = table["events"].to_numpy()[micro]
    mean, sd = (
        _ordered(flat(table[name]).reshape(len(table), -1)[micro], order) for name in ("mean", "sd")
    )
    sizes = np.bincount(owner, events)
    share = (events / sizes[owner])[:, None]
    centre, variance = np.zeros((2, len(sizes), len(order)))
    np.add.at(centre, owner, share * mean)
    np.add.at(variance, owner, share * (sd.astype(float) ** 2 + (mean - centre[owner]) ** 2))
    lowest = _ordered(flat(table["floor"])[None], order)
    floor = np.broadcast_to(np.where(np.isfinite(lowest), lowest, np.nan), centre.shape)
    clusters = Clusters(sizes, centre, np.sqrt(variance), floor)
    return Outline(micro, owner, events, mean[:, :clustered].copy(), clusters)


def draws(table: pa.Table, order: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """Return the drawn events of some micro-clusters."""
    markers = len(table["mean"][0])
    lists = table["draw"].combine_chunks()
    values, starts = flat(table["draw"]).reshape(-1, markers), lists.offsets.to_numpy() // markers
    return [_ordered(values[starts[row] : starts[row + 1]], order) for row in rows]


def even_events(table: pa.Table, order: np.ndarray) -> np.ndarray:
    """Return the draw that is spread evenly through the sample's kept events."""
    return _ordered(flat(table["even"]).reshape(-1, len(table["mean"][0])), order)


def highest_means(table: pa.Table, order: np.ndarray) -> np.ndarray:
    """Return each marker's highest mean in any micro-cluster."""
    return _ordered(flat(table["mean"]).reshape(len(table), -1), order).max(axis=0)


def flat(column: pa.ChunkedArray) -> np.ndarray:
    """Return the values of a column of lists, end to end."""
    return column.combine_chunks().flatten().to_numpy()


def _ordered(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    return np.where(order == ABSENT, np.nan, values[:, order])
