"""A file with arrays of several samples, each in a row that is written and read by itself."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from misty._records.record import Frozen, to_plain
from misty._store.parquet import open_parquet, record_of, writing_parquet

_SCHEMA = pa.schema([("record", pa.string()), ("arrays", pa.large_binary())])

#: Each array's type and shape, in the order in which they are stored.
_Layouts = dict[str, tuple[str, tuple[int, ...]]]


class Row(NamedTuple):
    arrays: Mapping[str, np.ndarray]
    record: Any  # A record when it is written, and plain values when it is read.


class _BundleRecord(Frozen, frozen=True):
    samples: list[str]


@contextmanager
def writing_bundle(path: Path, samples: Sequence[str]) -> Iterator[Callable[[Row | None], None]]:
    """Yield a function to call once for each of the samples, in turn. None leaves its row empty."""
    with writing_parquet(path, _SCHEMA, _BundleRecord(list(samples))) as writer:

        def write(row: Row | None) -> None:
            record = data = None
            if row:
                layouts = {name: (each.dtype.str, each.shape) for name, each in row.arrays.items()}
                record = json.dumps(to_plain(row.record) | {"layouts": layouts})
                data = b"".join(each.tobytes() for each in row.arrays.values())
            writer.write_table(pa.table([[record], [data]], schema=_SCHEMA))

        yield write


class Bundle:
    def __init__(self, path: Path) -> None:
        self._file = open_parquet(path)
        self._record = record_of(self._file)
        self._places = {name: row for row, name in enumerate(self._record.get("samples", []))}

    def row(self, sample: str) -> Row | None:
        if self._record["format_version"] == 2:
            return self._only_row()
        if sample not in self._places:
            return None
        table = self._file.read_row_group(self._places[sample], use_threads=False)
        if (text := table["record"][0].as_py()) is None:
            return None
        record = json.loads(text)
        return Row(_arrays(table["arrays"][0].as_buffer(), record["layouts"]), record)

    def _only_row(self) -> Row | None:
        """Format 2 has a file for each sample, and in it a column for each array."""
        if not (layouts := self._record.get("layouts")):
            return None
        table = self._file.read(use_threads=False)
        data = b"".join(table[name][0].as_py() for name in layouts)
        return Row(_arrays(data, layouts), self._record)


def _arrays(data: bytes, layouts: _Layouts) -> dict[str, np.ndarray]:
    arrays, start = {}, 0
    for name, (kind, shape) in layouts.items():
        arrays[name] = np.frombuffer(data, kind, prod(shape), start).reshape(shape).copy()
        start += arrays[name].nbytes
    return arrays
