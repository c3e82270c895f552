"""The atlas: all that a later run needs to map new samples."""

from dataclasses import dataclass

import numpy as np

from misty._cohort.atlas.mapping import AtlasGroups
from misty._cohort.batches.alignment import Reference
from misty._cohort.counting.model import CountingModel
from misty._cohort.phenotypes.cell_types import Population, numbering
from misty._cohort.phenotypes.hierarchy import Cut, Hierarchy
from misty._cohort.summaries.micros import Clusters
from misty._records.atlas import AtlasOrigin
from misty._records.preparation import StoredChannel


@dataclass(frozen=True)
class Atlas:
    channels: list[StoredChannel]
    compensated: bool
    groups: AtlasGroups
    populations: list[Population]
    landmarks: list[Clusters]  # Of a few samples of the reference batch.
    settings: AtlasOrigin
    hierarchy: Hierarchy
    model: CountingModel | None = None  # Without one, as in format 1, micro-clusters count whole.
    reference: Reference | None = None  # Without one, as in format 1, landmarks alone align.

    @property
    def cuts(self) -> list[Cut]:
        """Each channel's own cuts."""
        return self.hierarchy.cuts

    @property
    def numbers(self) -> np.ndarray:
        """The population of each group."""
        return numbering([population.groups for population in self.populations])
