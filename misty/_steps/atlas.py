"""Build the cohort's populations from the samples' summaries, or map them onto a frozen atlas."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from misty._cohort.atlas.build import Mapped, build_atlas, reuse_atlas
from misty._cohort.atlas.cells import cell_columns
from misty._cohort.atlas.cohort import Cohort, read_cohort
from misty._cohort.atlas.members import call_roll
from misty._statistics.design import Samples
from misty._store.atlas_file import read_atlas, write_atlas
from misty._store.parquet import write_parquet

# Above this share of a sample, unassigned events are more than stragglers.
_MANY_UNASSIGNED = 0.05


def atlas(outdir: Path, *, samples: Samples, config: dict[str, Any]) -> None:
    frozen = read_atlas(Path(config["atlas"])) if config.get("atlas") else None
    roster = call_roll(outdir, samples, config, frozen)
    cohort = read_cohort(roster, frozen.landmarks if frozen else None)
    mapped = reuse_atlas(frozen, cohort, config) if frozen else build_atlas(roster, cohort, config)
    _warn_of_unassigned(cohort, mapped)

    folder, labels = outdir / "cohort", [channel["label"] for channel in roster.channels]
    write_atlas(folder / "atlas.parquet", mapped.atlas)
    cells = cell_columns(mapped.cells, cohort, labels, mapped.atlas.numbers)
    write_parquet(folder / "cells.parquet", cells)
    about = {
        "warnings": roster.warnings + mapped.warnings,
        "warps": {batch: warp._asdict() for batch, warp in cohort.warps.items()},
        "samples": {
            m.name: {"batch": m.batch, "order": m.order, "failed": m.failed, "warnings": m.warnings}
            for m in roster.members
        },
    }
    write_parquet(folder / "assignments.parquet", _assignments(cohort, mapped), about)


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
