"""Build the cohort's populations from the samples' summaries, or map them onto a frozen atlas."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from misty._cohort.atlas.build import Mapped, build_atlas, reuse_atlas
from misty._cohort.atlas.cells import cell_columns
from misty._cohort.atlas.cohort import Cohort, read_cohort
from misty._cohort.atlas.members import Roster, match_samples
from misty._cohort.batches.anchors import marked_anchors
from misty._cohort.phenotypes.cut_table import CUT_COLUMNS, cut_rows
from misty._records.atlas import AtlasSettings
from misty._records.preparation import Prepared
from misty._records.sample import Failure
from misty._records.sheet import Sheet, SheetRow
from misty._store.assignments import Admission, AssignmentsRecord, StoredWarp
from misty._store.atlas_file import read_atlas, write_atlas
from misty._store.parquet import read_record, read_sample, read_table, write_parquet, write_result
from misty._store.paths import path_of

# Above this share of a sample, unassigned events are more than stragglers.
_MANY_UNASSIGNED = 0.05


def atlas(
    outdir: Path,
    atlas: Path,
    assignments: Path,
    cells: Path,
    cuts: Path,
    *,
    settings: AtlasSettings,
) -> None:
    def read_summary(sample: str, columns: Sequence[str]) -> pa.Table:
        return read_table(path_of(outdir, "summary", sample), columns)

    frozen = read_atlas(settings.atlas) if settings.atlas else None
    roster = match_samples(_clustered(outdir, settings.atlas_sheet), settings, frozen, read_summary)
    anchors = marked_anchors(settings.atlas_sheet, settings.anchor)
    landmarks, reference = (frozen.landmarks, frozen.reference) if frozen else (None, None)
    cohort = read_cohort(roster, landmarks, read_summary, reference, anchors)
    if frozen:
        mapped = reuse_atlas(frozen, cohort, settings)
    else:
        mapped = build_atlas(roster, cohort, settings, mass=_is_mass(outdir, cohort))
    _warn_of_unassigned(cohort, mapped)

    labels = [channel.label for channel in roster.channels]
    write_atlas(atlas, mapped.atlas)
    write_parquet(cells, cell_columns(mapped.cells, cohort, labels, mapped.atlas.numbers))
    record = _record(roster, cohort, mapped, settings.bundle_of)
    write_parquet(assignments, _assignments(cohort, mapped), record)
    rows = cut_rows(mapped.atlas.hierarchy, roster.channels)
    write_result(cuts, pd.DataFrame(rows, columns=CUT_COLUMNS))


def _clustered(outdir: Path, sheet: Sheet) -> Iterator[tuple[SheetRow, Prepared]]:
    for row in sheet.rows:
        record = read_sample(path_of(outdir, "summary", row.sample), Prepared)
        if not isinstance(record, Failure):
            yield row, record


def _is_mass(outdir: Path, cohort: Cohort) -> bool:
    paths = [path_of(outdir, "summary", member.name) for member in cohort.members[:1]]
    return any(read_record(path, Prepared).instrument.kind == "mass" for path in paths)


def _record(
    roster: Roster, cohort: Cohort, mapped: Mapped, bundles: dict[str, str]
) -> AssignmentsRecord:
    warps = {
        batch: StoredWarp(warp.knots.tolist(), warp.shifts.tolist())
        for batch, warp in cohort.warps.items()
    }
    admissions = {
        member.name: Admission(
            batch=member.batch,
            order=None if member.order is None else member.order.tolist(),
            failed=member.failed,
            warnings=member.warnings,
        )
        for member in roster.members
    }
    return AssignmentsRecord(roster.warnings + mapped.warnings, warps, admissions, bundles)


def _warn_of_unassigned(cohort: Cohort, mapped: Mapped) -> None:
    for member, outline, group in zip(
        cohort.members, cohort.outlines, mapped.assigned, strict=True
    ):
        share = np.average(group == 0, weights=outline.events)
        if share > _MANY_UNASSIGNED and not member.control:
            member.warnings.append(
                f"{share:.0%} of the events fit no population of the atlas, and are unassigned. "
                "Look for a new population on the sample's page, or for a shift that 'batch' mends."
            )


def _assignments(cohort: Cohort, mapped: Mapped) -> dict[str, Any]:
    """Return a row for each micro-cluster that lies in a cluster, by sample name."""
    by_name = sorted(range(len(cohort.members)), key=lambda i: cohort.members[i].name)
    outlines = [cohort.outlines[i] for i in by_name]
    sample = np.repeat(np.arange(len(by_name), dtype=np.int32), [len(o.micro) for o in outlines])
    names = pa.array([cohort.members[i].name for i in by_name], pa.string())

    def joined(parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([np.empty(0, np.int32), *parts])

    return {
        "sample": pa.DictionaryArray.from_arrays(sample, names),
        "micro": joined([outline.micro for outline in outlines]) + 1,
        "cluster": joined([outline.owner for outline in outlines]) + 1,
        "population": mapped.atlas.numbers[joined([mapped.assigned[i] for i in by_name])],
        "events": joined([outline.events for outline in outlines]),
    }
