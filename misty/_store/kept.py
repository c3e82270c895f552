"""Read a sample's kept events, as the project, histogram and cluster steps need them."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from misty._clustering.mountain.method import project_events
from misty._records.clustering import HistogramAxes
from misty._records.preparation import Prepared
from misty._records.recipes import ProjectedRecipe
from misty._store.lean import read_scratch
from misty._store.parquet import read_matrix, read_recipe, read_record, read_table
from misty._store.values import with_values


def kept_rows(transformed: Path) -> np.ndarray:
    """Return a mask of the events that were not excluded."""
    slices = read_table(transformed, ["excluded"])["excluded"].chunks
    masks = [each.indices.to_numpy() == each.dictionary.index("").as_py() for each in slices]
    return np.concatenate([np.empty(0, bool), *masks])


def read_points(transformed: Path, projected: Path, projection: HistogramAxes) -> np.ndarray:
    """Return the kept events on the histogram's axes."""
    if projection.components:
        return read_matrix(_components(transformed, projected), projection.axes)
    return read_matrix(with_values(transformed), projection.axes, kept_rows(transformed))


def _components(transformed: Path, projected: Path) -> Path | pa.Table:
    """Return the principal components: as stored, or else made again by their recipe."""
    recipe = read_recipe(projected)
    if not isinstance(recipe, ProjectedRecipe):
        return projected
    if (scratch := read_scratch(projected)) is not None:
        return scratch
    labels = read_record(transformed, Prepared).labels()
    X = read_matrix(with_values(transformed), labels, kept_rows(transformed))
    points = project_events(X, recipe.max_channels).points
    return pa.table({f"PC{number}": values for number, values in enumerate(points.T, 1)})
