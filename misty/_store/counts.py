"""What the count step stores of a sample, as rows of its bundle's files."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

from misty._records.counts import (
    CountedDraw,
    GateNode,
    MarkerLevels,
    Membership,
    SampleCut,
    SampleTally,
)
from misty._records.record import Frozen, from_plain
from misty._store.bundles import Bundle, Row
from misty._store.parquet import read_record
from misty._store.paths import path_of

_OPEN_AT_ONCE = 64


class _Bundled(Frozen, frozen=True):
    """The part of the assignments' record that says where each sample's counts lie."""

    bundles: dict[str, str] = {}


class _MembershipRecord(Frozen, frozen=True):
    nodes: list[GateNode]


class _TallyRecord(Frozen, frozen=True):
    events: int
    nodes: list[GateNode]
    cuts: list[SampleCut]


class _DrawRecord(Frozen, frozen=True):
    labels: list[str]
    paths: list[str]


def membership_row(membership: Membership) -> Row:
    population, nodes, inside = membership
    arrays = {
        "population": population.astype(np.min_scalar_type(population.max())),
        "inside": np.array([np.packbits(inside[node.path]) for node in nodes], np.uint8),
    }
    return Row(arrays, _MembershipRecord(nodes))


def tally_row(tally: SampleTally) -> Row:
    arrays = {"sizes": tally.sizes, "overlap": tally.overlap, "quantiles": tally.quantiles}
    return Row(arrays | tally.levels._asdict(), _TallyRecord(tally.events, tally.nodes, tally.cuts))


def draw_row(draw: CountedDraw) -> Row:
    arrays = {name: getattr(draw, name) for name in ("event", "weight", "kept", "population", "X")}
    arrays["inside"] = np.array(list(draw.inside.values()), bool)
    if draw.X is not draw.unaligned and not np.array_equal(draw.X, draw.unaligned, equal_nan=True):
        arrays["unaligned"] = draw.unaligned
    return Row(arrays, _DrawRecord(draw.labels, list(draw.inside)))


class Counts:
    """Reads the counts of a panel's samples. For one that was not counted, it gives None."""

    def __init__(self, outdir: Path, bundles: Mapping[str, str] | None = None) -> None:
        """`bundles` are the assignments', which are read if they are not given."""
        if bundles is None:
            bundles = read_record(path_of(outdir, "assignments"), _Bundled).bundles
        self._outdir, self._bundles = outdir, bundles

        @lru_cache(_OPEN_AT_ONCE)
        def opened(name: str, bundle: str) -> Bundle:
            return Bundle(path_of(outdir, name, bundle))

        self._opened = opened

    def path(self, name: str, sample: str) -> Path:
        return path_of(self._outdir, name, self._bundles.get(sample, sample))

    def membership(self, sample: str) -> Membership | None:
        if not (row := self._row("membership", sample)):
            return None
        nodes, population = (
            from_plain(row.record, _MembershipRecord).nodes,
            row.arrays["population"],
        )
        inside = {
            node.path: np.unpackbits(bits, count=len(population)).view(bool)
            for node, bits in zip(nodes, row.arrays["inside"], strict=True)
        }
        return Membership(population.astype(np.int32), nodes, inside)

    def tally(self, sample: str) -> SampleTally | None:
        if not (row := self._row("tally", sample)):
            return None
        arrays, record = row.arrays, from_plain(row.record, _TallyRecord)
        return SampleTally(
            events=record.events,
            sizes=arrays["sizes"],
            nodes=record.nodes,
            overlap=arrays["overlap"],
            levels=MarkerLevels(*(arrays[name] for name in MarkerLevels._fields)),
            quantiles=arrays["quantiles"],
            cuts=record.cuts,
        )

    def draw(self, sample: str, name: str = "draw") -> CountedDraw | None:
        """Return the draw for the plots, or with the name "parents" that for the subclusters."""
        if not (row := self._row(name, sample)):
            return None
        arrays, record = dict(row.arrays), from_plain(row.record, _DrawRecord)
        inside = dict(zip(record.paths, arrays.pop("inside"), strict=True))
        arrays.setdefault("unaligned", arrays["X"])
        return CountedDraw(labels=record.labels, inside=inside, **arrays)

    def _row(self, name: str, sample: str) -> Row | None:
        return self._opened(name, self._bundles.get(sample, sample)).row(sample)
