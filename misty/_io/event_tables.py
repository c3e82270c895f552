"""Events from CSV, TSV and Parquet tables: a header of channel names, then a row per event."""

import csv
import io
import re
import warnings
from collections.abc import Container, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._base.notes import Notes
from misty._io.events import FLOAT32_EXACT, MAX_CHANNELS, SourceEvents, unique_names
from misty._io.tabular.numerals import MISSING, decimal_mark, is_number, parse_number
from misty._io.tabular.tables import Row, split_head
from misty._io.tabular.text import clean, open_input, read_head
from misty._records.parts import is_sample_channel
from misty._records.source import SourceChannel

_HEAD_BYTES = 4_000_000
_BLOCK_CHARACTERS = 4_000_000
_LONGEST_LINE = csv.field_size_limit()
# Lines that hold no event: bare separators, remarks and code fences.
_NO_EVENT = re.compile(r'\n(?:[ \t,;"\x00\x1a]*|# .*|```.*)(?=\n)')
# How R and pandas head a column of row names.
_ROW_NAMES = re.compile(r"|Unnamed: 0|__index_level_\d+__")


class _Layout(NamedTuple):
    names: list[str]
    numeric: list[int]  # the columns that hold numbers
    first: Row  # the first event
    separator: str
    examples: list[str]  # cells that show which mark is decimal
    mark: str | None


def read_parquet_events(path: Path, most: int | None = None) -> SourceEvents:
    with open_input(path) as source:
        try:
            table = _first_rows(pq.ParquetFile(source), most)
            index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        except MemoryError:
            raise
        except (pa.ArrowException, OSError, ValueError) as error:
            if getattr(error, "errno", None):  # the disk's fault, not the file's
                raise
            raise InputError(
                f"{path}: not a Parquet file, or a damaged one. Copy or export it again."
            ) from None
    names = ["" if name in index else clean(name) for name in table.column_names]
    kinds = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal)
    columns = {
        position: column.cast(pa.float64(), safe=False).to_numpy()
        if column.type != pa.float32()
        else column.to_numpy()
        for position, column in enumerate(table.columns)
        if any(is_kind(column.type) for is_kind in kinds)
    }
    texts = {p: _texts(table.column(p)) for p in _sample_columns(names, columns)}
    return _events(path, "Parquet", names, columns | texts, [])


def read_text_events(path: Path, most: int | None = None) -> SourceEvents:
    with warnings.catch_warnings(record=True, action="always") as caught:
        head, encoding = read_head(path, _HEAD_BYTES)
    notes = [str(warning.message).removeprefix(f"{path}: ") for warning in caught or []]
    layout = _layout(head, path)
    wanted = [*layout.numeric, *_sample_columns(layout.names, layout.numeric)]
    parts: dict[int, list[np.ndarray]] = {position: [] for position in wanted}
    for line, block in _blocks(path, encoding, layout.first.line, most):
        try:
            table = _split(block, layout)
            for position, values in parts.items():
                cells = table.column(position)
                values.append(
                    _numbers(cells, layout) if position in layout.numeric else _texts(cells)
                )
        except ValueError as error:
            raise _refusal(path, line, block, layout, error) from None
    columns = {position: np.concatenate(parts.pop(position)) for position in wanted}
    return _events(path, "text table", layout.names, columns, notes)


def _first_rows(file: pq.ParquetFile, most: int | None) -> pa.Table:
    if most is None or file.metadata.num_rows <= most:
        return file.read(use_threads=False)
    batch = next(file.iter_batches(max(most, 1), use_threads=False))
    return pa.Table.from_batches([batch], file.schema_arrow).slice(0, most)


