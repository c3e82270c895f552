"""Read a sample's events from whichever kind of file holds them."""

from pathlib import Path

import numpy as np

from misty._base.errors import InputError
from misty._io.event_tables import read_parquet_events, read_text_events
from misty._io.events import SourceEvents
from misty._io.fcs.read import read_fcs_events
from misty._io.parts import rows_of
from misty._io.study.folders import FCS_MAGIC, FCS_SUFFIXES, PARQUET_SUFFIXES
from misty._io.tabular.text import open_input
from misty._records.parts import FilePart


def read_sample(
    path: Path, part: FilePart | None, dataset: int | None, most: int | None = None
) -> SourceEvents:
    """Return the first `most` events, or all, of a file or of a part of it."""
    if part is None or part.dataset:
        return read_events(path, part.dataset if part else dataset, most)
    events = read_events(path, dataset)
    return events.rows(np.flatnonzero(rows_of(part, events, path))[:most])


def read_events(path: Path, dataset: int | None = None, most: int | None = None) -> SourceEvents:
    """Go by a file's first bytes, and by its suffix where they say nothing."""
    with open_input(path) as file:
        magic = file.read(5)
    suffix = path.suffix.lower()
    if magic in FCS_MAGIC or suffix in FCS_SUFFIXES:
        return read_fcs_events(path, dataset, most=most)
    if magic.startswith(b"PAR1") or suffix in PARQUET_SUFFIXES:
        return read_parquet_events(path, most)
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf", b"\x1f\x8b")):
        raise InputError(f"{path}: a workbook or an archive. Unpack it, or save the events as CSV.")
    return read_text_events(path, most)
