"""`misty.load`: one sample's events with all that a run found out about them."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._base.hints import did_you_mean
from misty._channels.panels import ABSENT
from misty._cohort.counting.events import decide_events
from misty._cohort.counting.verdict import Verdict
from misty._prepare.events import Reader
from misty._records.counts import Membership
from misty._records.preparation import Prepared
from misty._records.sample import Failure, SampleRecord
from misty._store.assignments import Assignments
from misty._store.atlas_file import read_atlas
from misty._store.counts import Counts
from misty._store.fits import POOL_ROWS
from misty._store.matched import read_matched
from misty._store.parquet import read_frame, read_record, read_sample
from misty._store.paths import panel_folders, path_of, sample_folder
from misty._store.values import with_values


class FailedSampleError(InputError):
    """The run refused this sample. Any other fault in loading one is not the sample's."""


class LoadedSample(NamedTuple):
    """The parts of what `load` returns, each with a row for every event."""

    record: Prepared
    values: pd.DataFrame
    labels: pd.DataFrame
    inside: dict[str, np.ndarray]
    verdict: Verdict
    cohort_is_aligned: bool

    def aligned(self) -> pd.DataFrame:
        """Return the values, with the cohort's markers aligned to the other batches."""
        warp, order = self.verdict.warp, self.verdict.order
        if warp is None or order is None:
            return self.values
        X, present = self.values.to_numpy(np.float32, copy=True), order != ABSENT
        X[:, order[present]] = warp.values(X[:, order])[:, present]
        return pd.DataFrame(X, columns=self.values.columns)


def load(
    outdir: str | os.PathLike[str], sample: str, *, gates: bool = False, aligned: bool = False
) -> pd.DataFrame:
    """Return a row for each event of a sample's file, in the file's order.

    The columns are the transformed values of each marker, then:

    - `event`: the row in the file, from 0.
    - `excluded`: why quality control or a gate left the event out, or "" if it was kept.
    - `peak`, `cluster`, `confidence`: the sample's own clustering.
    - `population`: the cohort's population, as numbered in `cohort/populations.tsv`.

    Excluded and unassigned events have population 0.

    Args:
        outdir: The run's output folder.
        sample: The sample's name.
        gates: Add a boolean column for each path of `cohort/gated.tsv`, such as "/T cells/CD4 T".
        aligned: Give the markers' values as they are after batches were aligned. Without `batch`
            in the config, they are the same.

    Raises InputError if the run has no such sample, or if the sample failed. Results made with
    `intermediates: false` also need the sample's file, unaltered.
    """
    loaded = load_sample(Path(outdir).expanduser(), str(sample))
    parts = [loaded.aligned() if aligned else loaded.values, loaded.labels]
    if gates and loaded.inside:
        parts.append(pd.DataFrame(loaded.inside))
    return pd.concat(parts, axis=1)


def load_sample(outdir: Path, sample: str, read: Reader | None = None) -> LoadedSample:
    """Refuse a sample that failed, that the run lacks, or whose files are of different runs.

    `read` gives the scale values, should the transformed ones have to be made again.
    """
    outdir, assignments = _panel_of(outdir, sample)
    verdict = assignments.of(sample)
    if verdict.failed:
        raise _failed(outdir, sample, verdict.failed)
    transformed = path_of(outdir, "transformed", sample)
    labels, values = (
        read_frame(path_of(outdir, "labels", sample)),
        read_frame(with_values(transformed, read)),
    )
    micro = labels.pop("micro").to_numpy() if "micro" in labels else np.empty(0, int)
    sizes = np.bincount(micro, minlength=verdict.micro.max(initial=0) + 1)
    if len(values) != len(micro) or not np.array_equal(sizes[verdict.micro], verdict.events):
        raise _outdated(outdir, sample)
    population, _, inside = _membership(outdir, sample, assignments, len(micro))
    if len(population) != len(micro):
        raise _outdated(outdir, sample)
    return LoadedSample(
        record=read_record(transformed, Prepared),
        values=values.drop(columns=["excluded", POOL_ROWS], errors="ignore"),
        labels=labels.assign(population=population),
        inside=inside,
        verdict=verdict,
        cohort_is_aligned=assignments.are_aligned,
    )


def _membership(outdir: Path, sample: str, assignments: Assignments, events: int) -> Membership:
    verdict, counts = assignments.of(sample), Counts(outdir, assignments.bundles)
    if verdict.order is None:  # A control with channels of its own.
        return Membership(np.zeros(events, np.int32), [], {})
    path = counts.path("membership", sample)
    if path.is_file() and (stored := counts.membership(sample)):
        return stored
    atlas = read_atlas(path_of(outdir, "atlas"))
    if atlas.model:
        raise InputError(f"{path}: the sample has not been counted. Run Misty again to count it.")
    # Results of format 1 have no such file.
    transformed, labels = (path_of(outdir, name, sample) for name in ("transformed", "labels"))
    return decide_events(
        atlas, verdict, read_matched(transformed, labels, verdict.order)
    ).membership


def _panel_of(outdir: Path, sample: str) -> tuple[Path, Assignments]:
    """Return the folder and the assignments of the panel that has a sample."""
    known: list[str] = []
    for folder in panel_folders(outdir):
        assignments = Assignments(path_of(folder, "assignments"), only=[sample])
        if sample in assignments.samples:
            return folder, assignments
        known += assignments.samples
    path = path_of(outdir, "summary", sample)
    if path.is_file() and isinstance(record := read_sample(path, SampleRecord), Failure):
        raise _failed(outdir, sample, record.failed)
    raise InputError(f"{outdir}: the run has no sample {sample!r}. {did_you_mean(sample, known)}")


def _failed(outdir: Path, sample: str, reason: str) -> InputError:
    return FailedSampleError(
        f"{outdir}: sample {sample!r} failed, so it has no populations: {reason}"
    )


def _outdated(outdir: Path, sample: str) -> InputError:
    return InputError(
        f"{sample_folder(outdir, sample)}: the sample changed after the cohort's populations were "
        "built. Run Misty again to bring them up to date."
    )
