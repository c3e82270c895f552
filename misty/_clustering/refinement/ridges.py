"""Join the pieces of a curved population.

Projected on a straight axis, a bend piles up at both ends, so the valley test cuts crescents and
rings into arcs, and the arms off a skewed population. Such pieces meet at full density, and off
the line between their centres. Arcs are long and thin besides, and an arm has no peak of its own.
"""

import numpy as np

from misty._clustering.refinement.records import WeightedEvents
from misty._clustering.refinement.separation import pair_distances
from misty._clustering.refinement.settings import Tuning
from misty._clustering.refinement.valley_kernels import discriminant
from misty._clustering.refinement.valleys import room_for_discriminant
from misty._numerics.mixture.groups import members_of, without_gaps
from misty._numerics.mixture.moments import Moments

# A group's end is this share of it. On a strand of even density, the end's centre lies
# END_SHARE·√3 of the strand's SD from the tip.
END_SHARE = 0.15
# A strand with this many times the other's events per length is a population of its own.
UNEVEN = 4.0
# A group only fades from its end if that lies within this many SD of its centre. The distance is
# 0.92 for exponential decay, 1.47 for even density and 1.55 for a Gaussian. A real subset that
# overlaps its parent, such as NK T cells, starts at about 1.1. Few rows tell the distance poorly,
# so for them the limit rises by two standard errors above 1, to at most the second value.
FADING = (1.1, 1.2)


def follow_ridges(
    events: WeightedEvents,
    labels: np.ndarray,
    moments: Moments,
    floor: np.ndarray,
    settings: Tuning,
) -> np.ndarray:
    """Return the population that each group is a part of."""
    populations = np.arange(len(moments.rows))
    if len(floor) == 1:
        return populations
    members = [events.take(rows) for rows in members_of(labels)]
    thickness, length = np.sqrt(np.linalg.eigvalsh(moments.covariance + np.diag(floor))[:, -2:]).T
    slender = np.sqrt(np.outer(length / thickness, length / thickness)) > settings.ridge_length
    distances = pair_distances(moments, floor, settings.rules)
    rank = np.argsort(np.argsort(moments.weight))
    lighter = rank[:, None] < rank
    # An arm belongs to the nearest heavier group alone, so that it never bridges two.
    nearest = distances == np.where(lighter, distances, np.inf).min(axis=1, keepdims=True)
    system = room_for_discriminant(len(floor))
    for a, b in np.argwhere(lighter & (distances < settings.rules.far) & (slender | nearest)):
        pair = moments.take(np.array([a, b]))
        discriminant(moments, floor, a, b, settings.rules, system)
        axis = system[-1, : len(floor)]
        ends = np.array([_end(members[a], axis), _end(members[b], -axis)])
        level, bend = _level(pair, ends), _bend(pair, ends, axis, floor)
        if nearest[a, b] and _fades(pair, ends, axis):
            # The tip of an arm is so sparse that the level is low. A sharp bend makes up for it.
            is_one = level * bend > settings.ridge_level * settings.ridge_bend
        else:
            is_one = level > settings.ridge_level and bend > settings.ridge_bend
            is_one = is_one and _are_strands(pair, ends, thickness[[a, b]].max(), settings)
        if is_one:
            populations[populations == populations[b]] = populations[a]
    return without_gaps(populations)


def _level(pair: Moments, ends: np.ndarray) -> float:
    """Return the density where two groups meet, as a part of an even strand's."""
    even_gap = END_SHARE * np.sqrt(3) * _lengths(pair, ends).sum()
    return even_gap / max(float(np.linalg.norm(ends[1] - ends[0])), 1e-30)


def _bend(pair: Moments, ends: np.ndarray, axis: np.ndarray, floor: np.ndarray) -> float:
    """Return how many pooled SD off the line between their centres two groups meet."""
    step, offset = pair.mean[1] - pair.mean[0], ends.mean(axis=0) - pair.mean[0]
    offset -= step * (offset @ axis) / max(step @ axis, 1e-300)
    pooled = np.einsum("k,kde->de", pair.weight / pair.weight.sum(), pair.covariance) + np.diag(
        floor
    )
    return np.sqrt(abs(offset @ np.linalg.solve(pooled, offset)))


def _are_strands(pair: Moments, ends: np.ndarray, thickness: float, settings: Tuning) -> bool:
    """Tell whether two groups are long, thin and about equally dense."""
    lengths = _lengths(pair, ends)
    crowding = pair.weight * lengths[::-1]  # In proportion to events per length.
    is_even = crowding.max() < UNEVEN * crowding.min()
    return is_even and np.sqrt(lengths.prod()) > settings.ridge_length * thickness


def _fades(pair: Moments, ends: np.ndarray, axis: np.ndarray) -> bool:
    """Tell whether the first group is densest at its end."""
    limit = np.clip(1 + 2 / np.sqrt(pair.rows[0]), *FADING)
    return ((ends[0] - pair.mean[0]) @ axis) ** 2 < limit**2 * (axis @ pair.covariance[0] @ axis)


def _end(group: WeightedEvents, axis: np.ndarray) -> np.ndarray:
    """Return the centre of the part of a group that lies farthest along an axis."""
    order = np.argsort(-np.einsum("id,d->i", group.X, axis))
    reached = np.cumsum(group.weights[order])
    end = group.take(order[: np.searchsorted(reached, END_SHARE * reached[-1]) + 1])
    return np.einsum("i,id->d", end.weights, end.X) / end.weights.sum()


def _lengths(pair: Moments, ends: np.ndarray) -> np.ndarray:
    """Return each group's SD in the direction of the place where they meet."""
    towards = ends.mean(axis=0) - pair.mean
    variances = np.einsum("kd,kde,ke->k", towards, pair.covariance, towards)
    return np.sqrt(abs(variances) / np.maximum((towards**2).sum(axis=1), 1e-300))
