"""Choose the histogram's axes: the channels themselves, or their principal components."""

from pathlib import Path

from misty._clustering.mountain.method import project_events
from misty._records.clustering import HistogramAxes, Projected, ProjectSettings
from misty._records.preparation import Prepared
from misty._records.recipes import ProjectedRecipe
from misty._records.record import extended
from misty._store.kept import kept_rows
from misty._store.lean import write_lean
from misty._store.parquet import read_matrix, read_record, write_parquet
from misty._store.values import with_values


def project(transformed: Path, projected: Path, *, settings: ProjectSettings) -> None:
    record = read_record(transformed, Prepared)
    names = record.labels()
    X = read_matrix(with_values(transformed), names, kept_rows(transformed))
    projection = project_events(X, settings.max_channels)
    if projection.channels is None:
        columns = {f"PC{number}": values for number, values in enumerate(projection.points.T, 1)}
        axes = list(columns)
    else:
        columns, axes = {}, [names[channel] for channel in projection.channels]
    found = HistogramAxes(axes, bool(columns), projection.explained)
    record = extended(record, Projected, projection=found)
    if columns and not settings.intermediates:
        write_lean(projected, columns, record, ProjectedRecipe(settings.max_channels), small=())
    else:
        write_parquet(projected, columns, record)
