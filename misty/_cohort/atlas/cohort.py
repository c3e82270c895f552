"""The admitted samples in memory: their outlines, with batches aligned."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from misty._cohort.atlas.members import Member, Roster
from misty._cohort.batches.warps import Warp, fit_warp, representatives
from misty._cohort.summaries.micros import (
    DRAW_COLUMNS,
    OUTLINE_COLUMNS,
    Clusters,
    Outline,
    draws,
    outline,
)
from misty._numerics.units import unit_scales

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


def read_cohort(roster: Roster, landmarks: list[Clusters] | None, read: SummaryReader) -> Cohort:
    """Read the outlines, and align batches to the landmarks, or else to the largest batch."""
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
    batches = defaultdict(list)
    for member, sample in pairs:
        if not member.control:
            batches[member.batch].append(sample)
    if landmarks is None:
        landmarks = representatives(max(batches.values(), key=len, default=[]))
    warps = {
        batch: fit_warp(ours, landmarks, _scales(landmarks, clustered))
        for batch, samples in sorted(batches.items())
        if batch and not _same(ours := representatives(samples), landmarks)
    }
    for place, (member, sample) in enumerate(pairs):
        if member.batch in warps:
            pairs[place] = member, warps[member.batch].outline(sample)
    pooled = sum(map(len, batches.values()))
    return Cohort(
        [m for m, _ in pairs], [sample for _, sample in pairs], pooled, warps, landmarks, read
    )


def _scales(samples: Sequence[Clusters], clustered: int) -> np.ndarray:
    rims = [centre + side * spread for _, centre, spread, _ in samples for side in (-2, 2)]
    return unit_scales(np.concatenate(rims)[:, :clustered].astype(np.float32))


def _same(ours: Sequence[Clusters], theirs: Sequence[Clusters]) -> bool:
    return len(ours) == len(theirs) and all(
        np.array_equal(a.centre, b.centre, equal_nan=True)
        for a, b in zip(ours, theirs, strict=True)
    )
