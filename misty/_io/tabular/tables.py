"""Rows of text from CSV, TSV and xlsx files, as people save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._base.spelling import name_key
from misty._io.tabular.numerals import MISSING, decimal_mark, parse_number
from misty._io.tabular.text import clean, open_input, read_text

# For tables that describe a study. A sheet of 50,000 samples and ten columns fits.
MAX_TABLE_BYTES = 10_000_000
MAX_TABLE_CELLS = 500_000
# For a workbook that an instrument exported.
MAX_EXPORT_CELLS = 5_000_000

# In order of preference: a comma is the likeliest to be part of a cell.
SEPARATORS = "\t;,"
_LINES_TO_SNIFF = 200
_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_END = "\uffff"

Spellings = Mapping[str, Sequence[str]]


class Row(NamedTuple):
    line: int  # counted from 1, for messages
    cells: list[str]  # cleaned, without the empty ones at the end


class Grid(NamedTuple):
    """The rows of a text file or a worksheet that are not empty."""

    rows: list[Row]
    separator: str  # empty for a worksheet


class Record(NamedTuple):
    line: int
    cells: dict[str, str]


@dataclass(frozen=True)
class Table:
    """Rows under a header. Known columns have their standard names, and others their own."""

    path: Path
    columns: list[str]
    records: list[Record]
    separator: str

    def numbers(self, *columns: str) -> list[list[float | None]]:
        """Return each column as numbers, with None for a missing cell or column."""
        cells = (record.cells.get(name, "") for record in self.records for name in columns)
        mark = decimal_mark(cells, self.separator)
        return [[self._number(record, name, mark) for record in self.records] for name in columns]

    def refuse(self, record: Record, reason: str) -> InputError:
        return InputError(f"{self.path}: line {record.line}: {reason}")

    def _number(self, record: Record, column: str, mark: str | None) -> float | None:
        text = record.cells.get(column, "")
        try:
            return None if text.lower() in MISSING else parse_number(text, mark)
        except ValueError as error:
            raise self.refuse(record, f"{column} {error}") from None


def read_records(path: Path, known: Spellings, required: Sequence[str]) -> Table:
    """Read the table whose header has the required columns, wherever in the file it starts.

    `known` gives each standard column name its other accepted spellings, best first.
    """
    refuse_if_large(path)
    grids = read_grids(path, MAX_TABLE_CELLS)
    for grid in grids:
        if (start := find_header(grid.rows, known, required)) is not None:
            return _table(path, Grid(grid.rows[start:], grid.separator), known)
    rows = [row for grid in grids for row in grid.rows[:10]]
    if not rows:
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    widest = max(rows, key=lambda row: len(row.cells))
    raise InputError(
        f"{path}: no header names the column {' and '.join(map(repr, required))} (line "
        f"{widest.line} has {listed(repr(cell[:40]) for cell in widest.cells)}). Add or rename it."
    )


def read_grids(path: Path, most_cells: int = MAX_EXPORT_CELLS) -> list[Grid]:
    """Return a text file's one grid, or a grid for each worksheet of a workbook."""
    with open_input(path) as file:
        magic = file.read(len(_ZIP))
        if magic == _OLD_EXCEL:
            raise InputError(f"{path}: an old or protected Excel file. Save it as .xlsx or CSV.")
        if magic != _ZIP:
            return [split_text(read_text(path), path)]
        data = magic + file.read()
    from misty._io.tabular.workbook import read_workbook  # openpyxl is slow to import

    return [Grid(_tidy(rows.items()), "") for rows in read_workbook(data, path, most_cells)]


def refuse_if_large(path: Path) -> None:
    """Refuse a file that is too large to describe a study, and most likely holds events."""
    with open_input(path) as file:
        size = file.seek(0, io.SEEK_END)
    if size > MAX_TABLE_BYTES:
        raise InputError(
            f"{path}: it has {size / 1e6:.0f} MB, and the limit for a sheet, panel or matrix is "
            f"{MAX_TABLE_BYTES / 1e6:.0f} MB. Check that the path names the right table."
        )


