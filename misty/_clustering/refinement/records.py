"""The arrays that the refinement passes around, named."""

from typing import NamedTuple

import numpy as np


class WeightedEvents(NamedTuple):
    """Rows, how many events each stands for, and the Misty Mountain peak that each climbs to."""

    X: np.ndarray
    weights: np.ndarray
    basins: np.ndarray

    def take(self, rows: np.ndarray) -> "WeightedEvents":
        """Return the rows with these numbers."""
        return WeightedEvents(self.X.take(rows, axis=0), self.weights[rows], self.basins[rows])


class Cells(NamedTuple):
    """Events sorted by the cell that they start in, in tiles of one row of lanes a channel."""

    tiles: np.ndarray
    weights: np.ndarray  # a row of lanes for each tile, like `to_owner`
    first_tile: np.ndarray  # of each cell, and the end of the last
    centre: np.ndarray
    owner: np.ndarray  # the group that each cell now belongs to
    to_owner: np.ndarray  # each event's squared distance from its group's centre
    mean_to_owner: np.ndarray  # the mean of that over each cell, or -1 until both are measured


class ChannelSurvey(NamedTuple):
    """The whole sample, channel by channel."""

    floor: np.ndarray  # a variance added to every group's, so that none is zero
    start: np.ndarray
    bin_width: np.ndarray
    valley: np.ndarray  # the depth of the channel's histogram in each bin


class Room(NamedTuple):
    """Where a valley test does its sums."""

    system: np.ndarray  # the equations of the discriminant, and in a last row its axis
    frame: np.ndarray  # a centre, the step to the other, and the axis
    witnesses: np.ndarray  # tiles of weights, places on the axis and distances from the centre
    profile: np.ndarray  # the rows of a histogram that `valley_kernels` names
