"""The files of what is fitted to controls, beads and barcodes."""

from pathlib import Path
from typing import TypeVar

import numpy as np

from misty._base.errors import InputError
from misty._records.corrections import BarcodeYields, BeadFit, ControlsFit, FailedFit, FitHeader
from misty._store.parquet import open_parquet, read_record, read_table
from misty._store.paths import FILES

#: In the files of a barcoded sample, the column with each event's row in the pooled file.
POOL_ROWS = "misty:event"

# The fits whose warnings are about no one sample.
_SHARED_FITS = ("spillover", "spectra", "barcodes")
_SETS, _FILES = ("", "sets/*/"), ("*",)
_ANY_FIT = {"spillover": _SETS, "spectra": _SETS, "beads": _FILES, "barcodes": _FILES}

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


def fit_paths(outdir: Path, name: str) -> list[Path]:
    """Return a run's fits of one kind. Those that it no longer uses were cleared at its start."""
    patterns = [FILES[name].format(fit=fit) for fit in _ANY_FIT[name]]
    return sorted(path for pattern in patterns for path in outdir.glob(pattern))


def read_all_fits(outdir: Path) -> list[ControlsFit | BeadFit | BarcodeYields | FailedFit]:
    matrices = fit_paths(outdir, "spillover") + fit_paths(outdir, "spectra")
    return [
        *(read_fit(path, ControlsFit) for path in matrices),
        *(read_fit(path, BeadFit) for path in fit_paths(outdir, "beads")),
        *(read_fit(path, BarcodeYields) for path in fit_paths(outdir, "barcodes")),
    ]


def fit_warnings(outdir: Path) -> list[str]:
    """Return the warnings that are about no one sample, with the name of their set or pool."""
    paths = [path for name in _SHARED_FITS for path in fit_paths(outdir, name)]
    headers = [read_record(path, FitHeader) for path in paths]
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
    if POOL_ROWS not in open_parquet(path).schema.names:
        return None
    return read_table(path, [POOL_ROWS])[POOL_ROWS].to_numpy()


def event_numbers(path: Path, events: int) -> np.ndarray:
    """Return each event's row in the user's file, from a sample's `events` or `transformed`."""
    return np.arange(events) if (rows := pool_rows(path)) is None else rows
