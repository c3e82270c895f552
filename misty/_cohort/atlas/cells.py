"""The draw of events that cuts, names and plots are made from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from misty._cohort.atlas.cohort import Cohort
from misty._cohort.phenotypes.profiles import GroupedDraw
from misty._cohort.summaries.pool import gather, pool_events
from misty._cohort.summaries.summary import DRAWN_PER_MICRO

_CELLS = 50_000


class DrawnCells(NamedTuple):
    sample: np.ndarray
    raw: np.ndarray  # Before batches were aligned.
    events: GroupedDraw


def draw_cells(
    cohort: Cohort, assigned: Sequence[np.ndarray], markers: int, seed: int
) -> DrawnCells:
    """Draw from every group, and from no control."""
    if not cohort.pooled:
        none, X = np.empty(0, int), np.empty((0, markers), np.float32)
        return DrawnCells(none, X, GroupedDraw(X, np.empty(0), none))
    strata, micros = assigned[: cohort.pooled], _CELLS // DRAWN_PER_MICRO
    pool = pool_events(cohort.outlines, cohort.raw_draws, strata, micros=micros, seed=seed)
    sample, aligned = pool.sample[pool.source], pool.X.copy()
    batches = np.array([member.batch for member in cohort.members])
    for batch, warp in cohort.warps.items():
        rows = (batches == batch)[sample]
        aligned[rows] = warp.values(pool.X[rows])
    return DrawnCells(
        sample, pool.X, GroupedDraw(aligned, pool.weight, gather(strata, pool)[pool.source])
    )


def cell_columns(
    cells: DrawnCells, cohort: Cohort, labels: Sequence[str], numbers: np.ndarray
) -> dict[str, Any]:
    X, weight, group = cells.events
    columns = {
        "sample": pa.array([m.name for m in cohort.members], pa.string()).take(cells.sample),
        "batch": pa.array([m.batch for m in cohort.members], pa.string()).take(cells.sample),
        "population": numbers[group],
        "weight": weight,
        **dict(zip(labels, X.T, strict=True)),
    }
    if cohort.warps:
        columns |= {f"raw:{label}": x for label, x in zip(labels, cells.raw.T, strict=True)}
    return columns
