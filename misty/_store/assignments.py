"""Read back what the atlas step decided about each sample."""

from pathlib import Path

import numpy as np

from misty._cohort.batches.warps import Warp
from misty._cohort.counting.verdict import Verdict
from misty._records.record import Frozen
from misty._store.parquet import read_frame, read_record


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


class Assignments:
    def __init__(self, path: Path) -> None:
        record = read_record(path, AssignmentsRecord)
        self.warnings = record.warnings
        self.samples = record.samples
        self.are_aligned = bool(record.warps)
        self._warps = {
            batch: Warp(np.array(warp.knots), np.array(warp.shifts))
            for batch, warp in record.warps.items()
        }
        table = read_frame(path, ["sample", "micro", "population", "events"])
        sample = table.pop("sample").cat
        self._columns = [table[name].to_numpy() for name in table]
        ends = np.cumsum(np.bincount(sample.codes))  # Each sample's rows stand together.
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
