"""Clustering again inside a cell type, a gate or a population: what is asked, and what is found."""

from typing import Any

from misty._records.counts import CountSettings
from misty._records.record import Frozen
from misty._records.sheet import Sheet


class SubclusterSpec(Frozen, frozen=True):
    """One entry of the config's `subclusters`, whose key names the parent."""

    markers: list[str]
    detail: float = 2.0  # Whoever clusters again wants what the first pass was too coarse for.
    clusters: int | None = None


class ParentDrawSettings(CountSettings, frozen=True):
    parents: list[str] = []


class SubclusterSettings(Frozen, frozen=True):
    atlas_sheet: Sheet
    subclusters: dict[str, SubclusterSpec] = {}
    seed: int = 0


class Subclustering(Frozen, frozen=True, kw_only=True):
    parent: str  # A path.
    population: int  # The population that the path stands for, or 0 if it is a gate's.
    markers: list[int]  # Columns of the atlas's channels.
    labels: tuple[str, ...]  # Of those.
    names: list[str]
    model: dict[str, list[Any]]  # The arrays of a `CountingModel`, by name.


class SubclustersRecord(Frozen, frozen=True):
    found: list[Subclustering] = []
    warnings: list[str] = []
