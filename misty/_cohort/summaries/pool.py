"""A bounded, weighted draw of events from any number of summaries."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from misty._cohort.summaries.micros import Outline

# Given a sample's place in the list and rows of its summary, returns each row's drawn events.
Reader = Callable[[int, np.ndarray], list[np.ndarray]]

# Samples are copies if every marker's mean and SD agree to this share of what chance alone gives.
_COPY = 0.25


class Pool(NamedTuple):
    """Chosen micro-clusters, and their drawn events."""

    sample: np.ndarray  # Per micro-cluster: its sample's place in the list,
    micro: np.ndarray  # and its own place in that sample's outline.
    X: np.ndarray
    source: np.ndarray  # Per event: its micro-cluster's place above,
    weight: np.ndarray  # and how many of the cohort's events it stands for.


def pool_events(
    outlines: Sequence[Outline],
    read: Reader,
    strata: Sequence[np.ndarray],
    *,
    micros: int,
    seed: int,
) -> Pool:
    """Choose about so many micro-clusters at random, and some from every stratum."""
    stratum = np.concatenate(strata)
    sizes = np.bincount(stratum)
    quotas = _quotas(sizes, micros)
    rng = np.random.default_rng(seed)
    chosen = np.sort(
        np.concatenate(
            [
                rng.choice(np.flatnonzero(stratum == s), quotas[s], replace=False)
                for s in np.flatnonzero(sizes)
            ]
        )
    )
    starts = np.cumsum([0, *map(len, strata)])
    sample = np.searchsorted(starts, chosen, "right") - 1
    micro = chosen - starts[sample]
    blocks, events = [], []
    for i in np.unique(sample):
        blocks += read(i, outlines[i].micro[micro[sample == i]])
        events.append(outlines[i].events[micro[sample == i]])
    drawn = np.array([len(block) for block in blocks])
    weight = np.concatenate(events) / drawn * sizes[stratum[chosen]] / quotas[stratum[chosen]]
    source = np.repeat(np.arange(len(blocks)), drawn)
    return Pool(sample, micro, np.concatenate(blocks), source, weight[source])


def without_copies(outlines: Sequence[Outline]) -> list[int]:
    """Return the places of the samples that do not repeat an earlier one's events.

    A file that was saved twice is no second witness: its noise would pass for structure.
    """
    kept: list[int] = []
    moments: list[np.ndarray] = []
    for place, outline in enumerate(outlines):
        events, centre, spread, _ = outline.clusters
        centre, spread = centre[:, : outline.mean.shape[1]], spread[:, : outline.mean.shape[1]]
        mean = np.average(centre, axis=0, weights=events)
        within = np.average(spread**2, axis=0, weights=events)
        own = np.array([mean, np.sqrt(within + np.average((centre - mean) ** 2, 0, events))])
        chance = np.sqrt(2 * within / events.sum())
        if not any(np.all(np.abs(own - earlier) <= _COPY * chance) for earlier in moments):
            kept.append(place)
            moments.append(own)
    return kept


def gather(values: Sequence[np.ndarray], pool: Pool) -> np.ndarray:
    """Return the chosen micro-clusters' rows from an array per sample."""
    return np.array([values[i][micro] for i, micro in zip(pool.sample, pool.micro, strict=True)])


def _quotas(sizes: np.ndarray, total: int) -> np.ndarray:
    """Share out by the root of the size, and pass on what a small stratum cannot use."""
    quotas = np.zeros_like(sizes)
    roots = np.sqrt(sizes).sum()
    for stratum in np.argsort(sizes, kind="stable"):
        if size := sizes[stratum]:
            quotas[stratum] = np.clip(round(total * np.sqrt(size) / roots), 1, size)
            total, roots = total - quotas[stratum], roots - np.sqrt(size)
    return quotas
