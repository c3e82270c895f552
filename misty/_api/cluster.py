"""`misty.cluster`: find the populations in an array of events."""

import warnings
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from misty._api.arguments import check_combination, check_values
from misty._api.arrays import usable_events
from misty._base.errors import InputWarning
from misty._clustering.methods import check_channels, partition, shortfalls
from misty._clustering.mountain.method import MAX_CHANNELS, misty_mountain
from misty._clustering.table import cluster_table
from misty._numerics.arrays import for_every_row
from misty._numerics.threads import limit_threads
from misty._records.clustering import AutoklusSettings, ClusterSettings


@dataclass(frozen=True, repr=False, eq=False)
class Clustering:
    """The result of `misty.cluster`. Each array has an entry for every row of X, in its order.

    Attributes:
        labels: The event's cluster, from 1 for the largest. 0 is unassigned.
        peaks: Its tight cluster by the published Misty Mountain method, or 0.
        confidence: How surely it belongs to its cluster, from 0 to 1.
        table: A row for each cluster: `cluster`, `events`, `percent`; its highest peak's
            `peak_height` (Lp), `saddle` (Ls), `reliability` (f) and `bins`; its `separation` from
            its `neighbour`; and its mean in each channel.
        non_finite: How many rows got cluster 0 because they hold NaN or infinity.
    """

    labels: np.ndarray
    peaks: np.ndarray
    confidence: np.ndarray
    table: pd.DataFrame
    non_finite: int

    def __repr__(self) -> str:
        unassigned = np.count_nonzero(self.labels == 0)
        return (
            f"Clustering(events={len(self.labels)}, clusters={len(self.table)}, "
            f"unassigned={unassigned}, non_finite={self.non_finite})"
        )


def cluster(
    X: ArrayLike | pd.DataFrame,
    *,
    method: Literal["misty", "autoklus", "ca"] = "misty",
    refine: bool = True,
    detail: float = 1.0,
    clusters: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_channels: int = MAX_CHANNELS,
    max_bins: int | None = None,
    seeds: int | None = None,
    stop_percent: float | None = None,
    precluster: float | None = None,
    merge: Literal["modified_distance", "murphy_both", "murphy_either"] | None = None,
    within_sd: float | None = None,
) -> Clustering:
    """Find the populations among events, with no need to know how many there are.

    Args:
        X: A row per event and a column per channel, already compensated and transformed. Channels
            in evidently different units are made to weigh alike. X is never changed, and a
            C-ordered float32 array is used in place.
        method: "misty", "autoklus" (k-means, then merging) or "ca" (quadrants of two channels).
        refine: With "misty", False gives the published method, whose `labels` are its `peaks`.
        detail: Above 1 asks the refinement for finer populations, and below 1 for coarser ones.
        clusters: The number of clusters, if known. AUTOKLUS counts those over 1% of the events.
        seed: Fixes the refinement's random draws.
        threads: The most threads to use; by default all cores. It never changes the result.
        max_channels: With more channels, the histogram is of this many principal components.
        max_bins: The most bins on each of the histogram's axes.
        seeds: AUTOKLUS's number of k-means clusters; by default one per 50 events, 10 to 200.
        stop_percent: Its k-means stops when a pass moves fewer events than this; by default 1.
        precluster: The fraction of events that its k-means is fitted to; by default all.
        merge: Its merge rule; by default "modified_distance".
        within_sd: The limit of Murphy's rules; by default 3.25 for "murphy_both", or else 1.75.

    Raises:
        InputError: X holds text or under 10 finite rows, or an argument is not valid.
    """
    given: dict[str, Any] = {
        "seeds": seeds,
        "stop_percent": stop_percent,
        "precluster": precluster,
        "merge": merge,
        "within_sd": within_sd,
    }
    autoklus = {name: value for name, value in given.items() if value is not None}
    options = ClusterSettings(
        method=method,
        refine=refine,
        detail=detail,
        clusters=clusters,
        seed=seed,
        autoklus=AutoklusSettings(**autoklus),
    )
    check_values(method=method, refine=refine, detail=detail, clusters=clusters, seed=seed)
    check_values(threads=threads, max_channels=max_channels, max_bins=max_bins, **autoklus)
    check_combination(options, given=list(autoklus))
    with limit_threads(threads):
        events = usable_events(X)
        check_channels(method, events.names)
        mountain = misty_mountain(events.matrix, max_channels=max_channels, max_bins=max_bins)
        found = partition(events.matrix, mountain, options)
        table = cluster_table(events.matrix, events.names, mountain, found, events.origin)

    notes = shortfalls(found, options)
    if non_finite := len(events.finite) - len(events.matrix):
        notes.append(f"Rows with NaN or infinity got cluster 0: {non_finite:,} of them.")
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return Clustering(
        labels=for_every_row(found.labels, events.finite, np.int32),
        peaks=for_every_row(mountain.peaks, events.finite, np.int32),
        confidence=for_every_row(found.confidence, events.finite, np.float32),
        table=table,
        non_finite=non_finite,
    )
