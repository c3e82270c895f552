"""Reduce one sample's decided events to a tally for the tables, and a draw for the plots."""

from collections.abc import Iterable, Sequence

import numpy as np

from misty._cohort.counting.events import DecidedSample
from misty._cohort.counting.levels import marker_levels
from misty._numerics.mixture.groups import by_group
from misty._records.counts import CountedDraw, SampleTally

# Enough for a dot plot of the sample and of every gate, and to show where a population lies.
_DRAWN_OF_SAMPLE = 1_000
_DRAWN_OF_GATE = 300
_DRAWN_OF_POPULATION = 30


def tally_events(sample: DecidedSample) -> SampleTally:
    population, nodes, inside = sample.membership
    events, populations = sample.events, len(sample.atlas.populations)
    gated = [np.flatnonzero(inside[node.path]) for node in nodes]
    kept = np.flatnonzero(events.kept)
    groups = [*_members(population, populations), kept, *gated]
    levels, quantiles = marker_levels(events.X, groups, sample.positive, sample.warp)
    counts = np.array(
        [np.bincount(population[rows], minlength=populations + 1) for rows in [kept, *gated]]
    )
    return SampleTally(
        events=len(population),
        sizes=counts[0],
        nodes=nodes,
        overlap=counts[1:],
        levels=levels,
        quantiles=quantiles[:populations],
        cuts=sample.cuts,
    )


def draw_for_plots(sample: DecidedSample, seed: int) -> CountedDraw:
    population, nodes, inside = sample.membership
    whole = any(node.all_events for node in nodes)
    quotas = [
        (np.flatnonzero(sample.events.kept | whole), _DRAWN_OF_SAMPLE),
        *((np.flatnonzero(mask), _DRAWN_OF_GATE) for mask in inside.values()),
        *((rows, _DRAWN_OF_POPULATION) for rows in _members(population, population.max())),
    ]
    return draw_events(sample, quotas, seed)


def draw_events(
    sample: DecidedSample, quotas: Iterable[tuple[np.ndarray, int]], seed: int
) -> CountedDraw:
    """Return a weighted draw. A quota is a group's rows, and about how many to take at least."""
    events, membership = sample.events, sample.membership
    chance = np.zeros(len(events.X), np.float32)
    chances = [(min(1, quota / len(rows)), rows) for rows, quota in quotas if len(rows)]
    for least, rows in sorted(chances, key=lambda each: each[0]):
        chance[rows] = least
    rows = np.flatnonzero(np.random.default_rng(seed).random(len(chance), np.float32) < chance)
    X = events.X[rows]
    return CountedDraw(
        event=rows,
        weight=1 / chance[rows],
        kept=events.kept[rows],
        population=membership.population[rows],
        labels=[channel.label for channel in sample.atlas.channels],
        X=sample.warp.values(X) if sample.warp else X,
        unaligned=X,
        inside={path: mask[rows] for path, mask in membership.inside.items()},
    )


def _members(population: np.ndarray, populations: int) -> Sequence[np.ndarray]:
    """Return the rows of each population from 1."""
    ends = np.cumsum(np.bincount(population, minlength=populations + 1))
    return np.split(by_group(population), ends[:-1])[1:]