def split_text(text: str, path: Path, separator: str | None = None) -> Grid:
    if hint := _SEPARATOR_HINT.match(text):
        separator, text = hint[1], text[hint.end() - 1 :]
    try:
        separator = separator or _detect_separator(text)
        *rows, last = _split(f"{text}\n{_END}", separator)
    except (csv.Error, ValueError):
        raise InputError(
            f"{path}: not a table, or a quotation mark is never closed. Save it again as CSV."
        ) from None
    if last[1] != [_END]:
        raise InputError(f"{path}: line {last[0]}: a quotation mark is never closed. Close it.")
    return Grid(_tidy(rows), separator)


def split_head(text: str, path: Path) -> Grid:
    """Split only the first lines of a table that may be long."""
    head = "\n".join(text.split("\n", _LINES_TO_SNIFF)[:_LINES_TO_SNIFF])
    # The cut may fall inside a quoted cell.
    return split_text(head + '"' * (head.count('"') % 2), path)


def find_header(rows: Sequence[Row], known: Spellings, required: Sequence[str]) -> int | None:
    """Return the index of the row that names most known columns, and all the required ones."""
    best, most = None, 0
    for index, row in enumerate(rows[:_LINES_TO_SNIFF]):
        found = match_columns(row.cells, known)
        if len(found) > most and all(name in found for name in required):
            best, most = index, len(found)
    return best


def match_columns(header: Sequence[str], known: Spellings) -> dict[str, int]:
    """Return the position of each known column, whatever its case, spaces and punctuation."""
    keys = [name_key(cell) for cell in header]
    found: dict[str, int] = {}
    for name, others in known.items():
        spellings = [key for key in map(name_key, (name, *others)) if key in keys]
        if spellings:
            found[name] = keys.index(spellings[0])
    return found


def _table(path: Path, grid: Grid, known: Spellings) -> Table:
    header, *body = grid.rows
    names = list(header.cells)
    counts = Counter(name.casefold() for name in names if name)
    if repeated := [name for name in names if counts[name.casefold()] > 1]:
        raise InputError(f"{path}: two columns are named {repeated[0]!r}. Rename one.")
    for name, position in match_columns(names, known).items():
        names[position] = name
    body = [row for row in body if row.cells != header.cells and not _is_comment(row, names)]
    # R's write.table gives every row a name, and the header no cell for it.
    if body and all(row.cells[0] == str(number) for number, row in enumerate(body, 1)):
        names = [""] * all(len(row.cells) == len(names) + 1 for row in body) + names
    records = [_record(row, names, path, grid.separator) for row in body]
    return Table(path, [name for name in names if name], records, grid.separator)


def _record(row: Row, names: list[str], path: Path, separator: str) -> Record:
    # In a worksheet a note beside the table shifts nothing. In text, a stray separator does.
    if separator and len(row.cells) > len(names):
        raise InputError(
            f"{path}: line {row.line} has {len(row.cells)} cells, but the header has "
            f"{len(names)}. Name every column, and quote any cell that holds {separator!r}."
        )
    cells = row.cells + [""] * len(names)
    return Record(row.line, {name: cell for name, cell in zip(names, cells, strict=False) if name})


def _is_comment(row: Row, names: list[str]) -> bool:
    """Tell a remark from a row whose first name begins with #, which has other cells too."""
    return len(row.cells) == 1 and row.cells[0].startswith("#" if len(names) > 1 else "# ")


def _detect_separator(text: str) -> str:
    """Choose the separator that splits the most lines, and into the most regular rows."""
    lines = text.split("\n", _LINES_TO_SNIFF)[:_LINES_TO_SNIFF]
    head = "\n".join(line for line in lines if not line.startswith("# "))

    def score(separator: str) -> int:
        widths = Counter(len(cells) for _, cells in _split(head, separator) if len(cells) > 1)
        return widths.total() + max(widths.values(), default=0)

    return max(SEPARATORS, key=score)


def _split(text: str, separator: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    for cells in reader:
        rows.append((line, cells))
        line = reader.line_num + 1
    return rows


def _tidy(rows: Iterable[tuple[int, list[str]]]) -> list[Row]:
    tidied = []
    for line, raw in rows:
        cells = [_unguarded(clean(cell)) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith("```"):
            tidied.append(Row(line, cells))
    return tidied


def _unguarded(cell: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running a cell as a formula."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell
