"""How far each cluster lies from its nearest neighbour."""

from itertools import combinations

import numpy as np

from misty._clustering.refinement.settings import DEFAULTS, Rules
from misty._clustering.refinement.valley_kernels import discriminant
from misty._clustering.refinement.valleys import room_for_discriminant, survey_channels
from misty._numerics.mixture.groups import by_group, moments_of
from misty._numerics.mixture.moments import Moments


def separations(X: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the separation and the neighbour of clusters 1 to K. Label 0 is left out."""
    if not labels.all():
        X, labels = X[labels > 0], labels[labels > 0]
    probe = X[:: len(X) // DEFAULTS.rows + 1]
    floor = survey_channels(probe, np.ones(len(probe)), DEFAULTS.rules).floor
    moments = moments_of(X, np.ones(len(X)), labels - 1)
    return nearest_neighbours(pair_distances(moments, floor, DEFAULTS.rules))


def pair_distances(moments: Moments, floor: np.ndarray, rules: Rules) -> np.ndarray:
    """Return the distance of every two groups' centres, in pooled SD along their discriminant."""
    distances = np.zeros((len(moments.rows),) * 2)
    system = room_for_discriminant(len(floor))
    for a, b in combinations(range(len(distances)), 2):
        distances[a, b] = distances[b, a] = discriminant(moments, floor, a, b, rules, system)
    return distances


def least_between(distances: np.ndarray, populations: np.ndarray) -> np.ndarray:
    """Return the distances of populations, each two as near as their nearest parts."""
    order = by_group(populations)
    starts = np.flatnonzero(np.diff(populations[order], prepend=-1))
    return np.minimum.reduceat(np.minimum.reduceat(distances[order], starts).T[order], starts)


def nearest_neighbours(distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each cluster's least distance to another, and which (from 1); NaN and 0 if alone."""
    if len(distances) == 1:
        return np.array([np.nan]), np.zeros(1, np.int32)
    to_others = distances + np.diag(np.full(len(distances), np.inf))
    return to_others.min(axis=1), to_others.argmin(axis=1).astype(np.int32) + 1
