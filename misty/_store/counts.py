"""The files of the count step. A sample that could not be counted has them with no rows."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from misty._records.counts import (
    CountedDraw,
    GateNode,
    MarkerLevels,
    Membership,
    SampleCut,
    SampleTally,
)
from misty._store.parquet import About, read_about, read_table, write_parquet


def write_membership(
    path: Path,
    nodes: Sequence[GateNode],
    inside: Mapping[str, np.ndarray],
    population: np.ndarray | None = None,
    about: About | None = None,
) -> None:
    """Store a mask for each node, and the populations if they are known."""
    columns = {f"gate_{number}": inside[node.path] for number, node in enumerate(nodes)}
    if population is not None:
        columns["population"] = population
    write_parquet(path, columns, {**(about or {}), "nodes": msgspec.to_builtins(list(nodes))})


def read_membership(path: Path, *, gates: bool = True) -> Membership:
    """Return what `write_membership` stored: with no nodes if `gates` is false."""
    nodes = msgspec.convert(read_about(path).get("nodes", []), list[GateNode]) if gates else []
    table = read_table(path, None if gates else ["population"])
    inside = {node.path: table[f"gate_{number}"].to_numpy() for number, node in enumerate(nodes)}
    if "population" in table.column_names:
        return Membership(table["population"].to_numpy(), nodes, inside)
    return Membership(np.zeros(len(table), np.int32), nodes, inside)


def write_tally(path: Path, tally: SampleTally) -> None:
    arrays = {"sizes": tally.sizes, "overlap": tally.overlap, "quantiles": tally.quantiles}
    about = {"events": tally.events, "nodes": tally.nodes, "cuts": tally.cuts}
    write_arrays(path, arrays | tally.levels._asdict(), about)


def read_tally(path: Path) -> SampleTally | None:
    """Return a sample's tally, or None if it was not counted."""
    arrays, about = read_arrays(path)
    if not arrays:
        return None
    return SampleTally(
        events=about["events"],
        sizes=arrays["sizes"],
        nodes=msgspec.convert(about["nodes"], list[GateNode]),
        overlap=arrays["overlap"],
        levels=MarkerLevels(*(arrays[name] for name in MarkerLevels._fields)),
        quantiles=arrays["quantiles"],
        cuts=msgspec.convert(about["cuts"], list[SampleCut]),
    )


def write_draw(path: Path, draw: CountedDraw) -> None:
    arrays = {name: getattr(draw, name) for name in ("event", "weight", "kept", "population", "X")}
    arrays["inside"] = np.array(list(draw.inside.values()), bool)
    if not np.array_equal(draw.X, draw.unaligned, equal_nan=True):
        arrays["unaligned"] = draw.unaligned
    write_arrays(path, arrays, {"labels": draw.labels, "paths": list(draw.inside)})


def read_draw(path: Path) -> CountedDraw | None:
    """Return a sample's draw, or None if it was not counted."""
    arrays, about = read_arrays(path)
    if not arrays:
        return None
    inside = dict(zip(about["paths"], arrays.pop("inside"), strict=True))
    arrays.setdefault("unaligned", arrays["X"])
    return CountedDraw(labels=about["labels"], inside=inside, **arrays)


def write_arrays(path: Path, arrays: Mapping[str, np.ndarray], about: Mapping[str, Any]) -> None:
    """Store arrays of any shapes as one row of lists."""
    columns = {
        name: pa.ListArray.from_arrays([0, array.size], array.ravel())
        for name, array in arrays.items()
    }
    shapes = {name: array.shape for name, array in arrays.items()}
    write_parquet(path, columns, {**msgspec.to_builtins(about), "shapes": shapes})


def read_arrays(path: Path) -> tuple[dict[str, np.ndarray], About]:
    """Return what `write_arrays` stored, and the file's record."""
    about, table = read_about(path), read_table(path)
    arrays = {
        name: table[name][0].values.to_numpy(zero_copy_only=False).reshape(shape)
        for name, shape in about.get("shapes", {}).items()
    }
    return arrays, about
