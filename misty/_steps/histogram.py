"""Bin the events on the grid that Knuth's rule prefers."""

from pathlib import Path

from misty._clustering.mountain.knuth import knuth_histogram
from misty._store.kept import read_points
from misty._store.parquet import read_about, write_parquet


def histogram(transformed: Path, projected: Path, histogram: Path, *, max_bins: int | None) -> None:
    about = read_about(projected)
    found = knuth_histogram(read_points(transformed, projected, about), max_bins)
    grid = {"bins": found.bins, "low": found.low, "high": found.high}
    columns = {"bin": found.occupied, "count": found.counts}
    write_parquet(histogram, columns, {**about, "grid": grid})
