"""Decide which groups of events are one population: those with no valley between them."""

from typing import NamedTuple

import numpy as np

from misty._clustering.refinement import valley_kernels as kernels
from misty._clustering.refinement.records import Cells, ChannelSurvey, WeightedEvents
from misty._clustering.refinement.settings import DEFAULTS, Rules
from misty._numerics.lanes import WIDTH
from misty._numerics.mixture.groups import by_group, moments_of, without_gaps
from misty._numerics.mixture.moments import Moments

# A channel's histogram has this many bins across its range, and a tenth more on either side.
CHANNEL_BINS = 100
# Nothing narrower than this part of a channel's range is resolved.
RESOLUTION = 0.001


class Groups(NamedTuple):
    """Groups of events, laid out for the valley test."""

    cells: Cells
    moments: Moments
    channels: ChannelSurvey

    @staticmethod
    def of(X: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> "Groups":
        """Lay out groups 0 to labels.max(), none empty, of a whole sample with no known peaks."""
        events = WeightedEvents(X, weights, np.zeros(len(X), np.int32))
        return lay_out(events, labels, survey_channels(X, weights, DEFAULTS.rules))


def lay_out(events: WeightedEvents, labels: np.ndarray, channels: ChannelSurvey) -> Groups:
    """Lay out groups 0 to labels.max(), none of which is empty."""
    moments = moments_of(events.X, events.weights, labels)
    cells = _tiled(events, labels, moments)
    for group in range(len(moments.rows)):
        kernels.measure_to_owner(cells, moments.mean, group)
    return Groups(cells, moments, channels)


def stay_apart(groups: Groups, a: int, b: int) -> bool:
    """Tell whether a valley separates two groups."""
    return kernels.stay_apart(*groups, int(a), int(b), DEFAULTS.rules)


def join(groups: Groups, a: int, b: int) -> None:
    """Make group b a part of group a."""
    kernels.join(groups.cells, groups.moments, int(a), int(b))


def merge_unseparated(groups: Groups, rules: Rules) -> np.ndarray:
    """Join neighbours until a valley separates every pair. Return each group's new number."""
    kernels.merge_unseparated(*groups, rules)
    return without_gaps(groups.cells.owner)


def survey_channels(X: np.ndarray, weights: np.ndarray, rules: Rules) -> ChannelSurvey:
    """Find the valleys that each channel shows by itself, as in a one-marker histogram."""
    columns = np.ascontiguousarray(X.T, np.float32)
    tail = len(X) // 1000
    low, high = np.sort(columns)[:, [tail, -1 - tail]].T.astype(float)
    span = np.where(high > low, high - low, (high - low).max() or 1)
    start, width, bins = low - span / 10, span / CHANNEL_BINS, CHANNEL_BINS * 12 // 10
    weights = weights.astype(np.float32)
    valleys = np.empty((len(columns), bins))
    for d, column in enumerate(columns):
        places = ((column - start[d]) / width[d]).astype(np.float32)
        bounds = kernels.density_bounds(places, weights, bins, rules.errors)
        valleys[d] = kernels.saddle_depths(*bounds)
    return ChannelSurvey((RESOLUTION * span) ** 2, start, width, valleys)


def _tiled(events: WeightedEvents, labels: np.ndarray, moments: Moments) -> Cells:
    X, weights, _ = events
    count = len(moments.rows)
    first_tile = np.concatenate([[0], np.cumsum(-(-moments.rows // WIDTH))])
    shift = first_tile[:-1] * WIDTH - (np.cumsum(moments.rows) - moments.rows)
    slots, order = np.arange(len(X)) + np.repeat(shift, moments.rows), by_group(labels)
    # The slots that fill up a group's last tile hold row 0, with no weight.
    rows = np.zeros(first_tile[-1] * WIDTH, int)
    slot_weights = np.zeros(len(rows), np.float32)
    rows[slots], slot_weights[slots] = order, weights[order]
    tiles = X.take(rows, axis=0).reshape(-1, WIDTH, X.shape[1]).transpose(0, 2, 1)
    return Cells(
        tiles=np.ascontiguousarray(tiles, np.float32).reshape(-1, WIDTH),
        weights=slot_weights,
        first_tile=first_tile,
        centre=moments.mean.astype(np.float32),
        owner=np.arange(count),
        to_owner=np.zeros_like(slot_weights),
        mean_to_owner=np.zeros(count),
    )
