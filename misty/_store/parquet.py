"""Misty's own files: Parquet with a format version and a JSON record, and TSV for people."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from misty._base.errors import InputError
from misty._io.atomic import atomic
from misty._records.recipes import Recipe
from misty._records.record import Frozen, from_plain, to_plain
from misty._records.sample import Failure
from misty._store.version import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd


_Kind = TypeVar("_Kind")

_KEY = b"misty"
_RECIPE = b"misty-recipe"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# Events are stored in slices, so that they can be read with little memory beyond the result.
_ROW_GROUP = 65_536
# So many stay in the cache while they are turned from columns into rows. At a power of two, all
# columns would compete for one line of it.
_ROWS_TURNED = 5_000
# Since Arrow limits a page to 20,000 rows, writing takes half as long again unless that is lifted.
_WHOLE_PAGES = {"max_rows_per_page": _ROW_GROUP}
if "max_rows_per_page" not in signature(pq.ParquetWriter).parameters:
    _WHOLE_PAGES = {}
_TSV_ROWS = 65_536
_LAST_KEY = re.compile(rb'"format_version": (\d+)}$')
_NEEDS_QUOTES = re.compile(r'[\t\n\r"]')
_OPEN_AT_ONCE = 8

_opener: ContextVar[Callable[[Path], pq.ParquetFile]] = ContextVar("opener")


def write_parquet(
    path: Path,
    columns: Mapping[str, Any] | pd.DataFrame,
    record: Frozen | None = None,
    *,
    recipe: Recipe | None = None,
    mostly_alike: Sequence[str] = (),
) -> None:
    """Store columns (arrays, Categoricals or Arrow arrays) with a record of what they are.

    `mostly_alike` names the columns of floats in which most values are the same.
    """
    table = pa.table({name: columns[name] for name in columns})
    # Events neither repeat nor compress nor have gaps, and checking for that triples the time.
    whole = [n for n in columns if isinstance(columns[n], np.ndarray) and not table[n].null_count]
    fields = [field.with_nullable(field.name not in whole) for field in table.schema]
    counting = [name for name in whole if table[name].type == pa.int64()]
    repeating = [f.name for f in fields if not (pa.types.is_floating(f.type) or f.name in counting)]
    schema, encodings = pa.schema(fields), dict.fromkeys(counting, "DELTA_BINARY_PACKED")
    with writing_parquet(
        path,
        schema,
        record,
        recipe,
        use_dictionary=[*repeating, *mostly_alike],
        column_encoding=encodings,
    ) as writer:
        writer.write_table(pa.Table.from_arrays(table.columns, schema=schema), _ROW_GROUP)


@contextmanager
def writing_parquet(
    path: Path,
    schema: pa.Schema,
    record: Frozen | None,
    recipe: Recipe | None = None,
    **options: Any,
) -> Iterator[pq.ParquetWriter]:
    """Yield a writer, for a file that appears when the block ends."""
    stored = json.dumps({**(to_plain(record) or {}), "format_version": FORMAT_VERSION})
    metadata = {_KEY: stored} | ({_RECIPE: json.dumps(to_plain(recipe))} if recipe else {})
    plain = {"use_dictionary": False, "compression": "none", "write_statistics": False}
    options = plain | {"write_batch_size": _ROW_GROUP, **_WHOLE_PAGES} | options
    with (
        atomic(path) as partial,
        pa.OSFile(str(partial), "wb") as sink,
        pq.ParquetWriter(sink, schema.with_metadata(metadata), **options) as writer,
    ):
        yield writer


def read_record(path: Path, kind: type[_Kind]) -> _Kind:
    """Return a file's record, or the part of it that `kind` has fields for."""
    return _converted(_stored_record(path), kind, path)


def read_sample(path: Path, kind: type[_Kind]) -> _Kind | Failure:
    """Return the record of a sample's file, or why the sample failed."""
    stored = _stored_record(path)
    if "failed" in stored:
        return _converted(stored, Failure, path)
    return _converted(stored, kind, path)


def read_recipe(path: Path) -> Recipe | None:
    """Return how to make the values that a file was written without, if it was."""
    stored = open_parquet(path).metadata.metadata.get(_RECIPE)
    return _converted(json.loads(stored), Recipe, path) if stored else None  # type: ignore[arg-type]


def read_table(source: Path | pa.Table, names: Sequence[str] | None = None) -> pa.Table:
    if isinstance(source, pa.Table):
        table = source
    else:
        table = open_parquet(source).read(names, use_threads=False)
    return table if names is None else table.select(list(names))


