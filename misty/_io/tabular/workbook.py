"""The cells of an Excel workbook, as the text that a person sees in them."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import openpyxl

from misty._base.errors import InputError

# A workbook is unpacked in memory. Sheets and panels are thousands of times smaller than these.
MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 5_000_000


def read_workbook(data: bytes, path: Path) -> list[list[list[str]]]:
    """Return the rows of each visible worksheet."""
    try:
        _check_size(data, path)
        with warnings.catch_warnings(action="ignore"):  # about styles that openpyxl drops
            values = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data))
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl passes on whatever zip, XML or key error a bad file causes
        raise InputError(
            f"{path}: not an Excel workbook, or a damaged one. Save it again as .xlsx or CSV."
        ) from None
    return [
        _rows(sheet, formulas[sheet.title], path)
        for sheet in values.worksheets
        if sheet.sheet_state == "visible"
    ]


def _check_size(data: bytes, path: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: the workbook is too large. Save the one table as CSV.")


def _rows(sheet: Any, formulas: Any, path: Path) -> list[list[str]]:
    if sheet.max_row * sheet.max_column > MAX_CELLS:
        raise InputError(f"{path}: worksheet {sheet.title!r} is too large. Save the table as CSV.")
    rows = [
        [_shown(cell, typed) for cell, typed in zip(*pair, strict=True)]
        for pair in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True)
    ]
    # A cell merged down a column, such as a group's name, holds for each of its rows.
    for merged in sheet.merged_cells.ranges:
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return rows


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
