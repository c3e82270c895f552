"""`misty.load`: one sample's events with all that a run found out about them."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._base.hints import did_you_mean
from misty._records.sample import Failure, SampleRecord
from misty._store.assignments import Assignments
from misty._store.parquet import read_frame, read_sample
from misty._store.paths import path_of, sample_folder


def load(outdir: str | os.PathLike[str], sample: str) -> pd.DataFrame:
    """Return a row for each event of a sample's file, in the file's order.

    The columns are the transformed values of each marker (batches are not aligned here), then:

    - `event`: the row in the file, from 0.
    - `excluded`: why quality control or a gate left the event out, or "" if it was kept.
    - `peak`, `cluster`, `confidence`: the sample's own clustering.
    - `population`: the cohort's population, as numbered in `cohort/populations.tsv`.

    Excluded and unassigned events have cluster and population 0.

    Raises InputError if the run has no such sample, or if the sample failed.
    """
    outdir, sample = Path(outdir).expanduser(), str(sample)
    assignments, folder = Assignments(path_of(outdir, "assignments")), sample_folder(outdir, sample)
    if sample not in assignments.samples:
        raise _not_in_cohort(outdir, sample, assignments)
    verdict = assignments.of(sample)
    if verdict.failed:
        raise _failed(outdir, sample, verdict.failed)
    labels, values = (
        read_frame(path_of(outdir, name, sample)) for name in ("labels", "transformed")
    )
    micro = labels.pop("micro").to_numpy() if "micro" in labels else np.empty(0, int)
    sizes = np.bincount(micro, minlength=verdict.micro.max(initial=0) + 1)
    if len(values) != len(micro) or not np.array_equal(sizes[verdict.micro], verdict.events):
        raise InputError(
            f"{folder}: the sample changed after the cohort's populations were built. "
            "Run Misty again to bring them up to date."
        )
    labels["population"] = verdict.populations(len(sizes) - 1)[micro]
    return pd.concat([values.drop(columns="excluded"), labels], axis=1)


def _not_in_cohort(outdir: Path, sample: str, assignments: Assignments) -> InputError:
    path = path_of(outdir, "summary", sample)
    if path.is_file() and isinstance(record := read_sample(path, SampleRecord), Failure):
        return _failed(outdir, sample, record.failed)
    hint = did_you_mean(sample, assignments.samples)
    return InputError(f"{outdir}: the run has no sample {sample!r}. {hint}")


def _failed(outdir: Path, sample: str, reason: str) -> InputError:
    return InputError(f"{outdir}: sample {sample!r} failed, so it has no populations: {reason}")
