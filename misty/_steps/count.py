"""Give each event of a sample its population and its gates, and tally them."""

from dataclasses import replace
from pathlib import Path

from misty._cohort.counting.events import decide_events
from misty._cohort.counting.tally import draw_for_plots, tally_events
from misty._records.counts import CountSettings
from misty._store.assignments import Assignments
from misty._store.atlas_file import read_atlas
from misty._store.counts import write_draw, write_membership, write_tally, write_uncounted
from misty._store.matched import read_matched


def count(
    transformed: Path,
    labels: Path,
    atlas: Path,
    assignments: Path,
    membership: Path,
    tally: Path,
    draw: Path,
    *,
    settings: CountSettings,
) -> None:
    assigned = Assignments(assignments)
    verdict = assigned.of(settings.sample) if settings.sample in assigned.samples else None
    if verdict is None or verdict.order is None:
        write_uncounted(membership, tally, draw)
        return
    fitted, events = read_atlas(atlas), read_matched(transformed, labels, verdict.order)
    if len(assigned.samples) == 1 and not settings.frozen_basis:
        fitted = replace(fitted, model=None)  # A lone sample's populations are its own clusters.
    decided = decide_events(fitted, verdict, events)
    markers = [channel.label for channel in fitted.channels]
    write_membership(membership, decided.membership)
    write_tally(tally, tally_events(events, decided, len(fitted.populations), verdict.warp))
    write_draw(
        draw, draw_for_plots(events, decided.membership, markers, verdict.warp, settings.seed)
    )
