"""A sample's `gates.parquet`: which of the lab's gates each event of the file is in."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from misty._records.gated import GatedSample
from misty._store.parquet import read_record, read_table, write_parquet


def write_gated(path: Path, record: GatedSample, inside: Mapping[str, np.ndarray]) -> None:
    write_parquet(path, {node.path: inside[node.path] for node in record.nodes}, record)


def read_gated(path: Path) -> tuple[GatedSample, dict[str, np.ndarray]]:
    """Return the record, and a mask for each of its nodes."""
    record, table = read_record(path, GatedSample), read_table(path)
    return record, {node.path: table[node.path].to_numpy() for node in record.nodes}
