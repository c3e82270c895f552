"""Spillover matrices as FlowJo, FACSDiva and R save them."""

import re
from pathlib import Path
from xml.parsers import expat

import numpy as np

from misty._base.errors import InputError
from misty._base.spelling import name_key
from misty._io.fcs.spillover import WORST_CONDITION, UnusableMatrixError, parse_spillover
from misty._io.tabular.numerals import decimal_mark, is_number, parse_number
from misty._io.tabular.tables import Grid, Row, read_grids, refuse_if_large, split_text
from misty._io.tabular.text import clean, open_input, read_text
from misty._records.preparation import SpilloverTable

# Exports round the diagonal; an inverted matrix is further from 1 than this.
_DIAGONAL_TOLERANCE = 1e-3

Matrix = tuple[list[str], list[list[float]]]


class _UnusableError(Exception):
    """The cause and the remedy, without the file's name."""


def read_spillover(path: Path) -> SpilloverTable:
    try:
        channels, values = _read(path)
        fractions = _as_fractions(channels, values)
    except _UnusableError as error:
        raise InputError(f"{path}: {error}") from None
    return SpilloverTable(path.name, channels, fractions.tolist())


def is_matrix(grid: Grid) -> bool:
    """Tell whether rows have the shape of a spillover matrix, usable or not."""
    try:
        _, values = _from_grid(grid)
    except _UnusableError:
        return False
    diagonal = np.diagonal(values) if values else np.zeros(1)
    return any(np.allclose(diagonal, unit, rtol=0.5) for unit in (1, 100))


def _read(path: Path) -> Matrix:
    refuse_if_large(path)
    with open_input(path) as file:
        is_workbook = file.read(2) in (b"PK", b"\xd0\xcf")
    if is_workbook:
        return _from_grid(max(read_grids(path), key=_count_numbers, default=Grid([], "")))
    text = read_text(path)
    if re.match(r"\s*<[?!\w]", text) and re.search(r"</\w|/>", text):
        return _from_xml(text)
    grid = split_text(text, path)
    # R's write.table separates with spaces.
    return _from_grid(grid if _count_numbers(grid) else split_text(text, path, " "))


def _count_numbers(grid: Grid) -> int:
    return sum(_is_value(cell) for row in grid.rows for cell in row.cells)


def _is_value(cell: str) -> bool:
    return is_number(cell.removesuffix("%"))


def _from_grid(grid: Grid) -> Matrix:
    rows = [row for row in grid.rows if not row.cells[0].startswith("# ")]
    if len(rows) == 1 and rows[0].cells[0].isdecimal():
        return _from_keyword(rows[0], grid.separator)
    for index, row in enumerate(rows):
        if [name_key(cell) for cell in row.cells[:2]] == ["fluorochrome"] * 2:
            return _from_pairs(rows[index + 1 :], grid.separator)
    for index, row in enumerate(rows[1:], 1):
        values = sum(map(_is_value, row.cells))
        if values >= max(2, len(row.cells) / 2) and len(rows[index - 1].cells) >= values - 1:
            # Of two rows above the numbers, the other one holds units or a title.
            above = reversed(rows[max(index - 2, 0) : index])
            header = max(above, key=lambda row: len(set(row.cells) - {""}))
            return _from_square(header, rows[index:], grid.separator)
    raise _UnusableError(
        "no spillover matrix found. It needs a row of channel names, then a row of numbers "
        "for each channel."
    )


def _from_square(header: Row, body: list[Row], separator: str) -> Matrix:
    width = max(len(row.cells) for row in (header, *body))
    padded = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in body]
    columns = [[row.cells[index] for row in padded] for index in range(width)]
    # R numbers the rows where they have no names.
    counting = [str(number) for number in range(1, len(body) + 1)]
    numeric = [i for i, c in enumerate(columns) if any(map(_is_value, c)) and c != counting]
    # R's write.table gives the row names no heading.
    spare = [""] * (width - len(header.cells))
    names = header.cells + spare if 0 in numeric else spare + header.cells
    all_numbers = all(map(_is_value, header.cells)) and len(body) < len(header.cells)
    if all_numbers or not all(names[index] for index in numeric):
        raise _UnusableError(
            f"line {header.line} does not name every column's channel. Add the names."
        )
    channels = [_channel(names[index]) for index in numeric]
    if len(channels) != len(body):
        raise _UnusableError(
            f"the matrix has {len(body)} rows and {len(channels)} columns of numbers. It must be "
            "square: give each channel a row and a column, and delete other rows."
        )
    values = _numbers([Row(r.line, [r.cells[i] for i in numeric]) for r in padded], separator)
    labels = [cells for index, cells in enumerate(columns) if index not in numeric]
    order = _order_by_name(channels, labels) or _order_by_value(values)
    return channels, [values[index] for index in order]


def _order_by_name(channels: list[str], labels: list[list[str]]) -> list[int] | None:
    """Return each channel's row, if the rows are named after the channels."""
    for key in (str, name_key, lambda name: name_key(re.sub(r"[-. _][AH]$", "", name))):
        wanted = [key(channel) for channel in channels]
        for column in labels:
            rows = [key(_channel(label)) for label in column]
            if sorted(rows) == sorted(wanted) and len(set(rows)) == len(rows):
                return [rows.index(name) for name in wanted]
    return None


