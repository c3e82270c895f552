"""A barcode key: a row for each barcode, and a column for each mass."""

import re
from pathlib import Path

from misty._base.errors import InputError
from misty._base.spelling import truth
from misty._io.tabular.tables import Row, read_grids
from misty._records.corrections import BarcodeKey

# 102, Pd102Di, 102Pd, (Pd102)Di, BC102, or R's X102.
_MASS = re.compile(r"\D{0,4}?(\d{2,3})(?:[.,]0)?\D{0,5}")
_MARKS = {"": False, "-": False, "x": True, "+": True}
_FEWEST_MASSES = 2


def read_barcode_key(path: Path) -> BarcodeKey:
    """Return the key whose header has the masses, and whose first column has the barcodes."""
    rows = [row for grid in read_grids(path) for row in grid.rows]
    start = next(
        (i for i, row in enumerate(rows) if len(_masses(row.cells)) >= _FEWEST_MASSES), None
    )
    body = [] if start is None else [r for r in rows[start + 1 :] if not r.cells[0].startswith("#")]
    if start is None or not body:
        raise InputError(
            f"{path}: not a barcode key. It needs a header such as `barcode,102,104,105`, and "
            "then a row of 0 and 1 for each barcode."
        )
    header = rows[start].cells
    if 0 in _masses(header):
        if max(len(row.cells) for row in body) <= len(header):
            raise InputError(f"{path}: the barcodes have no names. Add a first column with them.")
        header = ["", *header]  # R's write.table gives the row names no heading.
    columns = _masses(header)
    if len(set(columns.values())) < len(columns):
        raise InputError(f"{path}: two columns have the same mass. Delete one.")
    for place in sorted(set(range(1, len(header))) - columns.keys()):
        if {_as_mark(row, place) for row in body} in ({True}, {False, True}):
            raise InputError(
                f"{path}: the heading of column {place + 1}, {header[place]!r}, is not a mass. "
                "Write it as a whole number, such as 102."
            )
    names: dict[str, str] = {}
    codes: dict[tuple[bool, ...], str] = {}
    for row in body:
        name, code = row.cells[0], tuple(_mark(path, row, column) for column in columns)
        where = f"{path}: line {row.line}"
        if len(row.cells) > len(header):
            raise InputError(f"{where} has more cells than the header. Name every column's mass.")
        if not name or name.casefold() in names:
            raise InputError(f"{where}: the barcode's name is missing or repeated. Name each once.")
        if not any(code):
            raise InputError(f"{where}: {name} has no mass. Put 1 under each of its masses.")
        if code in codes:
            raise InputError(f"{where}: {name} has the masses of {codes[code]}. Correct one.")
        names[name.casefold()] = codes[code] = name
    return BarcodeKey(path.name, list(names.values()), list(columns.values()), [*map(list, codes)])


def _masses(header: list[str]) -> dict[int, int]:
    """Return the mass of each column that has one, by the column's place."""
    found = {place: _MASS.fullmatch(cell) for place, cell in enumerate(header)}
    return {place: int(match[1]) for place, match in found.items() if match}


def _mark(path: Path, row: Row, column: int) -> bool:
    if (mark := _as_mark(row, column)) is None:
        raise InputError(
            f"{path}: line {row.line}: {row.cells[column]!r} is neither 0 nor 1. Correct it."
        )
    return mark


def _as_mark(row: Row, column: int) -> bool | None:
    cell = row.cells[column] if column < len(row.cells) else ""
    try:
        return {0.0: False, 1.0: True}.get(float(cell.replace(",", ".")))
    except ValueError:
        return _MARKS.get(cell.casefold(), truth(cell))
