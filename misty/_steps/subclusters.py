"""Cluster again inside the parents that `subclusters` names: draw their events, and fit them."""

from pathlib import Path

import numpy as np

from misty._base.errors import InputError
from misty._cohort.counting.events import DecidedSample
from misty._cohort.counting.subclusters import (
    DRAWN_OF_PARENT,
    ParentPool,
    add_to_pool,
    fit_subclusters,
    parent_masks,
)
from misty._cohort.counting.tally import draw_events
from misty._records.counts import CountedDraw
from misty._records.subclusters import ParentDrawSettings, SubclusterSettings, SubclustersRecord
from misty._steps.count import decide_samples
from misty._store.atlas_file import read_atlas
from misty._store.bundles import writing_bundle
from misty._store.counts import Counts, draw_row
from misty._store.parquet import write_parquet


def draw_parents(
    outdir: Path, atlas: Path, assignments: Path, parents: Path, *, settings: ParentDrawSettings
) -> None:
    with writing_bundle(parents, settings.bundle) as add:
        for sample in decide_samples(outdir, atlas, assignments, settings):
            add(None if sample is None else draw_row(_drawn(sample, settings)))


def _drawn(sample: DecidedSample, settings: ParentDrawSettings) -> CountedDraw:
    population, _, inside = sample.membership
    quotas = [
        (np.flatnonzero(mask & sample.events.kept), DRAWN_OF_PARENT)
        for name in settings.parents
        for mask in parent_masks(name, population, inside, sample.atlas).values()
    ]
    return draw_events(sample, quotas, settings.seed)


def subclusters(
    outdir: Path, atlas: Path, subclusters: Path, *, settings: SubclusterSettings
) -> None:
    fitted, counts = read_atlas(atlas), Counts(outdir)
    samples = [row.sample for row in settings.atlas_sheet.rows if not row.is_control]
    pools = {name: ParentPool([], [], set()) for name in settings.subclusters}
    paths: set[str] = set()
    for sample in samples:
        if draw := counts.draw(sample, "parents"):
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
