"""Describe each group by a Student-t density, and give events to the likeliest."""

from typing import NamedTuple

import numpy as np

from misty._numerics.arrays import frozen
from misty._numerics.mixture.kernels import ROWS_AT_ONCE, find_cheapest
from misty._numerics.mixture.moments import Moments
from misty._numerics.threads import map_blocks

# A group's covariance is trusted by half at this many rows a channel.
STEADY_ROWS = 3


class Mixture(NamedTuple):
    """Densities in the form (base cost + |whitener·(x − mean)|²) ** −power, which needs no logs."""

    means: np.ndarray
    whiteners: np.ndarray
    base_costs: np.ndarray
    populations: np.ndarray
    power: float


def fit_mixture(
    moments: Moments, floor: np.ndarray, freedom: float, populations: np.ndarray
) -> Mixture:
    """Fit each group a density as heavy as the group. `populations` says what each is part of."""
    covariance = _steadied(moments) + np.diag(floor)
    return mixture_of(moments.weight, moments.mean, covariance, freedom, populations)


def mixture_of(
    weight: np.ndarray,
    mean: np.ndarray,
    covariance: np.ndarray,
    freedom: float,
    populations: np.ndarray,
) -> Mixture:
    """Return the densities that have these weights, means and covariances."""
    channels = mean.shape[1]
    whiteners = np.linalg.inv(np.linalg.cholesky(covariance))
    log_heights = np.log(weight) + np.log(np.einsum("kdd->kd", whiteners)).sum(axis=1)
    power = (freedom + channels) / 2
    scales = np.exp((log_heights.max() - log_heights) / power)
    whiteners *= np.sqrt(scales)[:, None, None]
    whiteners = np.pad(whiteners, [(0, 0), (0, -channels % ROWS_AT_ONCE), (0, 0)])
    order = np.argsort(populations, kind="stable")
    parts = mean, whiteners, (freedom - 2) * scales, populations
    return Mixture._make([*(part[order].astype(np.float32) for part in parts), power])


def classify(X: np.ndarray, mixture: Mixture) -> tuple[np.ndarray, np.ndarray]:
    """Return each event's likeliest population, and its probability against the runner-up."""
    X = frozen(X, np.float32)
    means, whiteners, base_costs, populations, power = mixture
    labels, confidence = np.empty(len(X), np.int32), np.empty(len(X), np.float32)

    def classify_block(start: int, stop: int) -> None:
        ratios = confidence[start:stop]
        winners = labels[start:stop]
        find_cheapest(X[start:stop], means, whiteners, base_costs, populations, winners, ratios)
        # Odds too small to matter are raised, as they would underflow, and slowly.
        ratios[:] = 1 / (1 + np.maximum(ratios, 1e-9 ** (1 / power)) ** power)

    map_blocks(classify_block, len(X))
    return labels, confidence


def _steadied(moments: Moments) -> np.ndarray:
    """Pull the covariance of a group with few rows towards the diagonal and the typical widths."""
    channels, rows = moments.mean.shape[1], moments.rows[:, None]
    variances = np.einsum("kdd->kd", moments.covariance)
    typical = np.average(variances, axis=0, weights=moments.weight)
    variances = (rows * variances + STEADY_ROWS * typical) / (rows + STEADY_ROWS)
    trust = (rows / (rows + STEADY_ROWS * channels))[:, :, None]
    return trust * moments.covariance + (1 - trust) * variances[:, :, None] * np.eye(channels)
