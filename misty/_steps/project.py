"""Choose the histogram's axes: the channels themselves, or their principal components."""

from pathlib import Path

from misty._clustering.mountain.method import project_events
from misty._records.clustering import HistogramAxes, Projected, ProjectSettings
from misty._records.preparation import Prepared
from misty._records.record import extended
from misty._store.kept import kept_rows
from misty._store.parquet import read_matrix, read_record, write_parquet


def project(transformed: Path, projected: Path, *, settings: ProjectSettings) -> None:
    record = read_record(transformed, Prepared)
    names = record.labels()
    X = read_matrix(transformed, names, kept_rows(transformed))
    projection = project_events(X, settings.max_channels)
    if projection.channels is None:
        columns = {f"PC{number}": values for number, values in enumerate(projection.points.T, 1)}
        axes = list(columns)
    else:
        columns, axes = {}, [names[channel] for channel in projection.channels]
    found = HistogramAxes(axes, bool(columns), projection.explained)
    write_parquet(projected, columns, extended(record, Projected, projection=found))
