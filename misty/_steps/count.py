"""Give each event of a bundle's samples its population and its gates, and tally them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from misty._cohort.atlas.model import Atlas
from misty._cohort.counting.events import DecidedSample, decide_events
from misty._cohort.counting.hierarchy import with_gates
from misty._cohort.counting.subclusters import with_subclusters
from misty._cohort.counting.tally import draw_for_plots, tally_events
from misty._cohort.counting.verdict import Verdict
from misty._records.counts import CountSettings
from misty._records.subclusters import SubclustersRecord
from misty._store.assignments import Assignments
from misty._store.atlas_file import read_atlas
from misty._store.bundles import writing_bundle
from misty._store.counts import draw_row, membership_row, tally_row
from misty._store.gated import read_gated
from misty._store.matched import read_matched
from misty._store.parquet import read_record
from misty._store.paths import path_of


def count(
    outdir: Path,
    atlas: Path,
    assignments: Path,
    membership: Path,
    tally: Path,
    draw: Path,
    subclusters: Path | None = None,
    *,
    settings: CountSettings,
) -> None:
    splits = read_record(subclusters, SubclustersRecord).found if subclusters else []
    with (
        writing_bundle(membership, settings.bundle) as add_membership,
        writing_bundle(tally, settings.bundle) as add_tally,
        writing_bundle(draw, settings.bundle) as add_draw,
    ):
        for sample in decide_samples(outdir, atlas, assignments, settings):
            for split in splits:
                sample = sample and sample._replace(membership=with_subclusters(sample, split))
            add_membership(None if sample is None else membership_row(sample.membership))
            add_tally(None if sample is None else tally_row(tally_events(sample)))
            add_draw(None if sample is None else draw_row(draw_for_plots(sample, settings.seed)))


def decide_samples(
    outdir: Path, atlas: Path, assignments: Path, settings: CountSettings
) -> Iterator[DecidedSample | None]:
    """Yield each sample's decided events, or None if it failed or does not match the cohort."""
    assigned, fitted = Assignments(assignments, only=settings.bundle), read_atlas(atlas)
    if len(assigned.samples) == 1 and not settings.frozen_basis:
        fitted = replace(fitted, model=None)  # A lone sample's populations are its own clusters.
    for name in settings.bundle:
        verdict = assigned.of(name) if name in assigned.samples else None
        yield None if verdict is None else _decided(outdir, name, fitted, verdict, settings)


def _decided(
    outdir: Path, name: str, atlas: Atlas, verdict: Verdict, settings: CountSettings
) -> DecidedSample | None:
    if verdict.order is None:
        return None
    transformed, labels = (path_of(outdir, file, name) for file in ("transformed", "labels"))
    sample = decide_events(atlas, verdict, read_matched(transformed, labels, verdict.order))
    if not settings.has_gating:
        return sample
    record, inside = read_gated(path_of(outdir, "gates", name))
    inside |= {
        n.path: inside[n.path] & sample.events.kept for n in record.nodes if not n.all_events
    }
    return sample._replace(membership=with_gates(sample.membership, record.nodes, inside))
