"""Read wells from plate-reader exports and plain tables."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._base.hints import did_you_mean, listed
from misty._base.spelling import name_key, truth
from misty._io.plates.formats import COMMON, FORMATS, NO_ALLELES, Format, is_title
from misty._io.tabular.numerals import MISSING, decimal_mark, is_number, parse_number
from misty._io.tabular.tables import Grid, Row, read_grids
from misty._io.tabular.text import warn

_NO_READING = MISSING | {"undetermined"}
_NO_SIGNAL = _NO_READING | {"-", "–", "—", "?"}
_NO_TEMPLATE = {"ntc", "notemplate", "notemplatecontrol", "negativecontrol"}
# A spreadsheet writes its truth values in its own language.
_FALSE = {"false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso", "onwaar", "-"}
_NOT_CONTROLS = {"unknown", "sample"}
_TOP_ROWS = 200
_MOST_COLUMNS_SHOWN = 15
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "mean", "average"}


@dataclass(frozen=True)
class _Block:
    """The rows under one header, with the position of each column by its role."""

    path: Path
    separator: str
    header: Row
    places: dict[str, int]
    rows: list[Row]

    def column(self, role: str) -> list[str]:
        if (place := self.places.get(role)) is None:
            return [""] * len(self.rows)
        return [row.cells[place] if place < len(row.cells) else "" for row in self.rows]

    def refuse(self, index: int, role: str, reason: str) -> InputError:
        line, name = self.rows[index].line, self.header.cells[self.places[role]]
        return InputError(f"{self.path}: line {line}, column {name!r}: {reason}")


def read_wells(paths: Sequence[Path], named: Mapping[str, str]) -> pd.DataFrame:
    """Return a row for each well of the files, in their order. `named` gives columns by role.

    Plates of different files or worksheets are different plates, and get different names.
    """
    stems = Counter(path.stem for path in paths)
    tables = {}
    for path in paths:
        name = path.stem if stems[path.stem] == 1 else str(path)
        sheets = list(_read_file(path, named))
        for number, wells in enumerate(sheets, 1):
            source = name if len(sheets) == 1 else f"{name} table {number}"
            tables[source] = wells.assign(plate=wells["plate"].replace("", source))
    _tell_plates_apart(tables)
    return pd.concat(tables.values(), ignore_index=True)


def _tell_plates_apart(tables: Mapping[str, pd.DataFrame]) -> None:
    keys = {source: w[["plate", "assay"]].drop_duplicates() for source, w in tables.items()}
    every = pd.concat(keys.values())
    if repeated := sorted(set(every["plate"][every.duplicated()])):
        warn(
            f"several files hold the same assay for plate {listed(repeated)}. Each is called on "
            "its own, with the file's name added to the plate's."
        )
        for source, wells in tables.items():
            wells.loc[wells["plate"].isin(repeated), "plate"] += f" ({source})"


def _read_file(path: Path, named: Mapping[str, str]) -> Iterator[pd.DataFrame]:
    grids = read_grids(path)
    found = [hit for grid in grids if (hit := _find_block(path, grid, named))]
    if not found:
        raise _no_header(path, grids, named)
    if not any(block.rows for _, block in found):
        raise InputError(f"{path}: there are no wells under the header. Export the results again.")
    every_row = [row for grid in grids for row in grid.rows]
    for kind, block in found:
        if block.rows:
            yield _wells(block, kind, kind.alleles(every_row))


def _find_block(path: Path, grid: Grid, named: Mapping[str, str]) -> tuple[Format, _Block] | None:
    """A header is near the top, or holds no number. Vendors' formats are tried first."""
    candidates = {
        index: [name_key(cell) for cell in row.cells]
        for index, row in enumerate(grid.rows)
        if index < _TOP_ROWS or not any(cell[:1].isdigit() for cell in row.cells)
    }
    for kind in FORMATS:
        for index, keys in candidates.items():
            places = _places(keys, kind, named)
            if {"x", "y"} <= set(places) and kind.marks(keys):
                header, below = grid.rows[index], Grid(grid.rows[index + 1 :], grid.separator)
                _check_header(path, header, places, named)
                body = _body(path, below, header, places)
                return kind, _Block(path, grid.separator, header, places, body)
    return None


def _places(keys: list[str], kind: Format, named: Mapping[str, str]) -> dict[str, int]:
    places = {}
    for role in {*COMMON, *kind.columns}:
        usual = [*kind.columns.get(role, ()), *COMMON.get(role, ())]
        spellings = map(name_key, [named[role]] if role in named else usual)
        if present := [key for key in spellings if key in keys]:
            places[role] = keys.index(present[0])
    return places


def _check_header(
    path: Path, header: Row, places: dict[str, int], named: Mapping[str, str]
) -> None:
    for role, name in named.items():
        if role not in places:
            hint = did_you_mean(name, filter(None, header.cells))
            raise InputError(f"{path}: no column {name!r}, which --{role} names. {hint}")
    if places["x"] == places["y"]:
        raise InputError(f"{path}: x and y are the same column. Name two with --x and --y.")
    counts = Counter(map(name_key, header.cells))
    for place in places.values():
        if counts[name_key(header.cells[place])] > 1:
            raise InputError(f"{path}: two columns are named {header.cells[place]!r}. Rename one.")


