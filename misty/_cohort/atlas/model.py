"""The atlas: all that a later run needs to map new samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from misty._cohort.atlas.mapping import AtlasGroups
from misty._cohort.phenotypes.cell_types import Population, numbering
from misty._cohort.phenotypes.cuts import Cut
from misty._cohort.summaries.micros import Clusters
from misty._store.parquet import About


@dataclass(frozen=True)
class Atlas:
    channels: list[About]
    compensated: bool
    groups: AtlasGroups
    populations: list[Population]
    cuts: list[Cut]
    landmarks: list[Clusters]  # Of a few samples of the reference batch.
    settings: dict[str, Any]  # The config's entries that shaped it.

    @property
    def numbers(self) -> np.ndarray:
        """The population of each group."""
        return numbering([population.groups for population in self.populations])
