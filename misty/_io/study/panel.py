"""The panel: which marker each channel measures, and how to treat it."""

import math
import re
from difflib import get_close_matches
from pathlib import Path

from msgspec.structs import replace

from misty._base.errors import InputError
from misty._base.spelling import name_key, truth
from misty._io.tabular.numerals import MISSING
from misty._io.tabular.tables import Record, Table, read_records
from misty._io.tabular.text import warn
from misty._records.preparation import PanelRow

PANEL_COLUMNS = {
    "channel": ("channel name", "channels", "fcs_colname", "detector", "parameter", "$PnN"),
    "marker": ("marker name", "markers", "antigen", "target", "$PnS"),
    "use": (),
    "aliases": ("alias",),
    "cofactor": (),
    "width": (),
    "cutoff": (),
}
GROUP_COLUMN = "study_panel"  # In a file that holds several panels.
_OTHER_COLUMNS = {GROUP_COLUMN: (), "marker_class": ()}
# CATALYST clusters on markers of a cell's type, and only compares those of its state.
_CLASSES = {"type": True, "state": False, "none": False}


def read_panels(path: Path) -> dict[str, list[PanelRow]]:
    """Return the rows of each panel by its name, which is "" if the file names none."""
    table = read_records(path, PANEL_COLUMNS | _OTHER_COLUMNS, required=["channel"])
    if not table.records:
        raise InputError(f"{path}: the panel lists no channel. Add a row for each.")
    _warn_of_misspelt_columns(table)
    _check_channels(table)
    numbers = zip(*table.numbers("cofactor", "width", "cutoff"), strict=True)
    by_class = _has_classes(table)
    panels: dict[str, list[PanelRow]] = {}
    for record, values in zip(table.records, numbers, strict=True):
        row = _row(table, record, values)
        if by_class and row.use is None:
            row = replace(row, use=_class_is_used(table, record))
        panels.setdefault(record.cells.get(GROUP_COLUMN, ""), []).append(row)
    if "" in panels and len(panels) > 1:
        raise InputError(f"{path}: only some rows have a `{GROUP_COLUMN}`. Fill it in for all.")
    return panels


def _has_classes(table: Table) -> bool:
    classes = {record.cells.get("marker_class", "").lower() for record in table.records}
    if "type" not in classes and classes - {""} and "use" not in table.columns:
        warn(
            f"{table.path}: no `marker_class` is 'type', so that column is not used and every "
            "marker is clustered. Write 'type' for the markers to cluster."
        )
    return "type" in classes


def _class_is_used(table: Table, record: Record) -> bool:
    written = record.cells["marker_class"]
    if written.lower() not in (*_CLASSES, *MISSING):
        raise table.refuse(record, f"marker_class is {written!r}. Write type, state or none.")
    return _CLASSES.get(written.lower(), False)


def _row(table: Table, record: Record, numbers: tuple[float | None, ...]) -> PanelRow:
    cofactor, width, cutoff = numbers
    if not all(math.isfinite(value) for value in numbers if value is not None):
        raise table.refuse(record, "a value is infinite. Give a number, or leave it empty.")
    if cofactor is not None and cofactor <= 0:
        raise table.refuse(record, f"cofactor is {cofactor:g}. It must be above 0, or empty.")
    if width is not None and width < 0:
        raise table.refuse(record, f"width is {width:g}. Give it in decades, such as 0.5.")
    aliases = re.split("[;|,]", record.cells.get("aliases", ""))
    return PanelRow(
        channel=record.cells["channel"],
        marker=record.cells.get("marker", ""),
        use=_use(table, record),
        aliases=[alias.strip() for alias in aliases if alias.strip()],
        cofactor=cofactor,
        width=width,
        cutoff=cutoff,
    )


def _use(table: Table, record: Record) -> bool | None:
    answer = record.cells.get("use", "")
    if answer.lower() in {"", "na"}:
        return None
    if truth(answer) is None:
        raise table.refuse(record, f"use is {answer!r}. Write yes or no, or leave it empty.")
    return truth(answer)


def _check_channels(table: Table) -> None:
    lines: dict[tuple[str, str], int] = {}
    for record in table.records:
        channel = record.cells["channel"]
        if not channel:
            raise table.refuse(record, "the channel is empty. Name it, or delete the row.")
        first = lines.setdefault((record.cells.get(GROUP_COLUMN, ""), channel), record.line)
        if first != record.line:
            raise table.refuse(record, f"{channel!r} is on line {first} too. Keep one row.")


def _warn_of_misspelt_columns(table: Table) -> None:
    absent = [name for name in PANEL_COLUMNS if name not in table.columns]
    for column in table.columns:
        if close := get_close_matches(name_key(column), absent, n=1, cutoff=0.8):
            warn(f"{table.path}: column {column!r} is not used. Did you mean {close[0]!r}?")