def _body(path: Path, grid: Grid, header: Row, places: dict[str, int]) -> list[Row]:
    """Return the rows of wells, without remarks, repeated headers and what follows the table."""
    rows, width, signals = [], len(header.cells), (places["x"], places["y"])
    for row in grid.rows:
        first = row.cells[0]
        if len(row.cells) == 1 and is_title(first):
            break
        if row.cells == header.cells or (len(row.cells) == 1 and _is_remark(first, places)):
            continue
        if first[:1].isalpha() and name_key(first) in _SUMMARIES:
            warn(f"{path}: line {row.line} ({first!r}) is taken for a summary, not a well.")
        elif "assay" not in places or _has(row, *signals, places["assay"]):
            rows.append(row)
    if rows and _is_units(rows[0], signals):
        warn(f"{path}: line {rows.pop(0).line} is taken for the columns' units, not a well.")
    # R's write.table gives every row a name, and the header no cell for it.
    if rows and all(
        len(r.cells) == width + 1 and r.cells[0] == str(n) for n, r in enumerate(rows, 1)
    ):
        return [Row(row.line, row.cells[1:]) for row in rows]
    for row in rows if grid.separator else ():
        if len(row.cells) > width:
            raise InputError(
                f"{path}: line {row.line} has {len(row.cells)} cells, but the header has {width}. "
                f"Name every column, and quote any cell that holds {grid.separator!r}."
            )
    return rows


def _is_remark(cell: str, places: dict[str, int]) -> bool:
    """Tell a line of prose from a well whose other cells are empty."""
    if 0 in (places["x"], places["y"]):
        return cell.startswith("#") or (" " in cell and not is_number(cell))
    return (
        cell.startswith("#") or " " in cell or 0 not in (places.get("well"), places.get("sample"))
    )


def _is_units(row: Row, signals: tuple[int, int]) -> bool:
    cells = [row.cells[place].lower() for place in signals if place < len(row.cells)]
    return not any(map(str.isdigit, "".join(row.cells))) and bool(set(cells) - _NO_READING)


def _has(row: Row, *places: int) -> bool:
    return any(place < len(row.cells) and row.cells[place] for place in places)


def _no_header(path: Path, grids: Sequence[Grid], named: Mapping[str, str]) -> InputError:
    tops = [grid.rows[:_TOP_ROWS] for grid in grids if grid.rows]
    if not tops:
        return InputError(f"{path}: the file is empty. Save or export it again.")
    seen = []
    for number, rows in enumerate(tops, 1):
        widest = max(rows, key=lambda row: len(row.cells))
        sheet = f" of worksheet {number}" if len(tops) > 1 else ""
        cells = listed((repr(cell[:40]) for cell in widest.cells), most=_MOST_COLUMNS_SHOWN)
        seen.append(f"line {widest.line}{sheet} has {cells}")
    return InputError(
        f"{path}: not an LGC, QuantStudio or QuantaSoft export, and no header has the columns "
        f"{named.get('x', 'x')!r} and {named.get('y', 'y')!r} ({'; '.join(seen)}). "
        "Name the two signals' columns with --x and --y."
    )


def _wells(block: _Block, kind: Format, alleles: Mapping[str, tuple[str, str]]) -> pd.DataFrame:
    assays = _group_names(block, "assay")
    calls = list(zip(block.column("vendor"), assays, strict=True))
    vendor = {key: kind.vendor_call(key[0], alleles.get(key[1], NO_ALLELES)) for key in set(calls)}
    x, y = _signals(block)
    return pd.DataFrame(
        {
            "plate": _group_names(block, "plate"),
            "assay": assays,
            "well": block.column("well"),
            "sample": block.column("sample"),
            "x": x,
            "y": y,
            "control": _controls(block),
            "omitted": _truths(block, "omit"),
            "vendor_call": [vendor[key] for key in calls],
            "allele_x": [alleles.get(assay, NO_ALLELES)[0] for assay in assays],
            "allele_y": [alleles.get(assay, NO_ALLELES)[1] for assay in assays],
        }
    )


def _group_names(block: _Block, role: str) -> list[str]:
    names = block.column(role)
    if any(names) and not all(names):
        raise block.refuse(names.index(""), role, f"empty. Give every well its {role}.")
    return names


def _signals(block: _Block) -> list[np.ndarray]:
    columns = [block.column(role) for role in "xy"]
    text = "".join(map("".join, columns))
    if block.separator != ";" and text.isascii() and "_" not in text:
        with suppress(ValueError):  # Plain numbers are the rule, and much quicker to read.
            return [np.array([cell or "nan" for cell in cells], float) for cells in columns]
    mark = decimal_mark({*columns[0], *columns[1]}, block.separator)
    signals = [np.full(len(block.rows), np.nan) for _ in columns]
    for role, cells, values in zip("xy", columns, signals, strict=True):
        for index, cell in enumerate(cells):
            if cell.lower() not in _NO_SIGNAL:
                try:
                    values[index] = parse_number(cell, mark)
                except ValueError as error:
                    raise block.refuse(index, role, str(error)) from None
    return signals


def _controls(block: _Block) -> np.ndarray:
    if "control" in block.places:
        return _truths(block, "control")
    controls = np.zeros(len(block.rows), bool)
    for role in {"task", "sample"} & set(block.places):
        cells = block.column(role)
        marks = {cell for cell in set(cells) if name_key(cell).rstrip("0123456789") in _NO_TEMPLATE}
        controls |= [cell in marks for cell in cells]
    return controls


def _truths(block: _Block, role: str) -> np.ndarray:
    cells = block.column(role)
    meaning = {}
    for cell in dict.fromkeys(cells):
        word = cell.lower()
        meaning[cell] = truth(word) or name_key(cell) in _NO_TEMPLATE
        if not (meaning[cell] or word in _FALSE or word in _NOT_CONTROLS or word in MISSING):
            reason = f"{cell[:40]!r} is neither true nor false. Write one of them."
            raise block.refuse(cells.index(cell), role, reason)
    return np.array([meaning[cell] for cell in cells], bool)
