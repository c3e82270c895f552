"""A sample's transformed or projected values: as stored, or else made again by their recipe."""

from pathlib import Path

import pyarrow as pa

from misty._base.errors import InputError
from misty._clustering.mountain.method import project_events
from misty._prepare.preparation import prepare_again
from misty._records.preparation import Prepared
from misty._records.recipes import ProjectedRecipe, TransformedRecipe
from misty._records.source import Source
from misty._store.lean import read_scratch
from misty._store.parquet import read_frame, read_matrix, read_recipe, read_record, read_table
from misty._store.source_values import read_fits, source_reader


def with_values(path: Path) -> Path | pa.Table:
    """Return what `read_table` and its like can read all of a sample's columns from."""
    recipe = read_recipe(path)
    if recipe is None:
        return path
    if (scratch := read_scratch(path)) is not None:
        return scratch
    if isinstance(recipe, ProjectedRecipe):
        return _projected_again(path.with_name("transformed.parquet"), recipe)
    assert isinstance(recipe, TransformedRecipe)
    return _transformed_again(path, recipe)


def _transformed_again(transformed: Path, recipe: TransformedRecipe) -> pa.Table:
    events = transformed.with_name("events.parquet")
    fits = read_fits(events, **{name: events.parent / way for name, way in recipe.fits.items()})
    source = read_record(events, Source)
    columns, channels = prepare_again(source, source_reader(events), recipe.settings, fits)
    stored = read_record(transformed, Prepared).channels
    if [(c.label, c.transform) for c in channels] != [(c.label, c.transform) for c in stored]:
        raise InputError(
            f"{transformed}: this version of Misty prepares {source.file} otherwise than the one "
            "that made these results. Run Misty again."
        )
    small = read_table(transformed)
    return pa.table({name: small[name] for name in small.column_names} | columns)


def _projected_again(transformed: Path, recipe: ProjectedRecipe) -> pa.Table:
    kept = (read_frame(transformed, ["excluded"])["excluded"] == "").to_numpy()
    X = read_matrix(with_values(transformed), read_record(transformed, Prepared).labels(), kept)
    points = project_events(X, recipe.max_channels).points
    return pa.table({f"PC{number}": values for number, values in enumerate(points.T, 1)})
