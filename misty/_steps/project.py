"""Choose the histogram's axes: the channels themselves, or their principal components."""

from pathlib import Path

from misty._clustering.mountain.method import project_events
from misty._store.kept import channel_labels, kept_rows
from misty._store.parquet import read_about, read_matrix, write_parquet


def project(transformed: Path, projected: Path, *, max_channels: int) -> None:
    about = read_about(transformed)
    names = channel_labels(about)
    X = read_matrix(transformed, names, kept_rows(transformed, about))
    projection = project_events(X, int(max_channels))
    if projection.channels is None:
        columns = {f"PC{number}": values for number, values in enumerate(projection.points.T, 1)}
        axes = list(columns)
    else:
        columns, axes = {}, [names[channel] for channel in projection.channels]
    record = {"axes": axes, "components": bool(columns), "explained": projection.explained}
    write_parquet(projected, columns, {**about, "projection": record})
