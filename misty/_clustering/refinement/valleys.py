"""Decide which groups of events are one population: those with no valley between them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from misty._clustering.refinement import valley_kernels as kernels
from misty._clustering.refinement.records import Cells, ChannelSurvey, Room, WeightedEvents
from misty._clustering.refinement.settings import DEFAULTS, Rules
from misty._numerics.arrays import frozen
from misty._numerics.lanes import DOUBLES, WIDTH, aligned, rounded_up
from misty._numerics.mixture.groups import Grouping, moments_of, without_gaps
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
    room: Room

    @staticmethod
    def of(X: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> "Groups":
        """Lay out groups 0 to labels.max(), none empty, of a whole sample with no known peaks."""
        events = WeightedEvents(X, weights, np.zeros(len(X), np.int32))
        return lay_out(events, labels, survey_channels(X, weights, DEFAULTS.rules), DEFAULTS.rules)


def lay_out(
    events: WeightedEvents,
    labels: np.ndarray,
    channels: ChannelSurvey,
    rules: Rules,
    moments: Moments | None = None,
) -> Groups:
    """Lay out groups 0 to labels.max(), none of which is empty. Merging changes the `moments`."""
    X, weights = frozen(events.X, np.float32), frozen(events.weights, np.float64)
    grouping = Grouping.of(labels)
    moments = moments or moments_of(X, weights, labels, grouping)
    cells = _tiled(X, weights, grouping, moments.mean)
    span = 2 * kernels.MARGIN + max(rules.far, 1 / kernels.NARROWEST)
    room = Room(
        system=room_for_discriminant(X.shape[1]),
        frame=np.zeros((3, cells.centre.shape[1]), np.float32),
        witnesses=np.empty((3, cells.weights.size), np.float32),
        profile=room_for_profile(int(span * kernels.BINS_PER_BANDWIDTH / rules.bandwidth) + 1),
    )
    return Groups(cells, moments, channels, room)


def room_for_discriminant(channels: int) -> np.ndarray:
    return aligned((channels + 1, rounded_up(channels + 1, DOUBLES)), float)


def room_for_profile(bins: int) -> np.ndarray:
    return np.zeros((kernels.DEPTH + 1, bins + kernels.SPARE))


def join_unless_apart(groups: Groups, a: int, b: int) -> bool:
    """Make group b a part of group a, unless a valley separates them. Tell whether it is now."""
    return kernels.join_unless_apart(*groups, int(a), int(b), DEFAULTS.rules)


def merge_each(groups: Groups, starts: Sequence[int], rules: Rules) -> np.ndarray:
    """Join neighbours until a valley separates every pair. Return each group's new number.

    Each run of groups between two `starts` is merged as if there were no others.
    """
    cells, moments, channels, room = groups
    for a, b in pairwise(starts):
        if (count := b - a) > 1:
            own = cells._replace(
                first_tile=cells.first_tile[a : b + 1],
                centre=cells.centre[a:b],
                owner=np.arange(count),
                mean_to_owner=cells.mean_to_owner[a:b],
            )
            search = np.full((count, count), np.inf), np.arange(count), np.zeros(count)
            kernels.merge_unseparated(
                own, moments.take(slice(a, b)), channels, room, rules, *search
            )
            cells.owner[a:b] = own.owner + a
    return without_gaps(cells.owner)


def survey_channels(X: np.ndarray, weights: np.ndarray, rules: Rules) -> ChannelSurvey:
    """Find the valleys that each channel shows by itself, as in a one-marker histogram."""
    columns = np.array(X.T, np.float32, order="C")
    tail = len(X) // 1000
    low, high = np.sort(columns)[:, [tail, -1 - tail]].T.astype(float)
    span = np.where(high > low, high - low, (high - low).max() or 1)
    start, width, bins = low - span / 10, span / CHANNEL_BINS, CHANNEL_BINS * 12 // 10
    weights = weights.astype(np.float32)
    valleys, profile = np.empty((len(columns), bins)), room_for_profile(bins)
    for d, column in enumerate(columns):
        kernels.saddle_depths(column, weights, start[d], 1 / width[d], bins, rules.errors, profile)
        valleys[d] = profile[kernels.DEPTH, :bins]
    return ChannelSurvey((RESOLUTION * span) ** 2, start, width, valleys)


def _tiled(X: np.ndarray, weights: np.ndarray, grouping: Grouping, mean: np.ndarray) -> Cells:
    count, channels = mean.shape
    first_tile = np.zeros(count + 1, np.intp)
    np.add.accumulate((grouping.sizes + WIDTH - 1) // WIDTH, out=first_tile[1:])
    tiles = int(first_tile[-1])
    cells = Cells(
        tiles=aligned((tiles, channels, WIDTH), make=np.empty),
        weights=np.zeros((tiles, WIDTH), np.float32),
        first_tile=first_tile,
        centre=np.zeros((count, rounded_up(channels, WIDTH)), np.float32),
        owner=np.arange(count),
        to_owner=np.empty((tiles, WIDTH), np.float32),
        mean_to_owner=np.full(count, -1.0),
    )
    cells.centre[:, :channels] = mean
    kernels.lay_tiles(X, weights, *grouping, cells.tiles, cells.weights)
    return cells
