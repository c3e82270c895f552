"""Label a sample's events, and summarise them for the cohort."""

from pathlib import Path

import numpy as np

from misty._base.errors import InputError
from misty._clustering.methods import check_channels, partition, shortfalls
from misty._clustering.mountain.knuth import Histogram
from misty._clustering.mountain.peaks import Mountain, Summits, find_peaks
from misty._clustering.table import cluster_table
from misty._cohort.summaries.summary import summarise
from misty._numerics.arrays import for_every_row
from misty._records.clustering import (
    Binned,
    Clustered,
    ClusteringOutcome,
    ClusterSettings,
    HistogramGrid,
    Peak,
)
from misty._records.record import extended
from misty._store.fits import event_numbers
from misty._store.kept import kept_rows, read_points
from misty._store.parquet import (
    read_matrix,
    read_record,
    read_table,
    write_parquet,
    write_result,
)
from misty._store.values import with_values

_MOSTLY = 2 / 3  # From this share of equal values on, a dictionary stores floats in less room.


def cluster(
    transformed: Path,
    projected: Path,
    histogram: Path,
    labels: Path,
    summary: Path,
    clusters: Path,
    *,
    settings: ClusterSettings,
) -> None:
    binned = read_record(histogram, Binned)
    names, kept = binned.labels(), kept_rows(transformed)
    points = read_points(transformed, projected, binned.projection)
    mountain = _peaks_of(histogram, points, binned.grid)
    del points
    values = with_values(transformed)
    X = read_matrix(values, names, kept)
    try:
        check_channels(settings.method, names)
        found = partition(X, mountain, settings)
    except InputError as error:
        raise InputError(f"{binned.file}: {error}") from None

    outcome = ClusteringOutcome(
        method=settings.method,
        refine=settings.refine,
        clusters=len(found.separation),
        unassigned=int(np.count_nonzero(found.labels == 0)),
        peaks=_peak_records(mountain.summits),
    )
    warnings = [*binned.warnings, *shortfalls(found, settings)]
    record = extended(binned, Clustered, clustering=outcome, warnings=warnings)
    rest = record.labels(clustered=False)
    others = read_matrix(values, rest, kept) if rest else np.empty((len(X), 0), np.float32)
    micro, micro_clusters = summarise(X, others, found.labels, seed=settings.seed)
    table = cluster_table(X, names, mountain, found)
    del X, others, values  # Writing takes memory too.
    columns = {
        "event": event_numbers(transformed, len(kept)),
        "excluded": read_table(transformed, ["excluded"])["excluded"],
        "peak": for_every_row(mountain.peaks, kept, np.int32),
        "cluster": for_every_row(found.labels, kept, np.int32),
        "confidence": for_every_row(found.confidence, kept, np.float32),
        "micro": for_every_row(micro, kept, np.int32),
    }
    is_sure = np.count_nonzero(found.confidence == 1) > _MOSTLY * len(kept)
    write_parquet(labels, columns, record, mostly_alike=["confidence"] if is_sure else [])
    write_parquet(summary, micro_clusters, record)
    write_result(clusters, table, record)


def _peaks_of(path: Path, points: np.ndarray, grid: HistogramGrid) -> Mountain:
    table = read_table(path)
    low, high = np.array(grid.low), np.array(grid.high)
    stored = Histogram(grid.bins, low, high, table["bin"].to_numpy(), table["count"].to_numpy())
    return find_peaks(stored, stored.positions(points))


def _peak_records(summits: Summits) -> list[Peak]:
    fields = ("height", "saddle", "joins", "parent", "level", "bin")
    return [
        Peak(peak=row + 1, **{field: int(getattr(summits, field)[row]) for field in fields})
        for row in range(len(summits.height))
    ]
