"""Give each event of a sample its population and its gates, and tally them."""

from dataclasses import replace
from pathlib import Path

from misty._cohort.counting.events import DecidedSample, decide_events
from misty._cohort.counting.hierarchy import with_gates
from misty._cohort.counting.subclusters import with_subclusters
from misty._cohort.counting.tally import draw_for_plots, tally_events
from misty._records.counts import CountSettings
from misty._records.subclusters import SubclustersRecord
from misty._store.assignments import Assignments
from misty._store.atlas_file import read_atlas
from misty._store.counts import write_draw, write_membership, write_tally, write_uncounted
from misty._store.gated import read_gated
from misty._store.matched import read_matched
from misty._store.parquet import read_record


def count(
    transformed: Path,
    labels: Path,
    atlas: Path,
    assignments: Path,
    membership: Path,
    tally: Path,
    draw: Path,
    gates: Path | None = None,
    subclusters: Path | None = None,
    *,
    settings: CountSettings,
) -> None:
    sample = decide_sample(transformed, labels, atlas, assignments, gates, settings)
    if sample is None:
        write_uncounted(membership, tally, draw)
        return
    for found in read_record(subclusters, SubclustersRecord).found if subclusters else []:
        sample = sample._replace(membership=with_subclusters(sample, found))
    write_membership(membership, sample.membership)
    write_tally(tally, tally_events(sample))
    write_draw(draw, draw_for_plots(sample, settings.seed))


def decide_sample(
    transformed: Path,
    labels: Path,
    atlas: Path,
    assignments: Path,
    gates: Path | None,
    settings: CountSettings,
) -> DecidedSample | None:
    """Return a sample's decided events, or None if it failed or does not match the cohort."""
    assigned = Assignments(assignments, only=settings.sample)
    verdict = assigned.of(settings.sample) if settings.sample in assigned.samples else None
    if verdict is None or verdict.order is None:
        return None
    fitted = read_atlas(atlas)
    if len(assigned.samples) == 1 and not settings.frozen_basis:
        fitted = replace(fitted, model=None)  # A lone sample's populations are its own clusters.
    sample = decide_events(fitted, verdict, read_matched(transformed, labels, verdict.order))
    if gates is None:
        return sample
    record, inside = read_gated(gates)
    inside |= {
        n.path: inside[n.path] & sample.events.kept for n in record.nodes if not n.all_events
    }
    return sample._replace(membership=with_gates(sample.membership, record.nodes, inside))
