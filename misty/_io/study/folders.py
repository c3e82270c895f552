"""Which files in a folder hold events, among all else that labs keep there."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._io.study.panel import PANEL_COLUMNS
from misty._io.tabular.numerals import MISSING, is_number
from misty._io.tabular.tables import Grid, find_header, split_head
from misty._io.tabular.text import open_input, read_head, warn

FCS_SUFFIXES = (".fcs", ".lmd")
FCS_MAGIC = (b"FCS2.", b"FCS3.")
PARQUET_SUFFIXES = (".parquet", ".pq")
TEXT_SUFFIXES = (".csv", ".tsv")
FILE_COLUMN = {"file": ("file name", "file path", "path", "fcs file", "fcs", "files")}

# Enough for a few dozen rows of the widest panels, or for the largest matrix.
_HEAD_BYTES = 262_144
# A table with fewer rows is taken for a table of samples unless nothing speaks for that.
_MANY_ROWS = 100
_TITLE_ROWS = 20
# With this many columns of numbers that vary, a first column of numbers counts events.
_MANY_MEASURED = 4
# Hidden files, the lock files of Office, and what macOS adds to a zip archive.
_HIDDEN = (".", "~$", "__MACOSX")


def find_event_files(folder: Path) -> list[Path]:
    """Return the folder's own event files or, if it has none, those of all its subfolders."""
    kinds = _kinds(folder)
    if not {"fcs", "events"} & set(kinds.values()):
        for subfolder in _subfolders(folder):
            kinds |= _kinds(subfolder)
    elif nested := next((path for path in _subfolders(folder) if _holds_fcs(path)), None):
        warn(
            f"{folder}: files in subfolders such as {nested.name!r} are left out. "
            "To include them, list them in a sample sheet."
        )
    # Beside FCS files a short or broken table is a note. Among tables it is a failed sample.
    wanted = {"fcs", "events"} | (set() if "fcs" in kinds.values() else {"numbers", "broken"})
    files = [path for path, kind in kinds.items() if kind in wanted]
    doubtful = [
        path for path, kind in kinds.items() if kind in {"numbers", "broken", "other"} - wanted
    ]
    if not files:
        raise InputError(
            f"{folder}: no FCS, LMD or event table (CSV, TSV, Parquet) in this folder or below "
            "it. Check the path, or list the files in a sample sheet."
        )
    if doubtful:
        warn(
            f"{folder}: not taken for events: {listed(path.name for path in doubtful)}. "
            "To analyse such a table, list it in a sample sheet."
        )
    return files


def table_kind(path: Path) -> str:
    """Judge a text table by its first rows: sheet, panel, matrix, events, numbers or other.

    `numbers` is a short table of nothing but numbers, and a file without rows is `broken`.
    """
    from misty._io.study.matrices import is_matrix  # NumPy is slow to import

    with warnings.catch_warnings(action="ignore"):
        text, _ = read_head(path, _HEAD_BYTES)
    grid = split_head(text, path)
    if not grid.rows:
        return "broken"
    many = len(grid.rows) > _MANY_ROWS or path.stat().st_size > _HEAD_BYTES
    top = grid.rows[:_TITLE_ROWS]
    if find_header(top, FILE_COLUMN, ["file"]) is not None and _lists_samples(grid):
        return "sheet"
    share = _numeric_share(grid)
    if share < 1 and find_header(top, PANEL_COLUMNS, ["channel"]) is not None:
        return "panel"
    # Diva lists a matrix as pairs of names, and all others are about as long as wide.
    square = len(grid.rows) <= len(grid.rows[-1].cells) + _TITLE_ROWS
    if (square or share < 0.5) and is_matrix(grid):
        return "matrix"
    if many and share >= 0.5:
        return "events"
    return "numbers" if share == 1 else "other"


def _lists_samples(grid: Grid) -> bool:
    """Tell a sheet from pooled events, whose rows differ only in their measurements."""
    last = [row.cells for row in grid.rows[-20:]]
    names = {tuple(cell for cell in cells if not is_number(cell)) for cells in last}
    measured = [c for c in zip(*last, strict=False) if all(map(is_number, c)) and len(set(c)) > 10]
    numbered = (
        len(measured) < _MANY_MEASURED
        and all(cells[0].isdecimal() for cells in last)
        and len({c[0] for c in last}) == len(last)
    )
    return len(grid.rows) < _MANY_ROWS or numbered or len(names) > len(last) / 2


def _numeric_share(grid: Grid) -> float:
    last = grid.rows[max(1, len(grid.rows) // 2) :][-10:]
    cells = [cell for row in last for cell in row.cells if cell.lower() not in MISSING]
    return sum(map(is_number, cells)) / max(len(cells), 1)


def _kinds(folder: Path) -> dict[Path, str]:
    return {Path(entry): _kind(Path(entry)) for entry in _entries(folder) if not entry.is_dir()}


def _kind(path: Path) -> str:
    suffix = path.suffix.lower()
    # CellQuest names its files Data.001, Data.002 and so on.
    if suffix in FCS_SUFFIXES or (suffix[1:].isdecimal() and _starts_as_fcs(path)):
        return "fcs"
    if suffix not in PARQUET_SUFFIXES + TEXT_SUFFIXES:
        return "unrelated"
    if _is_result(path.with_suffix(".parquet") if suffix == ".tsv" else path):
        return "unrelated"
    if suffix in PARQUET_SUFFIXES:
        return "events"
    try:
        return table_kind(path)
    except InputError:
        return "broken"


def _starts_as_fcs(path: Path) -> bool:
    try:
        with open_input(path) as file:
            return file.read(len(FCS_MAGIC[0])) in FCS_MAGIC
    except InputError:
        return False


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            shown = [entry for entry in entries if not entry.name.startswith(_HIDDEN)]
    except PermissionError:
        warn(f"{folder}: no permission to list this folder, so it is left out.")
        return []
    return sorted(shown, key=lambda entry: entry.name)


def _subfolders(folder: Path, seen: set[Path] | None = None) -> Iterator[Path]:
    """Yield every folder below this one once, through links too, except Misty's results."""
    seen = {folder.resolve(), *folder.resolve().parents} if seen is None else seen
    for path in (Path(entry) for entry in _entries(folder) if entry.is_dir()):
        if path.resolve() not in seen and not _holds_results(path):
            seen.add(path.resolve())
            yield path
            yield from _subfolders(path, seen)


def _holds_fcs(folder: Path) -> bool:
    return any(entry.name.lower().endswith(FCS_SUFFIXES) for entry in _entries(folder))


def _holds_results(folder: Path) -> bool:
    signs = ("samples.parquet", "events.parquet", "assignments.parquet")
    return any(_is_result(folder / sign) for sign in signs)


def _is_result(path: Path) -> bool:
    """Look for Misty's record in a Parquet file's footer, without the cost of importing Arrow."""
    if path.suffix != ".parquet":
        return False
    try:
        with open_input(path) as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - 8, 0))
            footer = int.from_bytes(file.read(4), "little")
            file.seek(max(size - 8 - footer, 0))
            tail = file.read(min(footer, 64 * _HEAD_BYTES))
    except InputError:
        return False
    return b"\x05misty" in tail and b'"format_version"' in tail
