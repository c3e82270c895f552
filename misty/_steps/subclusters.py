"""Cluster again inside the parents that `subclusters` names: draw their events, and fit them."""

from pathlib import Path

import numpy as np

from misty._base.errors import InputError
from misty._cohort.counting.subclusters import (
    DRAWN_OF_PARENT,
    ParentPool,
    add_to_pool,
    fit_subclusters,
    parent_masks,
)
from misty._cohort.counting.tally import draw_events
from misty._records.subclusters import ParentDrawSettings, SubclusterSettings, SubclustersRecord
from misty._steps.count import decide_sample
from misty._store.atlas_file import read_atlas
from misty._store.counts import read_draw, write_draw, write_uncounted
from misty._store.parquet import write_parquet
from misty._store.paths import path_of


def draw_parents(
    transformed: Path,
    labels: Path,
    atlas: Path,
    assignments: Path,
    parents: Path,
    gates: Path | None = None,
    *,
    settings: ParentDrawSettings,
) -> None:
    sample = decide_sample(transformed, labels, atlas, assignments, gates, settings)
    if sample is None:
        write_uncounted(parents)
        return
    population, _, inside = sample.membership
    quotas = [
        (np.flatnonzero(mask & sample.events.kept), DRAWN_OF_PARENT)
        for name in settings.parents
        for mask in parent_masks(name, population, inside, sample.atlas).values()
    ]
    write_draw(parents, draw_events(sample, quotas, settings.seed))


def subclusters(
    outdir: Path, atlas: Path, subclusters: Path, *, settings: SubclusterSettings
) -> None:
    fitted = read_atlas(atlas)
    samples = [row.sample for row in settings.atlas_sheet.rows if not row.is_control]
    pools = {name: ParentPool([], [], set()) for name in settings.subclusters}
    paths: set[str] = set()
    for sample in samples:
        if draw := read_draw(path_of(outdir, "parents", sample)):
            paths.update(draw.inside)
            for name, pool in pools.items():
                add_to_pool(pool, name, draw, fitted, len(samples))
    found, warnings = [], []
    for name, spec in settings.subclusters.items():
        try:
            found.append(fit_subclusters(name, spec, pools[name], paths, fitted, settings.seed))
        except InputError as error:
            warnings.append(f"subclusters: {name!r} was not clustered again: {error}")
            continue
        if len(found[-1].names) == 1 and not spec.clusters:
            warnings.append(
                f"subclusters: no valley parts the events of {name!r} on these markers. "
                "To part them anyway, give the entry a number of `clusters`."
            )
    write_parquet(subclusters, {}, SubclustersRecord(found, warnings))
