"""Correct, check, gate and transform one sample's events."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._prepare.corrections import Fits
from misty._prepare.events import ALL_REASONS, REASONS
from misty._prepare.preparation import prepare
from misty._records.corrections import BeadFit, ControlsFit
from misty._records.preparation import TransformSettings
from misty._records.source import Source
from misty._store.fits import POOL_ROWS, needed_fit, pool_rows
from misty._store.parquet import read_record, read_table, write_parquet

_COLUMNS_AT_ONCE = 8  # Few enough that reading needs little memory beyond the result.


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
        columns, reasons, record = prepare(source, partial(read_columns, events), settings, fits)
    except InputError as error:
        raise InputError(f"{source.file}: {error}") from None
    names = REASONS if record.excluded.keys() == set(REASONS) else ALL_REASONS
    stored = {"excluded": pd.Categorical.from_codes(reasons, ["", *names]), **columns}
    write_parquet(
        transformed, stored | ({} if fits.rows is None else {POOL_ROWS: fits.rows}), record
    )


def read_fits(
    events: Path, spillover: Path | None, spectra: Path | None, beads: Path | None
) -> Fits:
    """Return the fits that a sample uses. Raises InputError if one of them failed."""
    return Fits(
        spillover=needed_fit(spillover, ControlsFit) if spillover else None,
        spectra=needed_fit(spectra, ControlsFit) if spectra else None,
        beads=needed_fit(beads, BeadFit) if beads else None,
        rows=pool_rows(events),
    )


def read_columns(events: Path, names: Sequence[str]) -> Iterator[np.ndarray]:
    for start in range(0, len(names), _COLUMNS_AT_ONCE):
        for column in read_table(events, names[start : start + _COLUMNS_AT_ONCE]).columns:
            yield column.to_numpy()
