"""The cells of an Excel workbook, as the text that a person sees in them."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from misty._base.errors import InputError

# A worksheet is unpacked in memory. Sheets and panels are thousands of times smaller than this.
MAX_UNPACKED_BYTES = 200_000_000
_MAX_ROWS = 2**20  # Excel's own limit.

_CELL = re.compile(rb"<(?:\w+:)?c[ >/]")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")

Rows = dict[int, list[str]]  # By line, counted from 1. Empty rows are absent.


def read_workbook(data: bytes, path: Path, most_cells: int) -> list[Rows]:
    """Return the rows of each visible worksheet, if none has more than `most_cells` cells."""
    try:
        _check_size(data, path)
        with warnings.catch_warnings(action="ignore"):  # about styles that openpyxl drops
            values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
            return [
                _rows(sheet, formulas[sheet.title], path, most_cells)
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            ]
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl passes on whatever zip, XML or key error a bad file causes
        raise InputError(
            f"{path}: not an Excel workbook, or a damaged one. Save it again as .xlsx or CSV."
        ) from None


def _check_size(data: bytes, path: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: the workbook is too large. Save the one table as CSV.")


def _rows(sheet: Any, formulas: Any, path: Path, most_cells: int) -> Rows:
    too_large = InputError(
        f"{path}: worksheet {sheet.title!r} is too large: the limit is {most_cells:,} cells. "
        "Save the table as CSV."
    )
    with sheet._get_source() as source:  # A worksheet that is streamed does not list its merges.
        xml = source.read()
    if sum(1 for _ in _CELL.finditer(xml)) > most_cells:
        raise too_large
    # The stated size reaches to the last cell that was ever formatted.
    sheet.reset_dimensions()
    formulas.reset_dimensions()
    rows, cells = {}, 0
    for line, pair in enumerate(zip(sheet.iter_rows(), formulas.iter_rows(), strict=True), 1):
        cells += len(pair[0])
        if cells > most_cells or line > _MAX_ROWS:
            raise too_large
        if pair[0] and any(texts := list(map(_shown, *pair))):
            rows[line] = texts
    for merged in _MERGED.findall(xml):
        _fill_down(rows, merged.decode())
    return rows


def _fill_down(rows: Rows, merged: str) -> None:
    """A cell merged down a column, such as a group's name, holds for each of its rows."""
    left, top, _, bottom = range_boundaries(merged)
    if left > len(rows.get(top, [])):
        return
    for line in range(top + 1, min(bottom, next(reversed(rows))) + 1):
        if row := rows.get(line):
            row += [""] * (left - len(row))
            row[left - 1] = rows[top][left - 1]


def _shown(cell: Any, typed: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that was never calculated has no stored result.
        return typed.value if isinstance(typed.value, str) and cell.data_type != "str" else ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    padded = re.fullmatch("0+", cell.number_format or "")
    return f"{value:.15g}".zfill(len(padded[0]) if padded else 0)
