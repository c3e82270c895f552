"""A sample's transformed values: as stored, or else made again by their recipe."""

from pathlib import Path

import pyarrow as pa

from misty._base.errors import InputError
from misty._prepare.events import Reader
from misty._prepare.preparation import prepare_again
from misty._records.preparation import Prepared
from misty._records.recipes import TransformedRecipe
from misty._records.source import Source
from misty._store.lean import read_scratch
from misty._store.parquet import read_recipe, read_record, read_table
from misty._store.source_values import read_fits, source_reader


def with_values(transformed: Path, read: Reader | None = None) -> Path | pa.Table:
    """Return what `read_table` and its like can read all of a sample's columns from.

    A caller that needs the scale values too passes its own `read`, so that they are read once.
    """
    recipe = read_recipe(transformed)
    if not isinstance(recipe, TransformedRecipe):
        return transformed
    if (scratch := read_scratch(transformed)) is not None:
        return scratch
    events = transformed.with_name("events.parquet")
    fits = read_fits(events, **{name: events.parent / way for name, way in recipe.fits.items()})
    source = read_record(events, Source)
    columns, channels = prepare_again(source, read or source_reader(events), recipe.settings, fits)
    stored = read_record(transformed, Prepared).channels
    if [(c.label, c.transform) for c in channels] != [(c.label, c.transform) for c in stored]:
        raise InputError(
            f"{transformed}: this version of Misty prepares {source.file} otherwise than the one "
            "that made these results. Run Misty again."
        )
    small = read_table(transformed)
    return pa.table({name: small[name] for name in small.column_names} | columns)
