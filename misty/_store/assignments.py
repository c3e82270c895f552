"""Read back what the atlas step decided about each sample."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from misty._cohort.batches.warps import Warp
from misty._cohort.counting.verdict import Verdict
from misty._records.record import Frozen
from misty._store.parquet import open_parquet, read_frame, read_record

_COLUMNS = ["sample", "micro", "population", "events"]


class StoredWarp(Frozen, frozen=True):
    knots: list[list[float]]
    shifts: list[list[float]]


class Admission(Frozen, frozen=True, kw_only=True):
    batch: str
    order: list[int] | None  # The sample's column for each of the cohort's, if it was admitted.
    failed: str | None
    warnings: list[str]


class AssignmentsRecord(Frozen, frozen=True):
    warnings: list[str]
    warps: dict[str, StoredWarp]
    samples: dict[str, Admission]
    bundles: dict[str, str] = {}  # By sample. One that is not in here has files of its own.


class Assignments:
    def __init__(self, path: Path, only: Sequence[str] | None = None) -> None:
        """If `only` a few samples will be asked for, little of a large study's file is read."""
        record = read_record(path, AssignmentsRecord)
        self.warnings = record.warnings
        self.samples = record.samples
        self.bundles = record.bundles
        self.are_aligned = bool(record.warps)
        self._warps = {
            batch: Warp(np.array(warp.knots), np.array(warp.shifts))
            for batch, warp in record.warps.items()
        }
        table = read_frame(path, _COLUMNS) if only is None else _rows_around(path, only)
        sample = table.pop("sample").cat
        self._columns = [table[name].to_numpy() for name in table]
        # Each sample's rows stand together.
        ends = np.cumsum(np.bincount(sample.codes, minlength=len(sample.categories)))
        self._rows = dict(zip(sample.categories, map(slice, [0, *ends], ends), strict=True))

    def of(self, sample: str) -> Verdict:
        record, rows = self.samples[sample], self._rows.get(sample, slice(0))
        return Verdict(
            None if record.order is None else np.array(record.order),
            self._warps.get(record.batch),
            record.failed,
            record.warnings,
            *(column[rows] for column in self._columns),
        )


def _rows_around(path: Path, samples: Sequence[str]) -> pd.DataFrame:
    """Return the row groups that can hold some samples. The rows are in the order of the names."""
    file = open_parquet(path)

    @cache
    def first_name(group: int) -> str:
        return file.read_row_group(group, ["sample"], use_threads=False)["sample"][0].as_py()

    later = range(1, file.num_row_groups)
    start = bisect_left(later, min(samples), key=first_name)
    stop = bisect_right(later, max(samples), key=first_name) + 1
    groups = range(file.num_row_groups)[start:stop]
    return file.read_row_groups(groups, _COLUMNS, use_threads=False).to_pandas(use_threads=False)
