"""Bin the events on the grid that Knuth's rule prefers."""

from pathlib import Path

from misty._clustering.mountain.knuth import knuth_histogram
from misty._records.clustering import (
    Binned,
    HistogramGrid,
    HistogramSettings,
    Projected,
)
from misty._records.record import extended
from misty._store.kept import read_points
from misty._store.parquet import read_record, write_parquet


def histogram(
    transformed: Path, projected: Path, histogram: Path, *, settings: HistogramSettings
) -> None:
    record = read_record(projected, Projected)
    points = read_points(transformed, projected, record.projection)
    found = knuth_histogram(points, settings.max_bins)
    grid = HistogramGrid(found.bins, found.low.tolist(), found.high.tolist())
    columns = {"bin": found.occupied, "count": found.counts}
    write_parquet(histogram, columns, extended(record, Binned, grid=grid))
