"""A sample's scale values: from `events.parquet`, or else from the user's file again."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from misty._base.errors import InputError
from misty._io.digest import hash_file
from misty._io.read import read_sample
from misty._prepare.corrections import Fits
from misty._prepare.events import Reader
from misty._records.corrections import BeadFit, ControlsFit
from misty._records.recipes import EventsRecipe
from misty._store.fits import needed_fit, pool_rows
from misty._store.parquet import read_recipe, read_table

_COLUMNS_AT_ONCE = 8  # Few enough that reading needs little memory beyond the result.


def source_reader(events: Path) -> Reader:
    """Return a function that yields the sample's columns of the names that it is given."""
    if not isinstance(recipe := read_recipe(events), EventsRecipe):
        return lambda names: _stored_columns(events, names)
    settings = recipe.settings
    read = read_sample(_unaltered_source(events, recipe), settings.part, settings.dataset)
    rows = pool_rows(events)
    columns = (read if rows is None else read.rows(rows)).by_name()
    return lambda names: (columns[name] for name in names)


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
    if altered:
        raise InputError(f"{altered}: the file has changed. {needs}. Run Misty again.")
    raise InputError(
        f"{recipe.settings.source}: the file is gone. {needs}. Put it back, or run Misty again "
        "with its new place."
    )


def _places(events: Path, recipe: EventsRecipe) -> Iterator[Path]:
    """Yield where the source was, where it would be if moved too, and where the last run saw it."""
    yield recipe.settings.source
    yield (events.parent / recipe.nearby).resolve()
    with suppress(OSError, ValueError):
        inputs = json.loads((events.parents[2] / "provenance.json").read_bytes())["inputs"]
        yield from (Path(row["file"]) for row in inputs if row["sha256"] == recipe.sha256)