def _events(
    path: Path, form: str, names: list[str], columns: dict[int, np.ndarray], notes: list[str]
) -> SourceEvents:
    named = [position for position, name in enumerate(names) if not _ROW_NAMES.fullmatch(name)]
    texts = {names[p]: columns.pop(p) for p in list(columns) if columns[p].dtype == object}
    named = [position for position in named if names[position] not in texts]
    kept = [p for p in named if p in columns and not _is_all_gaps(columns[p])]
    if not 0 < len(kept) <= MAX_CHANNELS:
        raise InputError(
            f"{path}: {len(kept):,} named columns hold numbers, and Misty needs 1 to "
            f"{MAX_CHANNELS:,}. Give each channel a column, and each event a row."
        )
    if left_out := [repr(names[position]) for position in named if position not in kept]:
        notes.append(f"Columns without numbers were left out: {listed(left_out)}.")
    # FlowJo heads a column `FITC-A :: CD3`.
    headings = [names[position].partition(" :: ") for position in kept]
    unique = unique_names([heading[0].strip() for heading in headings], Notes(warnings=notes))
    channels = [SourceChannel(name, h[2].strip()) for name, h in zip(unique, headings, strict=True)]
    values = [_narrow(columns.pop(position)) for position in kept]
    return SourceEvents("table", form, channels, values, {}, notes, texts)


def _sample_columns(names: list[str], numeric: Container[int]) -> list[int]:
    return [p for p, name in enumerate(names) if p not in numeric and is_sample_channel(name)]


def _texts(cells: pa.ChunkedArray) -> np.ndarray:
    """Return cells as an array of objects, which holds each distinct text once."""
    try:
        coded = cells.cast(pa.string()).fill_null("").combine_chunks().dictionary_encode()
    except pa.ArrowException:  # Lists, or bytes that are no text.
        return np.full(len(cells), "", object)
    distinct = np.array([clean(text) for text in coded.dictionary.to_pylist()], object)
    return distinct[coded.indices.to_numpy()]


def _is_all_gaps(values: np.ndarray) -> bool:
    return len(values) > 0 and bool(np.isnan(values).all())


def _narrow(values: np.ndarray) -> np.ndarray:
    largest = np.abs(values).max(initial=0, where=np.isfinite(values))
    return values.astype(np.float32, copy=False) if largest <= FLOAT32_EXACT else values


def _layout(head: str, path: Path) -> _Layout:
    rows, separator = split_head(head, path)
    rows = [row for row in rows if not row.cells[0].startswith("# ")]
    start = next((i for i in range(len(rows)) if _starts_events(rows, i)), None)
    if start is None:
        raise InputError(
            f"{path}: no row of numbers under a header, so no events. "
            "Export it again with a column for each channel and a row for each event."
        )
    body = rows[start:]
    names = _header(rows[:start], body, path)
    cells = [
        [row.cells[position] for row in body if position < len(row.cells)]
        for position in range(len(names))
    ]
    # Any sizeable share of numbers makes a channel, so that a slip in one is found, not dropped.
    numeric = [p for p, column in enumerate(cells) if _share_of_numbers(column) > 0.25]
    examples = [cell for position in numeric for cell in cells[position][:50]]
    return _Layout(names, numeric, body[0], separator, examples, decimal_mark(examples, separator))


def _share_of_numbers(cells: list[str]) -> float:
    present = [cell for cell in cells[:50] if cell.lower() not in MISSING]
    # A column that starts with gaps may have numbers further down.
    return sum(map(is_number, present)) / len(present) if present else 1


def _starts_events(rows: list[Row], index: int) -> bool:
    """Tell the first event from a line such as `Events, 5000` above the header."""
    cells = rows[index].cells
    if index == 0 and cells in (
        [str(n) for n in range(len(cells))],
        ["", *map(str, range(len(cells) - 1))],
    ):
        return False  # pandas numbers the columns of an array
    widest = max(len(row.cells) for row in rows[index : index + 20])
    under_header = index > 0 and len(rows[index - 1].cells) >= widest - 1
    numbers = sum(map(is_number, cells))
    most = max(sum(map(is_number, row.cells)) for row in rows[index : index + 20])
    if index == 0:
        return numbers == len(cells) == widest
    return numbers > 0 and (
        numbers == most or (under_header and numbers >= most / 2 and len(cells) >= widest - 1)
    )


