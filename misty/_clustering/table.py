"""The cluster table."""

import numpy as np
import pandas as pd

from misty._clustering.methods import Partition
from misty._clustering.mountain.peaks import Mountain
from misty._numerics.kmeans.lloyd import cluster_means
from misty._numerics.threads import map_blocks


def cluster_table(
    X: np.ndarray,
    names: list[str],
    mountain: Mountain,
    found: Partition,
    origin: np.ndarray | float = 0.0,
) -> pd.DataFrame:
    """Return a row for each cluster. Centres are means of the events, plus `origin`."""
    count, summits = len(found.separation), mountain.summits
    means, sizes = cluster_means(X, found.labels, count + 1)
    peak = _highest_peaks(mountain, found.labels, count)

    def of_peak(values: np.ndarray) -> np.ndarray:
        return np.r_[np.nan, values][peak]

    columns = {
        "cluster": np.arange(1, count + 1),
        "events": sizes[1:].astype(np.int64),
        "percent": 100 * sizes[1:] / len(X),
        "peak_height": pd.array(of_peak(summits.height), "Int64"),
        "saddle": pd.array(of_peak(summits.saddle), "Int64"),
        "reliability": of_peak(summits.reliability),
        "bins": pd.array(of_peak(summits.bins), "Int64"),
        "separation": np.where(found.neighbour > 0, found.separation, np.nan).astype(float),
        "neighbour": pd.array(np.where(found.neighbour > 0, found.neighbour, np.nan), "Int64"),
    }
    for name, centre in zip(names, (means[1:] + origin).T, strict=True):
        while name in columns:
            name += "_"
        columns[name] = centre
    return pd.DataFrame(columns)


def _highest_peaks(mountain: Mountain, labels: np.ndarray, count: int) -> np.ndarray:
    """Return for each cluster the highest peak with most of its events there, or 0."""
    if labels is mountain.peaks:
        return np.arange(1, count + 1)
    heights = mountain.summits.height
    shape = len(heights) + 1, count + 1

    def count_pairs(a: int, b: int) -> np.ndarray:
        pairs = mountain.peaks[a:b].astype(np.intp) * shape[1] + labels[a:b]
        return np.bincount(pairs, minlength=shape[0] * shape[1]).reshape(shape)

    shared = np.sum(map_blocks(count_pairs, len(labels)), axis=0)
    at_home = shared[1:].argmax(axis=1) == np.arange(1, count + 1)[:, None]
    return np.c_[np.zeros(count), at_home * heights].argmax(axis=1)
