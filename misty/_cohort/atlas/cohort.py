"""The admitted samples in memory: their outlines, with batches aligned."""

import zlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from misty._cohort.atlas.members import Member, Roster
from misty._cohort.batches.alignment import BatchSample, Reference, align_batches
from misty._cohort.batches.warps import Warp
from misty._cohort.summaries.micros import (
    DRAW_COLUMNS,
    EVEN_COLUMNS,
    OUTLINE_COLUMNS,
    Clusters,
    Outline,
    draws,
    even_events,
    outline,
)

#: Returns some columns of a sample's summary, given its name.
SummaryReader = Callable[[str, Sequence[str]], pa.Table]


@dataclass
class Cohort:
    """The `pooled` samples, which shape the atlas, come first, and then the controls."""

    members: list[Member]
    outlines: list[Outline]
    pooled: int
    warps: dict[str, Warp]  # By batch, for those that move.
    landmarks: list[Clusters]
    read: SummaryReader
    reference: Reference | None = None

    def raw_draws(self, sample: int, rows: np.ndarray) -> list[np.ndarray]:
        member = self.members[sample]
        assert member.order is not None
        return draws(self.read(member.name, DRAW_COLUMNS), member.order, rows)

    def aligned_draws(self, sample: int, rows: np.ndarray) -> list[np.ndarray]:
        blocks = self.raw_draws(sample, rows)
        if (warp := self.warps.get(self.members[sample].batch)) is None:
            return blocks
        ends = np.cumsum([len(block) for block in blocks])
        return np.split(warp.values(np.concatenate(blocks)), ends[:-1])


def read_cohort(
    roster: Roster,
    landmarks: list[Clusters] | None,
    read: SummaryReader,
    reference: Reference | None = None,
    anchors: Collection[str] = (),
) -> Cohort:
    """Read the outlines, and align batches to a frozen atlas's landmarks, or to each other."""
    clustered = sum(channel.clustered for channel in roster.channels)
    pairs = [
        (member, outline(read(member.name, OUTLINE_COLUMNS), member.order, clustered))
        for member in roster.members
        if member.order is not None
    ]
    # In an order given by their contents, not even the samples' names can change the result.
    pairs = sorted(
        (pair for pair in pairs if len(pair[1].micro)),
        key=lambda pair: (pair[0].control, zlib.crc32(pair[1].mean.tobytes())),
    )

    def events(member: Member) -> np.ndarray:
        assert member.order is not None
        return even_events(read(member.name, EVEN_COLUMNS), member.order)

    samples = [
        BatchSample(m.batch, m.control, m.name in anchors, sample.clusters, partial(events, m))
        for m, sample in pairs
    ]
    labels = [channel.label for channel in roster.channels]
    frozen = None if landmarks is None else (landmarks, reference)
    aligned = align_batches(samples, labels, clustered, frozen, anchored=bool(anchors))
    roster.warnings.extend(aligned.warnings)
    warps = aligned.warps
    return Cohort(
        members=[member for member, _ in pairs],
        outlines=[warps[m.batch].outline(one) if m.batch in warps else one for m, one in pairs],
        pooled=sum(not member.control for member, _ in pairs),
        warps=warps,
        landmarks=aligned.landmarks,
        read=read,
        reference=aligned.reference,
    )
