"""Correct, check, gate and transform one sample's events."""

from pathlib import Path

import pandas as pd

from misty._base.errors import InputError
from misty._prepare.events import ALL_REASONS, REASONS
from misty._prepare.preparation import prepare
from misty._records.preparation import TransformSettings
from misty._records.recipes import TransformedRecipe
from misty._records.source import Source
from misty._store.fits import POOL_ROWS
from misty._store.lean import path_from, write_lean
from misty._store.parquet import read_recipe, read_record, write_parquet
from misty._store.source_values import read_fits, source_reader


def transform(
    events: Path,
    transformed: Path,
    spillover: Path | None = None,
    spectra: Path | None = None,
    beads: Path | None = None,
    *,
    settings: TransformSettings,
) -> None:
    source, fits = read_record(events, Source), read_fits(events, spillover, spectra, beads)
    try:
        columns, reasons, record = prepare(source, source_reader(events), settings, fits)
    except InputError as error:
        raise InputError(f"{source.file}: {error}") from None
    names = REASONS if record.excluded.keys() == set(REASONS) else ALL_REASONS
    stored = {"excluded": pd.Categorical.from_codes(reasons, ["", *names]), **columns}
    if fits.rows is not None:
        stored[POOL_ROWS] = fits.rows
    if read_recipe(events) is None:
        write_parquet(transformed, stored, record)
    else:
        given = {"spillover": spillover, "spectra": spectra, "beads": beads}
        ways = {name: path_from(events, path) for name, path in given.items() if path}
        recipe = TransformedRecipe(settings, ways)
        write_lean(transformed, stored, record, recipe, small=("excluded", POOL_ROWS))
