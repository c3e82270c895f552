"""Read a sample's kept events, as the project, histogram and cluster steps need them."""

from pathlib import Path

import numpy as np

from misty._records.clustering import HistogramAxes
from misty._store.parquet import read_frame, read_matrix
from misty._store.values import with_values


def kept_rows(transformed: Path) -> np.ndarray:
    """Return a mask of the events that were not excluded."""
    return (read_frame(transformed, ["excluded"])["excluded"] == "").to_numpy()


def read_points(transformed: Path, projected: Path, projection: HistogramAxes) -> np.ndarray:
    """Return the kept events on the histogram's axes."""
    if projection.components:
        return read_matrix(with_values(projected), projection.axes)
    return read_matrix(with_values(transformed), projection.axes, kept_rows(transformed))
