"""Cuts that are not guessed: the user's own, and what control tubes say that they omit."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from misty._base.errors import InputError
from misty._base.hints import did_you_mean
from misty._base.notes import Notes
from misty._cohort.phenotypes.terms import Divides, find_marker, short_labels, type_path
from misty._records.atlas import CellType

OMITS = "omits"  # The sheet's column.
CutSetting = Mapping[str, float | Mapping[str, float]]

_HIGH = re.compile(r"(?i)\s*hi(?:gh)?$")
_EVERY_MARKER = ("all", "everything", "unstained", "*")
_NO_MARKER = ("", "na", "none", "-")


class Pin(NamedTuple):
    """A cut that the user set."""

    path: str  # The cell type in which it holds, with its subsets, or "" for everywhere.
    marker: int
    divides: Divides
    value: float  # In scale units.


def check_pins(setting: CutSetting, types: Mapping[str, CellType]) -> None:
    """Refuse cuts inside something that is no cell type."""
    for name, entry in setting.items():
        if isinstance(entry, Mapping):
            _scope(name, types)


def read_pins(
    setting: CutSetting, types: Mapping[str, CellType], labels: Sequence[str], notes: Notes
) -> list[Pin]:
    """Return the config's `cuts`, and warn of each marker that the panel lacks."""
    pins = []
    for name, entry in setting.items():
        path = _scope(name, types) if isinstance(entry, Mapping) else ""
        for key, value in (entry if isinstance(entry, Mapping) else {name: entry}).items():
            if (marker := find_marker(key, labels)) is not None:
                pins.append(Pin(path, marker, "positive", float(value)))
            elif (marker := find_marker(_HIGH.sub("", key), labels)) is not None:
                pins.append(Pin(path, marker, "high", float(value)))
            else:
                notes.warn(f"cuts: {_lacking(key, labels)} Its cut was not used.")
    return pins


def read_omits(text: str, labels: Sequence[str], stains: Sequence[int], notes: Notes) -> list[int]:
    """Return the markers that a sheet's `omits` cell names. "all" names the `stains`."""
    if text.strip().casefold() in _NO_MARKER:
        return []
    if text.strip().casefold() in _EVERY_MARKER:
        return list(stains)
    markers = []
    for part in re.split(r"[,;|]", text):
        # A marker may hold spaces, and spaces may also part markers.
        for name in [part] if find_marker(part.strip(), labels) is not None else part.split():
            if (marker := find_marker(name.strip(), labels)) is not None:
                markers.append(marker)
            else:
                notes.warn(f"omits: {_lacking(name, labels)} This tube set no cut for it.")
    return markers


def _scope(name: str, types: Mapping[str, CellType]) -> str:
    paths = {each: type_path(each, types) for each in types}
    if name in paths.values():
        return name
    if name not in paths:
        hint = did_you_mean(name, types) if types else "Add it to 'cell_types', or remove it."
        raise InputError(f"config: cuts: {name!r} is not a cell type. {hint}")
    return paths[name]


def _lacking(name: str, labels: Sequence[str]) -> str:
    return (
        f"the samples have no marker {name!r}. {did_you_mean(name, short_labels(labels))}".strip()
    )
