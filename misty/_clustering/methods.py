"""Go from the Misty Mountain peaks to final labels, by the method that was asked for."""

from dataclasses import dataclass

import numpy as np

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._clustering.autoklus.method import autoklus, count_large
from misty._clustering.mountain.method import project_events
from misty._clustering.mountain.peaks import Mountain
from misty._clustering.quadrants import quadrants
from misty._clustering.refinement.refine import refine
from misty._numerics.labels import look_up
from misty._numerics.units import in_like_units
from misty._records.clustering import ClusterSettings

# The valley test costs the cube of the channels. No antibody panel has more than this.
MOST_CHANNELS = 64


@dataclass(frozen=True)
class Partition:
    """Each event's cluster and confidence, and each cluster's separation from its neighbour."""

    labels: np.ndarray
    confidence: np.ndarray
    separation: np.ndarray
    neighbour: np.ndarray


def check_channels(method: str, names: list[str]) -> None:
    if method == "ca" and len(names) != 2:
        raise InputError(
            f"method ca gates quadrants on exactly two channels, not on {len(names)} "
            f"({listed(names)}). Choose two channels, or another method."
        )


def partition(X: np.ndarray, mountain: Mountain, options: ClusterSettings) -> Partition:
    if options.method == "ca":
        labels, score = quadrants(X)
        none = np.full(labels.max(), np.nan)
        return Partition(labels, score, none, none)
    if options.method == "autoklus":
        found = autoklus(_working_space(X), options.clusters, options.autoklus)
        return Partition(*found)
    if not options.refine:
        return _as_published(mountain)
    refined = refine(
        _working_space(X),
        mountain.basins,
        detail=options.detail,
        clusters=options.clusters,
        seed=options.seed,
    )
    return Partition(refined.labels, refined.confidence, refined.separation, refined.neighbour)


def shortfalls(found: Partition, options: ClusterSettings) -> list[str]:
    """Return a warning for each way in which the result is not what was asked for."""
    count, kind = len(found.separation), "clusters"
    if options.method == "misty" and not options.refine:
        none = "No peak stands out of the counting noise, so no event is assigned. Turn refine on."
        return [] if count else [none]
    if options.method == "autoklus":
        count, kind = count_large(np.bincount(found.labels)), "clusters over 1% of the events"
    if options.method == "ca" or options.clusters in (None, count):
        return []
    return [f"The number of {kind} is {count}: the {options.clusters} asked for was out of reach."]


def _working_space(X: np.ndarray) -> np.ndarray:
    if X.shape[1] > MOST_CHANNELS:
        return np.ascontiguousarray(project_events(X, MOST_CHANNELS).points)
    return in_like_units(X)


def _as_published(mountain: Mountain) -> Partition:
    summits = mountain.summits
    confidence = look_up(np.r_[0, summits.reliability].astype(np.float32), mountain.peaks)
    return Partition(mountain.peaks, confidence, np.full(len(summits.joins), np.nan), summits.joins)
