"""The size, mean and covariance of groups of events."""

from typing import NamedTuple

import numpy as np


class Moments(NamedTuple):
    """What is known of each group without its events."""

    rows: np.ndarray
    weight: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray

    def take(self, groups: np.ndarray | slice) -> "Moments":
        """Return the groups with these numbers."""
        return Moments(*(field[groups] for field in self))