def read_frame(source: Path | pa.Table, names: Sequence[str] | None = None) -> pd.DataFrame:
    return read_table(source, names).to_pandas(use_threads=False)


def read_matrix(
    source: Path | pa.Table, names: Sequence[str], rows: np.ndarray | None = None
) -> np.ndarray:
    """Return columns as a C-ordered float32 matrix. `rows` is a mask of the events to keep."""
    length = len(source) if isinstance(source, pa.Table) else open_parquet(source).metadata.num_rows
    keep = np.ones(length, bool) if rows is None else rows
    matrix = np.empty((np.count_nonzero(keep), len(names)), np.float32)
    seen = filled = 0
    for part in read_slices(source, names):
        columns = [column.to_numpy() for column in part.columns]
        for start in range(0, len(part), _ROWS_TURNED):
            stop = min(start + _ROWS_TURNED, len(part))
            wanted = start + np.flatnonzero(keep[seen + start : seen + stop])
            chosen = slice(start, stop) if len(wanted) == stop - start else wanted
            matrix[filled : filled + len(wanted)] = np.array([each[chosen] for each in columns]).T
            filled += len(wanted)
        seen += len(part)
        del part, columns  # Before the next is read.
    return matrix


def read_slices(source: Path | pa.Table, names: Sequence[str]) -> Iterator[pa.Table]:
    """Yield some columns' rows in order, few enough at a time to need little memory."""
    if isinstance(source, pa.Table):
        yield source.select(list(names))
        return
    file = open_parquet(source)
    for group in range(file.num_row_groups):
        yield file.read_row_group(group, names, use_threads=False).select(list(names))


def write_result(path: Path, table: pd.DataFrame, record: Frozen | None = None) -> None:
    """Write a table as TSV, and beside it as Parquet, which keeps every value exactly."""
    write_parquet(path.with_suffix(".parquet"), table, record)
    write_tsv(path.with_suffix(".tsv"), table)


def write_tsv(path: Path, table: pd.DataFrame) -> None:
    with (
        atomic(path) as partial,
        partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        file.writelines(tsv_pieces(table))


def tsv_pieces(table: pd.DataFrame) -> Iterator[str]:
    """Yield a table's text in slices: a cohort's expression table has millions of rows."""
    yield "\t".join(map(_cell, table.columns)) + "\n"
    for start in range(0, len(table), _TSV_ROWS):
        columns = [_cells(column) for _, column in table[start : start + _TSV_ROWS].items()]
        yield "\n".join(map("\t".join, zip(*columns, strict=True))) + "\n"


def _cells(column: pd.Series) -> list[str]:
    codes, values = column.factorize()  # A missing value has the code -1.
    spell = "{:.6g}".format if column.dtype.kind == "f" else _cell
    return np.array([*map(spell, values.tolist()), ""], object)[codes].tolist()


def _cell(value: Any) -> str:
    text = str(as_text(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value


@contextmanager
def keeping_files_open() -> Iterator[None]:
    """Open a file once for all that the block reads of it, which must be no file that it writes."""
    token = _opener.set(lru_cache(_OPEN_AT_ONCE)(_open))
    try:
        yield
    finally:
        _opener.reset(token)


def open_parquet(path: Path) -> pq.ParquetFile:
    return _opener.get(_open)(path)


def _open(path: Path) -> pq.ParquetFile:
    try:
        file = pq.ParquetFile(pa.OSFile(os.fspath(path)), pre_buffer=False)
        stored = file.metadata.metadata[_KEY]
        last = _LAST_KEY.search(stored[-40:])  # An atlas's record is slow to parse.
        version = int(last[1]) if last else json.loads(stored)["format_version"]
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path, or run Misty first.") from None
    except (pa.ArrowInvalid, KeyError, TypeError):
        raise _foreign(path) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {version} is newer than this Misty reads "
            f"({FORMAT_VERSION}). Upgrade Misty."
        )
    return file


def record_of(file: pq.ParquetFile) -> dict[str, Any]:
    stored = file.metadata.metadata[_KEY]
    try:
        return msgspec.json.decode(stored)
    except (msgspec.DecodeError, UnicodeError):  # It refuses NaN, and half of a surrogate pair.
        return json.loads(stored)


def _stored_record(path: Path) -> dict[str, Any]:
    return record_of(open_parquet(path))


def _converted(stored: dict[str, Any], kind: type[_Kind], path: Path) -> _Kind:
    try:
        return from_plain(stored, kind)
    except msgspec.ValidationError as error:
        raise _foreign(path) from error


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path}: not a file that Misty wrote, or damaged. "
        "Check the path; if it is a result, delete it and run again."
    )
