"""Compensate, check, gate and transform one sample's events."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._prepare.events import REASONS
from misty._prepare.preparation import prepare
from misty._records.preparation import TransformSettings
from misty._records.source import Source
from misty._store.parquet import read_record, read_table, write_parquet

_COLUMNS_AT_ONCE = 8  # Few enough that reading needs little memory beyond the result.


def transform(events: Path, transformed: Path, *, settings: TransformSettings) -> None:
    source = read_record(events, Source)
    try:
        columns, reasons, record = prepare(source, partial(_read_columns, events), settings)
    except InputError as error:
        raise InputError(f"{source.file}: {error}") from None
    excluded = pd.Categorical.from_codes(reasons, ["", *REASONS])
    write_parquet(transformed, {"excluded": excluded, **columns}, record)


def _read_columns(events: Path, names: Sequence[str]) -> Iterator[np.ndarray]:
    for start in range(0, len(names), _COLUMNS_AT_ONCE):
        for column in read_table(events, names[start : start + _COLUMNS_AT_ONCE]).columns:
            yield column.to_numpy()
