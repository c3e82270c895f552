"""The files of what is fitted to controls, beads and barcodes."""

from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow.parquet as pq

from misty._base.errors import InputError
from misty._records.corrections import BarcodeYields, FailedFit, FitHeader
from misty._store.parquet import read_record, read_table

#: In the files of a barcoded sample, the column with each event's row in the pooled file.
POOL_ROWS = "misty:event"

#: The fits whose warnings are about no one sample.
SHARED_FITS = ("spillover", "spectra", "barcodes")

_Fit = TypeVar("_Fit")


def read_fit(path: Path, kind: type[_Fit]) -> _Fit | FailedFit:
    """Return a fit, or why there is none."""
    header = read_record(path, FitHeader)
    return FailedFit(header.name, header.failed) if header.failed else read_record(path, kind)


def needed_fit(path: Path, kind: type[_Fit]) -> _Fit:
    """Return a fit, or raise InputError with the reason why there is none."""
    if isinstance(fit := read_fit(path, kind), FailedFit):
        raise InputError(fit.failed)
    return fit


def fit_warnings(paths: Iterable[str]) -> list[str]:
    """Return the warnings of some fits, each with the name of its set or pool."""
    headers = [read_record(Path(path), FitHeader) for path in paths]
    return [f"{h.name}: {text}" if h.name else text for h in headers for text in h.warnings]


def barcode_rows(path: Path, barcode: int) -> np.ndarray:
    """Return the rows of a pooled file that have a barcode, given by its row in the key."""
    yields = needed_fit(path, BarcodeYields)
    if not yields.assigned[barcode]:
        raise InputError(
            f"no event of {yields.name} has the barcode {yields.barcodes[barcode]}. If no sample "
            "got it, delete its row from the key, or list the pool's samples in the sheet with a "
            "`barcode` column."
        )
    return np.flatnonzero(read_table(path)["barcode"].to_numpy() == barcode)


def pool_rows(path: Path) -> np.ndarray | None:
    """Return the rows of the pooled file that a sample's `events` or `transformed` are, if any."""
    if POOL_ROWS not in pq.read_schema(str(path)).names:
        return None
    return read_table(path, [POOL_ROWS])[POOL_ROWS].to_numpy()


def event_numbers(path: Path, events: int) -> np.ndarray:
    """Return each event's row in the user's file, from a sample's `events` or `transformed`."""
    return np.arange(events) if (rows := pool_rows(path)) is None else rows
