"""Describe each group by a Student-t density, and give events to the likeliest."""

from typing import NamedTuple

import numpy as np

from misty._numerics.arrays import frozen
from misty._numerics.kmeans.nearest import nearest
from misty._numerics.lanes import WIDTH, aligned, rounded_up
from misty._numerics.mixture.groups import by_group
from misty._numerics.mixture.kernels import ROWS_AT_ONCE, find_cheapest
from misty._numerics.mixture.moments import Moments
from misty._numerics.threads import map_blocks

# A group's covariance is trusted by half at this many rows a channel.
STEADY_ROWS = 3
# Beside 1, float32 cannot tell smaller odds from none.
_LEAST_ODDS = 2.0**-25
# From so many channels on, it pays to sort the events by their nearest mean.
_WORTH_SORTING = 13
_BLOCK = 16_384  # Events that stay in the cache while they are read in that order.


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
    padded = np.zeros((len(mean), rounded_up(channels, ROWS_AT_ONCE), channels))
    padded[:, :channels] = whiteners * np.sqrt(scales)[:, None, None]
    order = np.argsort(populations, kind="stable")
    parts = mean, padded, (freedom - 2) * scales, populations
    return Mixture._make([*(part[order].astype(np.float32) for part in parts), power])


def classify(X: np.ndarray, mixture: Mixture) -> tuple[np.ndarray, np.ndarray]:
    """Return each event's likeliest population, and its probability against the runner-up."""
    return _likeliest(X, mixture, _LEAST_ODDS)


def assign(X: np.ndarray, mixture: Mixture) -> np.ndarray:
    """Return each event's likeliest population, sooner than `classify` does."""
    return _likeliest(X, mixture, 1.0)[0]


def _likeliest(X: np.ndarray, mixture: Mixture, least_odds: float) -> tuple[np.ndarray, np.ndarray]:
    """Classify, and give a confidence of 1 where the runner-up has less than these odds."""
    X, reach = frozen(X, np.float32), least_odds ** (-1 / mixture.power)
    labels, confidence = np.empty(len(X), np.int32), np.ones(len(X), np.float32)

    def classify_block(start: int, stop: int) -> None:
        events, ratios = X[start:stop], np.empty(stop - start, np.float32)
        if X.shape[1] < _WORTH_SORTING:
            guesses, order = np.zeros(len(events), np.int32), np.arange(len(events))
        else:
            guesses, _ = nearest(events, mixture.means)
            order = by_group(guesses)
        tile, winners = aligned((X.shape[1] + 1, WIDTH)), labels[start:stop]
        find_cheapest(events, order, guesses, *mixture[:4], reach, winners, ratios, tile)
        close = np.flatnonzero(ratios > 1 / reach)
        confidence[start:stop][close] = 1 / (1 + ratios[close] ** mixture.power)

    map_blocks(classify_block, len(X), _BLOCK)
    return labels, confidence


def _steadied(moments: Moments) -> np.ndarray:
    """Pull the covariance of a group with few rows towards the diagonal and the typical widths."""
    channels, rows = moments.mean.shape[1], moments.rows[:, None]
    variances = np.einsum("kdd->kd", moments.covariance)
    typical = np.average(variances, axis=0, weights=moments.weight)
    variances = (rows * variances + STEADY_ROWS * typical) / (rows + STEADY_ROWS)
    trust = (rows / (rows + STEADY_ROWS * channels))[:, :, None]
    return trust * moments.covariance + (1 - trust) * variances[:, :, None] * np.eye(channels)
