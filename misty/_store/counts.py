"""The files of the count step. A sample that could not be counted has them with no rows."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
from msgspec.structs import replace

from misty._records.counts import (
    CountedDraw,
    GateNode,
    MarkerLevels,
    Membership,
    SampleCut,
    SampleTally,
)
from misty._records.record import Frozen
from misty._store.parquet import read_record, read_table, write_parquet


class _Shaped(Frozen, frozen=True):
    """The record of a table with one row, whose cells hold arrays of these types and shapes."""

    layouts: dict[str, tuple[str, tuple[int, ...]]] = {}


class _MembershipRecord(_Shaped, frozen=True, kw_only=True):
    nodes: list[GateNode]


class _TallyRecord(_Shaped, frozen=True, kw_only=True):
    events: int
    nodes: list[GateNode]
    cuts: list[SampleCut]


class _DrawRecord(_Shaped, frozen=True, kw_only=True):
    labels: list[str]
    paths: list[str]


def write_membership(path: Path, membership: Membership) -> None:
    population, nodes, inside = membership
    arrays = {
        "population": population.astype(np.min_scalar_type(population.max())),
        "inside": np.array([np.packbits(inside[node.path]) for node in nodes], np.uint8),
    }
    _write_arrays(path, arrays, _MembershipRecord(nodes=nodes))


def read_membership(path: Path) -> Membership | None:
    """Return where each of a sample's events belongs, or None if it was not counted."""
    if not (arrays := _read_arrays(path)):
        return None
    nodes, population = read_record(path, _MembershipRecord).nodes, arrays["population"]
    inside = {
        node.path: np.unpackbits(bits, count=len(population)).view(bool)
        for node, bits in zip(nodes, arrays["inside"], strict=True)
    }
    return Membership(population.astype(np.int32), nodes, inside)


def write_tally(path: Path, tally: SampleTally) -> None:
    arrays = {"sizes": tally.sizes, "overlap": tally.overlap, "quantiles": tally.quantiles}
    record = _TallyRecord(events=tally.events, nodes=tally.nodes, cuts=tally.cuts)
    _write_arrays(path, arrays | tally.levels._asdict(), record)


def read_tally(path: Path) -> SampleTally | None:
    """Return a sample's tally, or None if it was not counted."""
    if not (arrays := _read_arrays(path)):
        return None
    record = read_record(path, _TallyRecord)
    return SampleTally(
        events=record.events,
        sizes=arrays["sizes"],
        nodes=record.nodes,
        overlap=arrays["overlap"],
        levels=MarkerLevels(*(arrays[name] for name in MarkerLevels._fields)),
        quantiles=arrays["quantiles"],
        cuts=record.cuts,
    )


def write_draw(path: Path, draw: CountedDraw) -> None:
    arrays = {name: getattr(draw, name) for name in ("event", "weight", "kept", "population", "X")}
    arrays["inside"] = np.array(list(draw.inside.values()), bool)
    if not np.array_equal(draw.X, draw.unaligned, equal_nan=True):
        arrays["unaligned"] = draw.unaligned
    _write_arrays(path, arrays, _DrawRecord(labels=draw.labels, paths=list(draw.inside)))


def read_draw(path: Path) -> CountedDraw | None:
    """Return a sample's draw, or None if it was not counted."""
    if not (arrays := _read_arrays(path)):
        return None
    record = read_record(path, _DrawRecord)
    inside = dict(zip(record.paths, arrays.pop("inside"), strict=True))
    arrays.setdefault("unaligned", arrays["X"])
    return CountedDraw(labels=record.labels, inside=inside, **arrays)


def write_uncounted(*paths: Path) -> None:
    for path in paths:
        write_parquet(path, {})


def _write_arrays(path: Path, arrays: Mapping[str, np.ndarray], record: _Shaped) -> None:
    columns = {
        name: pa.array([array.tobytes()], pa.large_binary()) for name, array in arrays.items()
    }
    layouts = {name: (array.dtype.str, array.shape) for name, array in arrays.items()}
    write_parquet(path, columns, replace(record, layouts=layouts))


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    layouts, table = read_record(path, _Shaped).layouts, read_table(path)
    return {
        name: np.frombuffer(table[name][0].as_buffer(), kind).reshape(shape).copy()
        for name, (kind, shape) in layouts.items()
    }
