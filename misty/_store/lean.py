"""Write a sample's files without their values, for `intermediates: false`.

Such a file keeps its record, its small columns and a recipe. `values.py` follows the recipe. To
spare the sample's own steps that work, the values wait in a scratch file until its page is drawn.
"""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from misty._io.atomic import atomic
from misty._records.recipes import Recipe
from misty._records.record import Frozen
from misty._store.parquet import write_parquet

_SCRATCH = ".scratch-"


def write_lean(
    path: Path,
    columns: Mapping[str, Any],
    record: Frozen,
    recipe: Recipe,
    *,
    small: Collection[str],
    scratch: bool = True,
) -> None:
    """Store the `small` ones of the columns, and a recipe for the rest."""
    if scratch:
        table = pa.table(columns)
        with (
            atomic(_scratch_of(path)) as partial,
            pa.ipc.new_file(str(partial), table.schema) as file,
        ):
            file.write_table(table)
    kept = {name: values for name, values in columns.items() if name in small}
    write_parquet(path, kept, record, recipe=recipe)


def read_scratch(path: Path) -> pa.Table | None:
    """Return all of a lean file's columns, if they are still at hand."""
    try:
        return pa.ipc.open_file(pa.memory_map(str(_scratch_of(path)))).read_all()
    except (FileNotFoundError, pa.ArrowInvalid):
        return None


def drop_scratch(*paths: Path) -> None:
    for path in paths:
        _scratch_of(path).unlink(missing_ok=True)


def path_from(file: Path, other: Path) -> str:
    """Return the way from a file's folder to another file."""
    return os.path.relpath(other.resolve(), file.parent.resolve())


def _scratch_of(path: Path) -> Path:
    return path.with_name(f"{_SCRATCH}{path.stem}.arrow")
