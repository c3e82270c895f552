"""Split off the subsets that one marker shows, as a cytometrist reads a population's histograms.

Merging works upwards from small cells, and can walk across a shallow dip before either side is
large enough to show it. This pass looks at each whole group, and draws nothing at random.
"""

from typing import NamedTuple

import numpy as np

from misty._clustering.refinement import valley_kernels as kernels
from misty._clustering.refinement.records import ChannelSurvey, WeightedEvents
from misty._clustering.refinement.settings import Rules
from misty._clustering.refinement.subset_kernels import tally_bins
from misty._clustering.refinement.valleys import room_for_profile
from misty._numerics.kmeans.lloyd import cluster_means
from misty._numerics.mixture.groups import members_of

# In a marker, two sides lie at most this many times as far apart as any two groups do. So a channel
# of mere noise makes no subset, and a sample of one population stays whole.
_WIDEST_GAP = 2.0


class _Sides(NamedTuple):
    """What a cut above each bin would make of a group. Each array is channels × bins."""

    low: np.ndarray  # The mean of the lower side, in bins,
    high: np.ndarray  # and that of the upper.
    share: np.ndarray  # The smaller side's part of the weight.
    explained: np.ndarray  # The variance between the sides, in the channel's units.
    reach: np.ndarray  # Their distance, over the RMS radius that is left in all channels.
    allowed: np.ndarray


def split_subsets(
    events: WeightedEvents,
    labels: np.ndarray,
    groups: np.ndarray,
    channels: ChannelSurvey,
    rules: Rules,
) -> np.ndarray:
    """Return labels in which the subsets of these `groups` are new groups, after the old ones."""
    members, labels = members_of(labels), labels.copy()
    centres, _ = cluster_means(events.X, labels, len(members), events.weights)
    widest = _WIDEST_GAP * np.ptp(centres, axis=0)
    places = np.ascontiguousarray((events.X - channels.start) / channels.bin_width, np.float32)
    bins = places.clip(0, channels.valley.shape[1] - 1).astype(np.uint16)
    weights = events.weights.astype(np.float32)
    count, untested = len(members), [members[group] for group in groups]
    while untested:
        rows = untested.pop()
        tallies = np.zeros((*channels.valley.shape, 2))
        tally_bins(bins, weights, rows, tallies)
        sides = _sides(tallies[..., 0], tallies[..., 1], widest, channels, rules)
        above = _best_cut(places.take(rows, axis=0), weights[rows], sides, channels, rules)
        if above is not None:
            labels[rows[above]] = count
            count += 1
            untested += [rows[above], rows[~above]]
    return labels


def _best_cut(
    places: np.ndarray, weights: np.ndarray, sides: _Sides, channels: ChannelSurvey, rules: Rules
) -> np.ndarray | None:
    """Return which rows lie above the dip that explains most variance, if any channel has one."""
    bins = channels.valley.shape[1]
    best, most, profile = None, 0.0, room_for_profile(bins)
    for channel in np.flatnonzero(sides.allowed.any(axis=1)):
        column = places[:, channel].copy()
        kernels.saddle_depths(column, weights, 0.0, 1.0, bins, rules.errors, profile)
        depth = profile[kernels.DEPTH, :bins].copy()
        kernels.shoulder_depths(bins, rules.tail, profile)
        depth += profile[kernels.DEPTH, :bins]
        cut = channel, depth.argmax()
        if depth.max() <= 0 or not sides.allowed[cut] or sides.explained[cut] <= most:
            continue
        in_sample = kernels.deepest(channels.valley[channel], sides.low[cut], sides.high[cut])
        may_halve = in_sample > rules.deep and sides.reach[cut] > 1
        if sides.share[cut] <= rules.subset_share or may_halve:
            best, most = column >= cut[1] + 1, sides.explained[cut]
    return best


def _sides(
    rows: np.ndarray,
    density: np.ndarray,
    widest: np.ndarray,
    channels: ChannelSurvey,
    rules: Rules,
) -> _Sides:
    """Measure every cut of a group, from its rows and its weight in channels × bins."""
    bins = channels.valley.shape[1]
    rows_below = rows.cumsum(axis=1)
    density = density / density.sum(axis=1, keepdims=True)
    centres, width = np.arange(bins) + 0.5, channels.bin_width[:, None]
    below, moment = density.cumsum(axis=1), (density * centres).cumsum(axis=1)
    mean = moment[:, -1:]
    variance = float((density * ((centres - mean) * width) ** 2).sum())
    enough_rows = np.minimum(rows_below, rows_below[0, -1] - rows_below) >= rules.fewest
    enough_rows &= (below > 0) & (below < 1)
    below = np.where(enough_rows, below, 0.5)
    low, high = moment / below, (mean - moment) / (1 - below)
    gap = (high - low) * width
    explained = below * (1 - below) * gap**2
    reach = gap / np.sqrt(np.maximum(variance - explained, channels.floor.sum()))
    return _Sides(
        low=low,
        high=high,
        share=np.minimum(below, 1 - below),
        explained=explained,
        reach=reach,
        allowed=enough_rows & (reach > rules.subset_reach) & (gap < widest[:, None]),
    )
