"""A sample's scale values: from `events.parquet`, or else from the user's file again."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from misty._base.errors import InputError
from misty._io.digest import hash_file
from misty._io.events import SourceEvents
from misty._io.read import read_sample
from misty._prepare.corrections import Fits
from misty._prepare.events import Reader
from misty._records.corrections import BeadFit, ControlsFit
from misty._records.preparation import Prepared
from misty._records.recipes import EventsRecipe
from misty._records.source import Source
from misty._records.tables import FcsExportSettings
from misty._store.fits import needed_fit, pool_rows
from misty._store.parquet import read_recipe, read_record, read_table

_COLUMNS_AT_ONCE = 2  # Few enough that reading needs little memory beyond the result.


def source_reader(events: Path) -> Reader:
    """Return a function that yields the sample's columns of the names that it is given."""
    if not isinstance(recipe := read_recipe(events), EventsRecipe):
        return lambda names: _stored_columns(events, names)
    settings = recipe.settings
    read = read_sample(_unaltered_source(events, recipe), settings.part, settings.dataset)
    return _reader(read, pool_rows(events))


def source_of(transformed: Path, settings: FcsExportSettings) -> tuple[Source, Reader]:
    """Return a sample's source and its reader, also where `events.parquet` has been deleted."""
    events, file = transformed.with_name("events.parquet"), settings.source
    if events.exists():
        return read_record(events, Source), source_reader(events)
    needs = f"{events.name} was deleted, so the export needs this file as it was"
    if not file.is_file():
        raise _gone(file, needs)
    hashes = [row["sha256"] for row in _hashed_inputs(events) if row["file"] == str(file)]
    if hashes and hash_file(file) != hashes[0]:
        raise _changed(file, needs)
    read, rows = read_sample(file, settings.part, settings.dataset), pool_rows(transformed)
    if rows is None and len(read.columns[0]) != read_record(transformed, Prepared).events:
        raise _changed(file, needs)
    return read.record(file.name), _reader(read, rows)


def source_columns(events: Path, names: Sequence[str]) -> dict[str, np.ndarray]:
    return dict(zip(names, source_reader(events)(names), strict=True))


def read_fits(
    events: Path,
    spillover: Path | None = None,
    spectra: Path | None = None,
    beads: Path | None = None,
) -> Fits:
    """Return the fits that a sample uses. Raises InputError if one of them failed."""
    return Fits(
        spillover=needed_fit(spillover, ControlsFit) if spillover else None,
        spectra=needed_fit(spectra, ControlsFit) if spectra else None,
        beads=needed_fit(beads, BeadFit) if beads else None,
        rows=pool_rows(events),
    )


def _reader(read: SourceEvents, rows: np.ndarray | None) -> Reader:
    """`rows` are those of a barcode, in a file that holds others too."""
    columns = (read if rows is None else read.rows(rows)).by_name()
    return lambda names: (columns[name] for name in names)


def _stored_columns(events: Path, names: Sequence[str]) -> Iterator[np.ndarray]:
    for start in range(0, len(names), _COLUMNS_AT_ONCE):
        for column in read_table(events, names[start : start + _COLUMNS_AT_ONCE]).columns:
            yield column.to_numpy()


def _unaltered_source(events: Path, recipe: EventsRecipe) -> Path:
    altered = None
    for path in _places(events, recipe):
        if path.is_file() and path != altered:
            if hash_file(path) == recipe.sha256:
                return path
            altered = path
    needs = "These results were made with `intermediates: false`, and so need it as it was"
    raise _changed(altered, needs) if altered else _gone(recipe.settings.source, needs)


def _changed(file: Path, needs: str) -> InputError:
    return InputError(f"{file}: the file has changed. {needs}. Run Misty again.")


def _gone(file: Path, needs: str) -> InputError:
    return InputError(
        f"{file}: the file is gone. {needs}. Put it back, or run Misty again with its new place."
    )


def _places(events: Path, recipe: EventsRecipe) -> Iterator[Path]:
    """Yield where the source was, where it would be if moved too, and where the last run saw it."""
    yield recipe.settings.source
    yield (events.parent / recipe.nearby).resolve()
    yield from (
        Path(row["file"]) for row in _hashed_inputs(events) if row["sha256"] == recipe.sha256
    )


def _hashed_inputs(events: Path) -> list[dict[str, Any]]:
    """Return the files that the last run hashed, if its record is at hand."""
    with suppress(OSError, ValueError):
        return json.loads((events.parents[2] / "provenance.json").read_bytes())["inputs"]
    return []
