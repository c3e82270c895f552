"""Read a sample's events on the cohort's markers."""

from pathlib import Path

import numpy as np

from misty._channels.panels import ABSENT
from misty._cohort.counting.events import MatchedEvents
from misty._records.preparation import Prepared
from misty._store.parquet import read_record, read_table
from misty._store.values import with_values

_COLUMNS_AT_ONCE = 4  # Few enough that reading needs little memory beyond the result.


def read_matched(transformed: Path, labels: Path, order: np.ndarray) -> MatchedEvents:
    """`order` has the sample's column for each of the cohort's."""
    own = [channel.label for channel in read_record(transformed, Prepared).channels]
    micro = read_table(labels, ["micro"])["micro"].to_numpy()
    X = np.empty((len(micro), len(order)), np.float32, order="F")
    X[:, order == ABSENT] = np.nan
    present = np.flatnonzero(order != ABSENT)
    values = with_values(transformed)
    for start in range(0, len(present), _COLUMNS_AT_ONCE):
        markers = present[start : start + _COLUMNS_AT_ONCE]
        table = read_table(values, [own[column] for column in order[markers]])
        for marker, column in zip(markers, table.columns, strict=True):
            X[:, marker] = column.to_numpy()
    return MatchedEvents(X, micro)
