"""Read a sample's kept events, as the project, histogram and cluster steps need them."""

from pathlib import Path

import numpy as np

from misty._api.arrays import FEWEST_EVENTS
from misty._base.errors import InputError
from misty._store.parquet import About, read_frame, read_matrix


def channel_labels(about: About, *, clustered: bool = True) -> list[str]:
    return [entry["label"] for entry in about["channels"] if entry["clustered"] == clustered]


def kept_rows(transformed: Path, about: About) -> np.ndarray:
    """Return a mask of the events that were not excluded. Refuse a sample with too few."""
    kept = (read_frame(transformed, ["excluded"])["excluded"] == "").to_numpy()
    count = np.count_nonzero(kept)
    if count < FEWEST_EVENTS:
        remedy = "Loosen `gates` or `qc`, or leave" if len(kept) >= FEWEST_EVENTS else "Leave"
        raise InputError(
            f"{about['file']}: too few events to cluster: {count} of {len(kept):,} kept, and "
            f"{FEWEST_EVENTS} are needed. {remedy} the sample out."
        )
    return kept


def read_points(transformed: Path, projected: Path, about: About) -> np.ndarray:
    """Return the kept events on the histogram's axes."""
    axes = about["projection"]["axes"]
    if about["projection"]["components"]:
        return read_matrix(projected, axes)
    return read_matrix(transformed, axes, kept_rows(transformed, about))
