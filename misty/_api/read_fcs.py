"""`misty.read_fcs`."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from misty._io.events import SourceEvents
from misty._io.fcs.read import read_fcs_events
from misty._io.tabular.text import warn
from misty._records.record import to_plain


@dataclass(frozen=True, repr=False, eq=False)
class FcsFile:
    """One data set of an FCS file.

    Attributes:
        events: Uncompensated scale values, with a row for each event and a column for each
            channel, named by $PnN.
        channels: A row for each column of `events`: its `name`, its `marker` ($PnS, or empty),
            its `range` ($PnR), and `log_decades` (0 unless it was stored on a log scale).
        meta: Every keyword, in upper case, with its text.
    """

    events: pd.DataFrame
    channels: pd.DataFrame
    meta: dict[str, str]

    def __repr__(self) -> str:
        return f"<FCS data: {len(self.events):,} events × {len(self.channels)} channels>"


def read_fcs(path: str | os.PathLike[str], *, dataset: int | None = None) -> FcsFile:
    """Read an FCS 2.0 to 3.2 file, or an LMD file.

    Log amplification ($PnE) and gain ($PnG) are undone. Nothing is compensated or transformed.

    Args:
        path: The file.
        dataset: Which of the file's data sets to read, counting from 1. By default the first
            is read, with a warning if there are more.

    Raises:
        InputError: The file is missing or damaged, or could be read in more than one way.

    Warns:
        InputWarning: For each departure from the standard that was repaired.
    """
    read = read_fcs_events(Path(path), dataset, by_row=True)
    for repair in read.warnings:
        warn(f"{path}: {repair}")
    channels = pd.DataFrame(to_plain(read.channels))[["name", "marker", "range", "log_decades"]]
    channels = channels.astype({"range": float, "log_decades": float})
    return FcsFile(_frame(read), channels, read.keywords)


def _frame(read: SourceEvents) -> pd.DataFrame:
    """Wrap the columns, without a copy if they are all views of one table."""
    table = read.columns[0].base
    shape = len(read.columns[0]), len(read.columns)
    if table is not None and table.shape == shape and all(c.base is table for c in read.columns):
        return pd.DataFrame(table, columns=list(read.by_name()), copy=False)
    return pd.DataFrame(read.by_name())
