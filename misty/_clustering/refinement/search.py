"""Find the groups in a pool of rows: several runs of cutting and merging, then their consensus."""

from typing import NamedTuple

import numpy as np

from misty._clustering.refinement.cells import cut_cells, cut_each
from misty._clustering.refinement.consensus import consensus
from misty._clustering.refinement.draw import draw
from misty._clustering.refinement.records import ChannelSurvey, WeightedEvents
from misty._clustering.refinement.repeats import without_repeats
from misty._clustering.refinement.settings import Tuning
from misty._clustering.refinement.valleys import (
    Groups,
    lay_out,
    merge_each,
    survey_channels,
)
from misty._numerics.mixture.groups import Grouping, moments_of, without_gaps
from misty._numerics.mixture.moments import Moments
from misty._numerics.mixture.student import assign, fit_mixture
from misty._numerics.outliers import within_reach
from misty._numerics.threads import map_tasks
from misty._numerics.ties import untie

# A sample too small for this many cells of the usual size gets cells down to half that size.
FEWEST_CELLS = 20


class SearchPool(NamedTuple):
    """The rows that stand for a sample, without ties or strays."""

    events: WeightedEvents
    channels: ChannelSurvey


class _Merged(NamedTuple):
    """A group for each row, and what merging knows of each group."""

    labels: np.ndarray
    moments: Moments


def gather_pool(events: WeightedEvents, settings: Tuning, rng: np.random.Generator) -> SearchPool:
    """Take all of a small sample, or a stratified draw of a large one."""
    # Scaled, so that weights of any size fit in float32.
    weights = np.empty(len(events.X), np.float32)
    np.divide(events.weights, events.weights.max(), out=weights, casting="same_kind")
    weights[~within_reach(events.X)] = 0
    events = events._replace(weights=weights)
    if np.count_nonzero(weights > 0) > settings.rows:
        events = draw(events, settings.rows, rng)
    else:
        events = events.take(np.flatnonzero(weights))
    X, weights, basins = without_repeats(events)
    events = WeightedEvents(untie(X, weights, rng), weights.astype(float), basins)
    return SearchPool(events, survey_channels(events.X, events.weights, settings.rules))


def find_groups(pool: SearchPool, settings: Tuning, rng: np.random.Generator) -> np.ndarray:
    """Return a group for each row of the pool, numbered from 0."""
    runs = map_tasks(lambda rng: _run(pool, settings, rng), rng.spawn(settings.runs))
    merged = _merge(pool, settings, consensus(runs, pool.events.weights, settings.agreement))
    labels = _reassign(pool, merged.moments, settings)
    while np.bincount(labels).min() < settings.rules.fewest and labels.any():
        labels = _reassign(pool, moments_of(pool.events.X, pool.events.weights, labels), settings)
    return labels


def _run(pool: SearchPool, settings: Tuning, rng: np.random.Generator) -> np.ndarray:
    """Cut and merge the sample, then each of its groups, which undoes early wrong merges."""
    affordable = len(pool.events.X) / settings.rows_per_cell
    count = min(max(affordable, min(2 * affordable, FEWEST_CELLS), 1), settings.cells)
    labels, _ = _merge(pool, settings, cut_cells(pool.events, int(count), rng)[1])
    merged = _merge(pool, settings, *_parts_of(pool, labels, settings, rng))
    return _reassign(pool, merged.moments, settings)


def _parts_of(
    pool: SearchPool, labels: np.ndarray, settings: Tuning, rng: np.random.Generator
) -> _Merged:
    """Cut each group into cells, and merge those among themselves."""
    order, starts = grouping = Grouping.of(labels)
    events = pool.events.take(order)
    counts = np.clip(grouping.sizes // settings.rows_per_cell, 1, settings.inner_cells)
    cells = without_gaps(cut_each(events, starts.tolist(), counts.tolist(), rng)[1])
    first_cells = [*np.minimum.reduceat(cells, starts[:-1]).tolist(), int(cells.max()) + 1]
    groups = lay_out(events, cells, pool.channels, settings.rules)
    parts, moments = _merged(groups, cells, first_cells, settings)
    in_pool = np.empty_like(parts)
    in_pool[order] = parts
    return _Merged(in_pool, moments)


def _merge(
    pool: SearchPool, settings: Tuning, labels: np.ndarray, moments: Moments | None = None
) -> _Merged:
    labels = labels if moments else without_gaps(labels)
    groups = lay_out(pool.events, labels, pool.channels, settings.rules, moments)
    return _merged(groups, labels, [0, len(groups.moments.rows)], settings)


def _merged(groups: Groups, labels: np.ndarray, starts: list[int], settings: Tuning) -> _Merged:
    labels = merge_each(groups, starts, settings.rules).take(labels)
    return _Merged(labels, groups.moments.take(np.flatnonzero(groups.moments.rows)))


def _reassign(pool: SearchPool, moments: Moments, settings: Tuning) -> np.ndarray:
    """Give each row to the likeliest of the groups that are large enough."""
    kept = np.flatnonzero(moments.rows >= settings.rules.fewest)
    if len(kept) < 2:
        return np.zeros(len(pool.events.X), np.int32)
    mixture = fit_mixture(moments.take(kept), pool.channels.floor, settings.freedom, kept)
    return without_gaps(assign(pool.events.X, mixture))