def _header(above: list[Row], body: list[Row], path: Path) -> list[str]:
    width = len(body[0].cells)
    candidates = [row.cells for row in above[-2:] if len(row.cells) >= width - 1]
    if not candidates:
        raise InputError(
            f"{path}: no header names the columns of line {body[0].line}. Add a row of channel "
            "names above it; if the numbers have decimal commas, separate them with semicolons."
        )
    # Of two rows, the one that tells more columns apart holds names, not units or groups.
    names = max(reversed(candidates), key=lambda cells: len(set(cells) - {""}))
    numbered = all(row.cells[0] == str(number) for number, row in enumerate(body[:5], 1))
    if len(names) == width - 1 and (numbered or not is_number(body[0].cells[0])):
        return ["", *names]  # R's write.table gives the row names no heading
    if "" in names[1:] and any(
        is_number(cell)
        for name, cell in zip(names[1:], body[0].cells[1:], strict=False)
        if not name
    ):
        raise InputError(f"{path}: a column of numbers has no name. Name it, or delete it.")
    return names


def _blocks(path: Path, encoding: str, first: int, most: int | None) -> Iterator[tuple[int, str]]:
    """Yield whole lines from the first event on: `most` lines, or all in blocks of megabytes."""
    with io.TextIOWrapper(open_input(path), encoding, errors="replace") as file:
        for _ in range(first - 1):
            file.readline()
        if most is not None:
            yield first, "".join(islice(file, most))
            return
        while block := file.read(_BLOCK_CHARACTERS) + file.readline():
            yield first, block
            first += block.count("\n")


def _split(block: str, layout: _Layout) -> pa.Table:
    text = _NO_EVENT.sub("", f"\n{block}\n").lstrip("\n")
    width = max(text.count(layout.separator, 0, text.find("\n")) + 1, len(layout.names))
    strings = {f"f{position}": pa.string() for position in range(width)}
    if not text:
        return pa.schema(strings).empty_table()
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data := text.encode()),
        pyarrow.csv.ReadOptions(
            autogenerate_column_names=True, use_threads=False, block_size=len(data) + 1
        ),
        pyarrow.csv.ParseOptions(delimiter=layout.separator, newlines_in_values=True),
        pyarrow.csv.ConvertOptions(column_types=strings),
    )
    spare = table.columns[len(layout.names) :]
    if table.num_columns < len(layout.names) or any(
        pc.any(pc.not_equal(pc.utf8_trim_whitespace(column), "")).as_py() for column in spare
    ):
        raise ValueError("the rows do not have the header's columns. Save the table again.")
    return table


def _numbers(cells: pa.ChunkedArray, layout: _Layout) -> np.ndarray:
    mark = layout.mark
    plain = pc.utf8_trim_whitespace(cells)
    if mark == "," and not pc.any(pc.match_substring(plain, ".")).as_py():
        plain, mark = pc.replace_substring(plain, ",", "."), "."
    if mark == ".":
        try:
            return plain.cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            absent = pc.is_in(pc.utf8_lower(plain), pa.array(sorted(MISSING)))
        try:
            return pc.if_else(absent, "nan", plain).cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            pass
    # Grouped thousands and typographic signs are beyond Arrow, and rare.
    texts = [clean(cell) for cell in cells.to_pylist()]
    mark = decimal_mark(layout.examples + texts, layout.separator)
    return np.array([_number(text, mark) for text in texts], float)


def _number(text: str, mark: str | None) -> float:
    return np.nan if text.lower() in MISSING else parse_number(text, mark)


def _refusal(path: Path, first: int, block: str, layout: _Layout, error: ValueError) -> InputError:
    """Go through a block that Arrow refused line by line, to say where the fault is."""
    for number, line in enumerate(block.split("\n"), first):
        if _NO_EVENT.match(f"\n{line}\n"):
            continue
        cells = [
            clean(cell)
            for cell in next(csv.reader([line[:_LONGEST_LINE]], delimiter=layout.separator))
        ]
        if len(cells) < len(layout.names) or any(cells[len(layout.names) :]):
            return InputError(
                f"{path}: line {number} has {len(cells)} cells, but the header has "
                f"{len(layout.names)}. Mend or delete the line, or export the file again."
            )
        for position in layout.numeric:
            try:
                _number(cells[position], layout.mark)
            except ValueError as fault:
                return InputError(f"{path}: line {number}: {layout.names[position]} {fault}")
    cause = (
        "its rows differ in length. Export it again."
        if isinstance(error, pa.ArrowInvalid)
        else error
    )
    return InputError(f"{path}: {cause}")
