"""The atlas, and its file: all that a later run needs to map new samples.

The table has a row per group, with its population, name, prototypes and covariance. The record
holds the channels with their transforms, the cuts, and the clusters that batches are aligned to.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa

from misty._base.errors import InputError
from misty._cohort.atlas.mapping import AtlasGroups
from misty._cohort.atlas.model import Atlas
from misty._cohort.phenotypes.cell_types import Population
from misty._cohort.phenotypes.cuts import Cut
from misty._cohort.summaries.micros import Clusters, flat
from misty._store.parquet import read_about, read_table, write_parquet

_KIND = "atlas"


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
    about = {
        "kind": _KIND,
        "channels": atlas.channels,
        "compensated": atlas.compensated,
        "scales": groups.scales,
        "populations": [population._asdict() for population in atlas.populations],
        "cuts": [cut._asdict() for cut in atlas.cuts],
        "landmarks": [clusters._asdict() for clusters in atlas.landmarks],
        "settings": atlas.settings,
    }
    write_parquet(path, columns, about)


def read_atlas(path: Path) -> Atlas:
    about = read_about(path)
    if about.get("kind") != _KIND:
        raise InputError(f"{path}: not an atlas. Set 'atlas' to a run's cohort/atlas.parquet.")
    table, scales = read_table(path), np.array(about["scales"], float)
    width = max(len(scales), 1)
    sizes = np.diff(table["prototypes"].combine_chunks().offsets.to_numpy()) // width
    groups = AtlasGroups(
        scales,
        flat(table["prototypes"]).reshape(-1, width),
        np.repeat(np.arange(1, len(table) + 1), sizes),
        flat(table["covariance"]).reshape(-1, width, width),
    )
    return Atlas(
        about["channels"],
        about["compensated"],
        groups,
        [Population(**population) for population in about["populations"]],
        [Cut(**cut) for cut in about["cuts"]],
        [Clusters(**{k: np.array(v, float) for k, v in c.items()}) for c in about["landmarks"]],
        about["settings"],
    )
