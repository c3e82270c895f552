"""The samples of a run, from a folder, a sample sheet or one event file."""

import os
import re
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from misty._base.errors import InputError
from misty._base.spelling import name_key
from misty._io.study.folders import (
    FCS_MAGIC,
    FCS_SUFFIXES,
    FILE_COLUMN,
    PARQUET_SUFFIXES,
    find_event_files,
    table_kind,
)
from misty._io.tabular.numerals import MISSING, decimal_mark, is_number
from misty._io.tabular.tables import Record, Table, read_records
from misty._io.tabular.text import clean, open_input
from misty._records.parts import FilePart, parse_part

SHEET_COLUMNS = {
    "sample": ("sample name", "sample id", "samples", "name"),
    **FILE_COLUMN,
    "role": (),
    "matrix": (),
    "file_part": (),
}


class Sample(NamedTuple):
    name: str
    file: Path
    role: str  # "sample", or the kind of control
    matrix: Path | None
    columns: dict[str, str]  # the sheet's other columns
    part: FilePart | None = None  # if the file holds several samples

    def column(self, name: str) -> str:
        """Return the cell in one of the other columns, however that is spelt, or else ""."""
        wanted = name_key(name)
        return next((text for key, text in self.columns.items() if name_key(key) == wanted), "")


def read_samples(path: Path) -> list[Sample]:
    """Return the samples, sorted by name. One whose file is missing is kept, to fail alone."""
    path = path.absolute()
    files = event_files_at(path)
    samples = _read_sheet(path) if files is None else list(map(unlisted_sample, files))
    refuse_duplicates(samples, path)
    return sorted(samples, key=lambda sample: sample.name)


def event_files_at(path: Path) -> list[Path] | None:
    """Return a folder's event files, or the one that the path names. None means a sheet."""
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a path that is too long
        return find_event_files(path)
    return [path] if is_event_file(path) else None


def is_event_file(path: Path) -> bool:
    with open_input(path) as file:
        magic = file.read(5)
    if path.suffix.lower() in FCS_SUFFIXES + PARQUET_SUFFIXES or magic in FCS_MAGIC:
        return True
    return not magic.startswith((b"PK", b"\xd0\xcf")) and table_kind(path) in ("events", "numbers")


def sample_name(file: Path) -> str:
    """Return a file's name without its suffix, unless that is a run number as in `data.001`."""
    return readable(file.name if file.suffix[1:].isdecimal() else file.stem) or "sample"


def readable(name: str) -> str:
    """Return a name on the disk as it would stand in a sheet, whatever bytes it has."""
    raw = os.fsencode(name)
    try:
        return clean(raw.decode())
    except UnicodeDecodeError:
        return clean(raw.decode("latin-1"))


def unlisted_sample(file: Path) -> Sample:
    return Sample(sample_name(file), file, "sample", None, {})


def _read_sheet(path: Path) -> list[Sample]:
    table = read_records(path, SHEET_COLUMNS, required=["file"])
    if not table.records:
        raise InputError(f"{path}: the sheet lists no sample. Add a row for each file.")
    if table.separator != ",":
        _use_decimal_points(table)
    finder = _Finder(path.parent)
    return [_listed(table, record, finder) for record in table.records]


def _use_decimal_points(table: Table) -> None:
    """Respell columns of numbers such as 0,5, so that a config's 0.5 finds them."""
    columns = [name for name in table.columns if name not in SHEET_COLUMNS]
    # In a column of its own, 4.500 may be either. Beside another's 0,5 it is thousands.
    everywhere = decimal_mark({r.cells[c] for r in table.records for c in columns}, ",")
    for column in columns:
        cells = [r.cells for r in table.records if r.cells[column].lower() not in MISSING]
        texts = [each[column] for each in cells]
        is_numeric = all(map(is_number, texts)) and any("," in text for text in texts)
        is_grouped = everywhere == "," and all(map(is_number, texts))
        if is_grouped or (is_numeric and decimal_mark(texts, table.separator) == ","):
            for each in cells:
                each[column] = re.sub("[. '’]", "", each[column]).replace(",", ".")


def _listed(table: Table, record: Record, finder: "_Finder") -> Sample:
    cells = record.cells
    if not cells["file"]:
        raise table.refuse(record, "no file is named. Give its path, or delete the row.")
    file = finder.find(cells["file"])
    matrix = cells.get("matrix", "")
    part = _part(table, record)
    suffix = f"_{part.dataset or part.value}" if part else ""
    sample = Sample(
        name=cells.get("sample") or sample_name(file) + suffix,
        file=file,
        role=_role(table, record),
        matrix=None if matrix in ("", "NA") else finder.find(matrix),
        columns={name: text for name, text in cells.items() if name not in SHEET_COLUMNS},
        part=part,
    )
    # A tube that omits a marker is a control, unless its role is given.
    omits = sample.column("omits").lower()
    if omits not in (*MISSING, "none", "-") and not cells.get("role"):
        return sample._replace(role="unstained" if omits == "all" else "fmo")
    return sample


def _part(table: Table, record: Record) -> FilePart | None:
    text = record.cells.get("file_part", "")
    if text in ("", "NA"):
        return None
    if not (part := parse_part(text)):
        raise table.refuse(
            record,
            f"file_part is {text!r}. Write `dataset 2`, `SampleID = 3` or `SampleID = 10 to 20`.",
        )
    return part


def _role(table: Table, record: Record) -> str:
    role = record.cells.get("role", "").casefold()
    if name_key(role) in ("", "na", "sample", "samples"):
        return "sample"
    # Any other word takes the sample out of the tests, so a slip must not pass for one.
    if get_close_matches(role, ["sample"], cutoff=0.8):
        raise table.refuse(record, f"role {role!r} would make it a control. Did you mean 'sample'?")
    return role


def refuse_duplicates(samples: list[Sample], source: Path) -> None:
    seen: dict[str, Sample] = {}
    for sample in samples:
        first = seen.setdefault(sample.name.casefold(), sample)
        if first is not sample:
            case = "" if first.name == sample.name else ", apart from letter case"
            raise InputError(
                f"{source}: two samples are named {first.name!r}{case}: {first.file} and "
                f"{sample.file}. Give each its own name in a sample sheet; `misty init` writes one."
            )


class _Finder:
    """Finds a sheet's files as Windows and macOS would, where the exact path does not exist."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def find(self, written: str) -> Path:
        exact = self._folder / written
        if os.path.lexists(exact):
            return exact
        path = self._folder
        for part in Path(os.path.expanduser(written.replace("\\", "/"))).parts:  # noqa: PTH111
            path = path / part if os.path.lexists(path / part) else path / self._like(path, part)
        return path if os.path.lexists(path) else exact

    def _like(self, folder: Path, name: str) -> str:
        """Return the one entry that differs only in case, accents' form or a hidden suffix."""
        if folder not in self._listings:
            self._listings[folder] = _listing(folder)
        for suffix in ("", *FCS_SUFFIXES):
            if len(matches := self._listings[folder].get(name.casefold() + suffix, [])) == 1:
                return matches[0]
        return name


def _listing(folder: Path) -> dict[str, list[str]]:
    listing: dict[str, list[str]] = {}
    if os.access(folder, os.R_OK) and folder.is_dir():
        for entry in folder.iterdir():
            listing.setdefault(readable(entry.name).casefold(), []).append(entry.name)
    return listing
