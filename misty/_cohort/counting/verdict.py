"""What the atlas step decided about one sample."""

from typing import NamedTuple

import numpy as np

from misty._cohort.batches.warps import Warp


class Verdict(NamedTuple):
    order: np.ndarray | None  # The sample's column for each of the cohort's, if it was admitted.
    warp: Warp | None
    failed: str | None
    warnings: list[str]
    micro: np.ndarray
    population: np.ndarray
    events: np.ndarray

    def populations(self, micros: int) -> np.ndarray:
        """Return the population of micro-clusters 0 (excluded events) to `micros`."""
        table = np.zeros(micros + 1, np.int32)
        table[self.micro] = self.population
        return table
