"""Read a sample's events on the cohort's markers."""

from pathlib import Path

import numpy as np

from misty._channels.panels import ABSENT
from misty._cohort.counting.events import MatchedEvents
from misty._records.preparation import Prepared
from misty._store.parquet import read_record, read_slices, read_table
from misty._store.values import with_values


def read_matched(transformed: Path, labels: Path, order: np.ndarray) -> MatchedEvents:
    """`order` has the sample's column for each of the cohort's."""
    own = [channel.label for channel in read_record(transformed, Prepared).channels]
    micro = read_table(labels, ["micro"])["micro"].to_numpy()
    X = np.empty((len(micro), len(order)), np.float32, order="F")
    X[:, order == ABSENT] = np.nan
    present = np.flatnonzero(order != ABSENT)
    start = 0
    for part in read_slices(with_values(transformed), [own[column] for column in order[present]]):
        for marker, column in zip(present, part.columns, strict=True):
            X[start : start + len(part), marker] = column.to_numpy()
        start += len(part)
        del part  # Before the next is read.
    return MatchedEvents(X, micro)