def _order_by_value(values: list[list[float]]) -> list[int]:
    """Return each channel's row where names do not tell: the one row that has exactly 1 there."""
    rows = list(range(len(values)))
    for unit in (100, 1):
        own = [row.index(unit) if row.count(unit) == 1 else -1 for row in values]
        if sorted(own) == rows:
            return [own.index(column) for column in rows]
    return rows


def _from_pairs(rows: list[Row], separator: str) -> Matrix:
    """Read FACSDiva's list, where `PE, FITC, 18.5` subtracts 18.5% of FITC from PE."""
    entries: list[tuple[str, str]] = []
    for row in rows:
        if len(row.cells) < 3 or not (row.cells[0] or entries):
            raise _UnusableError(f"line {row.line} needs two fluorochromes and an overlap.")
        entries.append((row.cells[1], row.cells[0] or entries[-1][1]))
    percents = _numbers([Row(row.line, row.cells[2:3]) for row in rows], separator)
    overlaps = {pair: value for pair, (value,) in zip(entries, percents, strict=True)}
    channels = list(dict.fromkeys(name for pair in entries for name in pair))
    return channels, [[overlaps.get((a, b), 100.0 * (a == b)) for b in channels] for a in channels]


def _from_keyword(row: Row, separator: str) -> Matrix:
    """Read the one line of an FCS file's $SPILLOVER: the size, the names, then the numbers."""
    # In a line that commas do not part, one within a number is its decimal mark.
    cells = [c.replace(",", ".") if separator != "," and is_number(c) else c for c in row.cells]
    try:
        names, values = parse_spillover(",".join(cells))
    except UnusableMatrixError as fault:
        raise _UnusableError(f"the matrix {fault}. Export it again.") from None
    if not names:
        raise _UnusableError("the matrix names no channels. Add their names after its size.")
    return names, values.tolist()


def _from_xml(text: str) -> Matrix:
    """Read FlowJo's .mtx, in which each `spillover` element is one source's row."""
    elements = _xml_elements(text)
    if (count := sum(tag == "spilloverMatrix" for tag, _ in elements)) != 1:
        raise _UnusableError(
            f"the XML holds {count} spillover matrices. Export just one, as .mtx or CSV."
        )
    rows: dict[str, dict[str, str]] = {}
    row: dict[str, str] = {}
    for tag, attributes in elements:
        if tag == "spillover":
            row = rows.setdefault(attributes.get("parameter", ""), {})
        elif tag == "coefficient":
            row[attributes.get("parameter", "")] = attributes.get("value", "")
    if any(row.keys() != rows.keys() for row in rows.values()):
        raise _UnusableError(
            "the matrix is not square. If it is a spectral one, export the unmixed files instead."
        )
    try:
        return list(rows), [[parse_number(row[name]) for name in rows] for row in rows.values()]
    except ValueError as error:
        raise _UnusableError(f"the coefficient {error}") from None


def _xml_elements(text: str) -> list[tuple[str, dict[str, str]]]:
    """List tags and attributes without their prefixes, which FlowJo uses but does not declare."""
    elements = []

    def add(tag: str, attributes: dict[str, str]) -> None:
        plain = {key.rpartition(":")[2]: clean(value) for key, value in attributes.items()}
        elements.append((tag.rpartition(":")[2], plain))

    parser = expat.ParserCreate()
    parser.StartElementHandler = add
    try:
        parser.Parse(text.strip(), True)
    except expat.ExpatError as error:
        raise _UnusableError(f"damaged XML ({error}). Export the matrix again.") from None
    return elements


def _channel(label: str) -> str:
    """FlowJo writes `FITC-A :: CD3`."""
    return label.partition("::")[0].strip()


def _numbers(rows: list[Row], separator: str) -> list[list[float]]:
    cells = [[cell.removesuffix("%") for cell in row.cells] for row in rows]
    mark = decimal_mark((cell for row in cells for cell in row), separator)
    values = []
    for row, texts in zip(rows, cells, strict=True):
        try:
            values.append([parse_number(text, mark) for text in texts])
        except ValueError as error:
            raise _UnusableError(f"line {row.line}: {error}") from None
    return values


def _as_fractions(channels: list[str], values: list[list[float]]) -> np.ndarray:
    matrix = np.array(values, float)
    if len(channels) < 2 or not np.isfinite(matrix).all():
        raise _UnusableError("the matrix needs two channels or more, and finite numbers.")
    if repeated := [name for name in channels if channels.count(name) > 1]:
        raise _UnusableError(f"the matrix names {repeated[0]!r} twice. Rename or delete one.")
    unit = 100 if np.median(matrix.diagonal()) > 10 else 1
    for name, own in zip(channels, matrix.diagonal(), strict=True):
        if abs(own / unit - 1) > _DIAGONAL_TOLERANCE:
            raise _UnusableError(
                f"the spillover of {name!r} into itself is {own:g}, not {unit}. Give the "
                "spillover matrix, not its inverse, with rows in the order of the columns."
            )
    if np.linalg.cond(matrix) >= WORST_CONDITION:
        raise _UnusableError(
            "the matrix is singular: two channels have the same spillover. Calculate it again."
        )
    return matrix / unit
