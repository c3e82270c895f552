"""The atlas, and its file: all that a later run needs to map new samples.

The table has a row per group, with its population, name, prototypes and covariance. The record
holds the channels with their transforms, the cuts and cell types, and the clusters that batches are
aligned to.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from misty._base.errors import InputError
from misty._base.notes import Notes
from misty._cohort.atlas.mapping import AtlasGroups
from misty._cohort.atlas.model import Atlas
from misty._cohort.batches.alignment import Reference
from misty._cohort.counting.model import CountingModel
from misty._cohort.phenotypes.cell_types import Population
from misty._cohort.phenotypes.fit_hierarchy import fixed_hierarchy
from misty._cohort.phenotypes.hierarchy import Cut, Hierarchy
from misty._cohort.phenotypes.terms import define_types
from misty._cohort.summaries.micros import Clusters, flat
from misty._records.atlas import AtlasOrigin
from misty._records.preparation import StoredChannel
from misty._records.record import Frozen
from misty._store.parquet import read_record, read_table, write_parquet

_KIND = "atlas"


class _Marked(Frozen, frozen=True):
    kind: str | None = None


class _AtlasRecord(_Marked, frozen=True, kw_only=True):
    channels: list[StoredChannel]
    compensated: bool
    scales: list[float]
    populations: list[Population]
    cuts: list[Cut]
    landmarks: list[dict[str, list[Any]]]  # The arrays of `Clusters`, by name.
    settings: AtlasOrigin
    hierarchy: Hierarchy | None = None  # Format 1 has none.
    model: dict[str, list[Any]] | None = None
    reference: dict[str, list[Any]] | None = None


def write_atlas(path: Path, atlas: Atlas) -> None:
    groups, numbers, floats = atlas.groups, atlas.numbers[1:], pa.list_(pa.float32())
    points = [groups.prototypes[groups.group == g + 1].ravel() for g in range(len(numbers))]
    columns = {
        "population": numbers,
        "name": pa.array([atlas.populations[number - 1].name for number in numbers], pa.string()),
        "prototypes": pa.array(points, floats),
        "covariance": pa.array(
            [part.ravel() for part in groups.covariance], pa.list_(pa.float64())
        ),
    }
    record = _AtlasRecord(
        kind=_KIND,
        channels=atlas.channels,
        compensated=atlas.compensated,
        scales=groups.scales.tolist(),
        populations=atlas.populations,
        cuts=atlas.cuts,
        landmarks=[clusters._asdict() for clusters in atlas.landmarks],
        settings=atlas.settings,
        hierarchy=atlas.hierarchy,
        model=atlas.model.to_lists() if atlas.model else None,
        reference=atlas.reference._asdict() if atlas.reference else None,
    )
    write_parquet(path, columns, record)


def read_atlas(path: Path) -> Atlas:
    if read_record(path, _Marked).kind != _KIND:
        raise InputError(f"{path}: not an atlas. Set 'atlas' to a run's cohort/atlas.parquet.")
    record = read_record(path, _AtlasRecord)
    table, scales = read_table(path), np.array(record.scales, float)
    width = max(len(scales), 1)
    sizes = np.diff(table["prototypes"].combine_chunks().offsets.to_numpy()) // width
    groups = AtlasGroups(
        scales,
        flat(table["prototypes"]).reshape(-1, width),
        np.repeat(np.arange(1, len(table) + 1), sizes),
        flat(table["covariance"]).reshape(-1, width, width),
    )
    landmarks = [
        Clusters(**{name: np.array(values, float) for name, values in clusters.items()})
        for clusters in record.landmarks
    ]
    return Atlas(
        channels=record.channels,
        compensated=record.compensated,
        groups=groups,
        populations=record.populations,
        landmarks=landmarks,
        settings=record.settings,
        hierarchy=record.hierarchy or _from_stored_cuts(record),
        model=CountingModel.from_lists(record.model) if record.model else None,
        reference=Reference.from_lists(record.reference) if record.reference else None,
    )


def _from_stored_cuts(record: _AtlasRecord) -> Hierarchy:
    labels = [channel.label for channel in record.channels]
    return fixed_hierarchy(define_types(record.settings.cell_types, labels, Notes()), record.cuts)
