"""Label a sample's events, and summarise them for the cohort."""

from pathlib import Path
from typing import Any

import numpy as np

from misty._base.errors import InputError
from misty._clustering.methods import Options, check_channels, partition, shortfalls
from misty._clustering.mountain.knuth import Histogram
from misty._clustering.mountain.peaks import Mountain, Summits, find_peaks
from misty._clustering.table import cluster_table
from misty._cohort.summaries.summary import summarise
from misty._numerics.arrays import for_every_row
from misty._store.kept import channel_labels, kept_rows, read_points
from misty._store.parquet import (
    About,
    read_about,
    read_matrix,
    read_table,
    write_parquet,
    write_result,
)


def cluster(
    transformed: Path,
    projected: Path,
    histogram: Path,
    labels: Path,
    summary: Path,
    clusters: Path,
    *,
    method: str,
    refine: bool,
    detail: float,
    clusters_wanted: int | None,
    seed: int,
    autoklus: dict[str, Any] | None,
) -> None:
    about = read_about(histogram)
    names, kept = channel_labels(about), kept_rows(transformed, about)
    wanted = clusters_wanted and int(clusters_wanted)
    options = Options(method, refine, detail, wanted, int(seed), autoklus or {})
    mountain = _peaks_of(histogram, read_points(transformed, projected, about), about)
    X = read_matrix(transformed, names, kept)
    try:
        check_channels(method, names)
        found = partition(X, mountain, options)
    except InputError as error:
        raise InputError(f"{about['file']}: {error}") from None

    about["warnings"] = [*about["warnings"], *shortfalls(found, options)]
    about["clustering"] = {
        "method": method,
        "refine": refine,
        "clusters": len(found.separation),
        "unassigned": np.count_nonzero(found.labels == 0),
        "peaks": _peak_records(mountain.summits),
    }
    rest = channel_labels(about, clustered=False)
    others = read_matrix(transformed, rest, kept) if rest else np.empty((len(X), 0), np.float32)
    micro, micro_clusters = summarise(X, others, found.labels, seed=options.seed)
    columns = {
        "event": np.arange(len(kept)),
        "excluded": read_table(transformed, ["excluded"])["excluded"],
        "peak": for_every_row(mountain.peaks, kept, np.int32),
        "cluster": for_every_row(found.labels, kept, np.int32),
        "confidence": for_every_row(found.confidence, kept, np.float32),
        "micro": for_every_row(micro, kept, np.int32),
    }
    write_parquet(labels, columns, about)
    write_parquet(summary, micro_clusters, about)
    write_result(clusters, cluster_table(X, names, mountain, found), about)


def _peaks_of(path: Path, points: np.ndarray, about: About) -> Mountain:
    grid, table = about["grid"], read_table(path)
    low, high = np.array(grid["low"]), np.array(grid["high"])
    stored = Histogram(grid["bins"], low, high, table["bin"].to_numpy(), table["count"].to_numpy())
    return find_peaks(stored, stored.positions(points))


def _peak_records(summits: Summits) -> list[dict[str, int]]:
    fields = ("height", "saddle", "joins", "parent", "level", "bin")
    return [
        {"peak": row + 1, **{field: int(getattr(summits, field)[row]) for field in fields}}
        for row in range(len(summits.height))
    ]
