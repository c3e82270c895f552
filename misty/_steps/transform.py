"""Compensate, check, gate and transform one sample's events."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._prepare.events import REASONS
from misty._prepare.preparation import TransformSettings, prepare
from misty._store.parquet import read_about, read_table, write_parquet

_COLUMNS_AT_ONCE = 8  # Few enough that reading needs little memory beyond the result.


def transform(
    events: Path,
    transformed: Path,
    *,
    panel: Sequence[Mapping[str, Any]] | None,
    channels: Sequence[str] | None,
    compensation: str | Mapping[str, Any],
    transform: str | Mapping[str, Any],
    qc: bool | Mapping[str, bool],
    gates: Sequence[Mapping[str, Any]] | None,
) -> None:
    about = read_about(events)
    settings = TransformSettings(panel, channels, compensation, transform, qc, gates or ())
    try:
        columns, reasons, record = prepare(about, partial(_read_columns, events), settings)
    except InputError as error:
        raise InputError(f"{about['file']}: {error}") from None
    del about["keywords"]
    excluded = pd.Categorical.from_codes(reasons, ["", *REASONS])
    write_parquet(transformed, {"excluded": excluded, **columns}, about | record)


def _read_columns(events: Path, names: Sequence[str]) -> Iterator[np.ndarray]:
    for start in range(0, len(names), _COLUMNS_AT_ONCE):
        for column in read_table(events, names[start : start + _COLUMNS_AT_ONCE]).columns:
            yield column.to_numpy()
