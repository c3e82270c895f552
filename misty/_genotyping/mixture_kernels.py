"""Kernels that fit and apply up to four heavy-tailed clusters.

A model has a row for each cluster: size, mean (x, y) and covariance (xx, xy, yy), in
units from an origin.
"""

import math

import numpy as np

from misty._genotyping.calls import Pair
from misty._numerics.jit import vector_kernel

# Student's t. With 6 degrees of freedom in two dimensions, the density is a plain fourth power.
_FREEDOM = 6.0
# How many points the first guess at a cluster counts for. It gives two wells a covariance.
_PRIOR_POINTS = 4.0
# A point this many SD from its cluster takes no part in the next fit.
_STRAY = 6.0


@vector_kernel
def _prepare(model: np.ndarray, by_size: bool) -> np.ndarray:
    """Return each cluster's height, mean and inverse covariance."""
    terms = np.zeros((4, 6))
    for k in range(4):
        if model[k, 0] > 0:
            determinant = model[k, 3] * model[k, 5] - model[k, 4] ** 2
            terms[k, 0] = (model[k, 0] if by_size else 1.0) / math.sqrt(determinant)
            terms[k, 1], terms[k, 2] = model[k, 1], model[k, 2]
            terms[k, 3] = model[k, 5] / determinant
            terms[k, 4] = -2 * model[k, 4] / determinant
            terms[k, 5] = model[k, 3] / determinant
    return terms


@vector_kernel
def _distance(terms: np.ndarray, k: int, x: float, y: float) -> float:
    dx, dy = x - terms[k, 1], y - terms[k, 2]
    return terms[k, 3] * dx * dx + terms[k, 4] * dx * dy + terms[k, 5] * dy * dy


@vector_kernel
def _density(terms: np.ndarray, k: int, x: float, y: float) -> float:
    falloff = _FREEDOM / (_FREEDOM + _distance(terms, k, x, y))
    return terms[k, 0] * (falloff * falloff) * (falloff * falloff)


@vector_kernel
def fit_rounds(
    xy: np.ndarray, origin: Pair, unit: Pair, first: np.ndarray, rounds: int, by_size: bool
) -> np.ndarray:
    """Give each point to its densest cluster and refit, and return the model after each round."""
    models = np.zeros((rounds, 4, 6))
    model = first
    for turn in range(rounds):
        terms = _prepare(model, by_size)
        sums = np.zeros((4, 7))
        for i in range(len(xy)):
            x, y = (xy[i, 0] - origin[0]) / unit[0], (xy[i, 1] - origin[1]) / unit[1]
            best, highest = 0, 0.0
            for k in range(4):
                density = _density(terms, k, x, y)
                if density > highest:
                    best, highest = k, density
            distance = _distance(terms, best, x, y)
            if distance < _STRAY**2 and highest > 0:
                weight = (_FREEDOM + 2) / (_FREEDOM + distance)
                dx, dy = x - model[best, 1], y - model[best, 2]
                sums[best, 0] += 1
                sums[best, 1] += weight * dx
                sums[best, 2] += weight * dy
                sums[best, 3] += weight * dx * dx
                sums[best, 4] += weight * dx * dy
                sums[best, 5] += weight * dy * dy
                sums[best, 6] += weight
        for k in range(4):
            if first[k, 0] > 0:
                size, weight = max(sums[k, 0], 1.0), sums[k, 6] + 1
                models[turn, k, 0] = size
                for j in (1, 2):
                    models[turn, k, j] = model[k, j] + sums[k, j] / weight
                for j, a, b in ((3, 1, 1), (4, 1, 2), (5, 2, 2)):
                    scatter = sums[k, j] - sums[k, a] * sums[k, b] / weight
                    guess = _PRIOR_POINTS * first[k, j]
                    models[turn, k, j] = (scatter + guess) / (size + _PRIOR_POINTS)
        model = models[turn]
    return models


@vector_kernel
def classify(
    xy: np.ndarray, origin: Pair, unit: Pair, model: np.ndarray, by_size: bool, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each point's cluster, score and four probabilities. Outside `limits`, score 0.

    A cluster's limits are the least and the most signal along its arm, as multiples of its own,
    and the farthest that a point may lie across the arm. Only the last applies to the background,
    as a Mahalanobis distance.
    """
    terms = _prepare(model, by_size)
    clusters = np.zeros(len(xy), np.uint8)
    scores = np.zeros(len(xy))
    probabilities = np.zeros((len(xy), 4))
    for i in range(len(xy)):
        x, y = (xy[i, 0] - origin[0]) / unit[0], (xy[i, 1] - origin[1]) / unit[1]
        best, highest, second, total = 0, 0.0, 0.0, 0.0
        for k in range(4):
            density = _density(terms, k, x, y)
            probabilities[i, k] = density
            total += density
            best = k if density > highest else best
            second = max(second, min(density, highest))
            highest = max(highest, density)
        for k in range(4):
            probabilities[i, k] = probabilities[i, k] / total if total > 0 else 0.25
        if best == 0:
            inside = _distance(terms, 0, x, y) <= limits[0, 2] ** 2
        else:
            mx, my = model[best, 1], model[best, 2]
            square = mx * mx + my * my
            inside = limits[best, 0] * square <= x * mx + y * my <= limits[best, 1] * square
            inside = inside and (y * mx - x * my) ** 2 <= limits[best, 2] ** 2 * square
        clusters[i] = best
        if inside and total > 0:
            scores[i] = highest / (highest + second)
    return clusters, scores, probabilities
