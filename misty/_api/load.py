"""`misty.load`: one sample's events with all that a run found out about them."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._base.hints import did_you_mean
from misty._channels.panels import ABSENT
from misty._cohort.counting.events import decide_events
from misty._cohort.counting.verdict import Verdict
from misty._io.events import unique_names
from misty._records.counts import Membership
from misty._records.sample import Failure, SampleRecord
from misty._store.assignments import Assignments
from misty._store.atlas_file import read_atlas
from misty._store.counts import read_membership
from misty._store.matched import read_matched
from misty._store.parquet import read_frame, read_sample
from misty._store.paths import path_of, sample_folder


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

    Raises InputError if the run has no such sample, or if the sample failed.
    """
    outdir, sample = Path(outdir).expanduser(), str(sample)
    verdict = verdict_of(outdir, sample)
    labels, values = (
        read_frame(path_of(outdir, name, sample)) for name in ("labels", "transformed")
    )
    micro = labels.pop("micro").to_numpy() if "micro" in labels else np.empty(0, int)
    sizes = np.bincount(micro, minlength=verdict.micro.max(initial=0) + 1)
    if len(values) != len(micro) or not np.array_equal(sizes[verdict.micro], verdict.events):
        raise _outdated(outdir, sample)
    del values["excluded"]
    population, _, inside = _membership(outdir, sample, verdict, len(micro))
    if len(population) != len(micro):
        raise _outdated(outdir, sample)
    if aligned:
        values = aligned_values(values, verdict)
    table = pd.concat([values, labels.assign(population=population)], axis=1)
    if gates and inside:
        names = unique_names([*table.columns, *inside], [])
        table = pd.concat([table, pd.DataFrame(inside)], axis=1).set_axis(names, axis=1)
    return table


def verdict_of(outdir: Path, sample: str) -> Verdict:
    """Return what the atlas made of a sample. Refuse one that failed, or that the run lacks."""
    assignments = Assignments(path_of(outdir, "assignments"))
    if sample not in assignments.samples:
        raise _not_in_cohort(outdir, sample, assignments)
    verdict = assignments.of(sample)
    if verdict.failed:
        raise _failed(outdir, sample, verdict.failed)
    return verdict


def aligned_values(values: pd.DataFrame, verdict: Verdict) -> pd.DataFrame:
    """Return a sample's own markers, with those that the cohort has aligned to it."""
    if verdict.warp is None or verdict.order is None:
        return values
    X, present = values.to_numpy(np.float32, copy=True), verdict.order != ABSENT
    X[:, verdict.order[present]] = verdict.warp.values(X[:, verdict.order])[:, present]
    return pd.DataFrame(X, columns=values.columns)


def _membership(outdir: Path, sample: str, verdict: Verdict, events: int) -> Membership:
    if verdict.order is None:  # A control with channels of its own.
        return Membership(np.zeros(events, np.int32), [], {})
    path = path_of(outdir, "membership", sample)
    if path.is_file() and (stored := read_membership(path)):
        return stored
    atlas = read_atlas(path_of(outdir, "atlas"))
    if atlas.model:
        raise InputError(f"{path}: the sample has not been counted. Run Misty again to count it.")
    # Results of format 1 have no such file.
    transformed, labels = (path_of(outdir, name, sample) for name in ("transformed", "labels"))
    return decide_events(
        atlas, verdict, read_matched(transformed, labels, verdict.order)
    ).membership


def _not_in_cohort(outdir: Path, sample: str, assignments: Assignments) -> InputError:
    path = path_of(outdir, "summary", sample)
    if path.is_file() and isinstance(record := read_sample(path, SampleRecord), Failure):
        return _failed(outdir, sample, record.failed)
    hint = did_you_mean(sample, assignments.samples)
    return InputError(f"{outdir}: the run has no sample {sample!r}. {hint}")


def _failed(outdir: Path, sample: str, reason: str) -> InputError:
    return InputError(f"{outdir}: sample {sample!r} failed, so it has no populations: {reason}")


def _outdated(outdir: Path, sample: str) -> InputError:
    return InputError(
        f"{sample_folder(outdir, sample)}: the sample changed after the cohort's populations were "
        "built. Run Misty again to bring them up to date."
    )
