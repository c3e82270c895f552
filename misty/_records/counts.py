"""What counting leaves of one sample: where each event belongs, a tally, and a draw."""

from typing import NamedTuple

import numpy as np

from misty._records.record import Frozen

#: Stands for all of a sample's kept events, where a path is expected.
ROOT = "/"


class CountSettings(Frozen, frozen=True):
    bundle: list[str]  # The samples' names, in order.
    has_gating: bool = False
    seed: int = 0
    #: With a frozen atlas, a hash of all that decides what it makes of the bundle's one sample.
    frozen_basis: str | None = None


class GateNode(Frozen, frozen=True):
    """One gate of the hierarchy. A name may hold a slash, so a path cannot be split."""

    path: str
    #: A path, or "" at the top.
    parent: str
    #: "cell_types", "imported", "learned" or "subclusters".
    source: str
    #: Whether it counts all of the file's events, as a vendor's software does, or the kept ones.
    all_events: bool = False
    artefact: str = ""
    #: The markers or channels on which it was drawn or clustered. A cell type's are in the atlas.
    markers: tuple[str, ...] = ()


class Membership(NamedTuple):
    """For every event of a file, its population (or 0) and the gates that it lies in."""

    population: np.ndarray
    nodes: list[GateNode]  # Parents come before their children.
    inside: dict[str, np.ndarray]  # A mask for each node's path.


class SampleCut(Frozen, frozen=True):
    """Where one cut lies in one sample."""

    #: A path, or "" for the marker's own cut.
    population: str
    marker: str
    divides: str
    side: str
    #: In scale units; transformed; and also aligned to the other batches.
    cut: float
    transformed: float
    aligned: float


class MarkerLevels(NamedTuple):
    """Arrays of the shape (groups, markers), which are NaN where a group has no events."""

    median: np.ndarray
    percent_positive: np.ndarray
    iqr: np.ndarray


class SampleTally(NamedTuple):
    """All that the cohort's tables need of a sample."""

    events: int
    #: Kept events by population. The first are the unassigned.
    sizes: np.ndarray
    nodes: list[GateNode]
    #: Each node's events by population. Column 0 has the unassigned and the excluded.
    overlap: np.ndarray
    #: Its groups are the populations from 1, then all kept events, then the nodes.
    levels: MarkerLevels
    #: Evenly spaced quantiles, of the shape (populations, markers, quantiles).
    quantiles: np.ndarray
    cuts: list[SampleCut]


class CountedDraw(NamedTuple):
    """Some of a sample's events, with enough of every gate and population to plot."""

    event: np.ndarray
    weight: np.ndarray  # How many of the sample's events a row stands for.
    kept: np.ndarray
    population: np.ndarray
    labels: list[str]
    X: np.ndarray  # Transformed, with batches aligned.
    unaligned: np.ndarray
    inside: dict[str, np.ndarray]
