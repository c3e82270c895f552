"""The one model by which every event of a cohort is counted: a Student-t density for each group.

A shallow sample's own clustering misses small populations. The model finds them wherever they are,
so that a count does not depend on how many events were recorded.
"""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from misty._numerics.kmeans.lloyd import lloyd
from misty._numerics.mixture.groups import members_of, moments_of, without_gaps
from misty._numerics.mixture.student import assign, mixture_of
from misty._numerics.outliers import within_reach
from misty._numerics.threads import map_blocks

# Real populations have heavier tails than normal ones.
_FREEDOM = 8
# This share of the usual variances is added to all, for markers that are zero in a whole group.
_RIDGE = 0.02
# Keeps a marker that never varies from making a covariance singular. Markers span a few units.
_LEAST_VARIANCE = 1e-12
# Next to nothing, even times the square of the largest float32. Yet a group of outliers has a mean.
_WEIGHTLESS = 1e-100
# A group's events lie about √markers SD from its centre. So many more is beyond its reach.
_REACH = 6.0
# One density cannot follow a curved group. Pieces can, but they count rare groups less steadily, so
# they are used only where they misplace at most this share of what whole groups do.
_PIECES = 6
_WORTH_PIECES = 0.5
_ROWS_A_PIECE = 100
_BLOCK = 4_000  # Events that stay in the cache while they are turned from columns into rows.


class CountingModel(NamedTuple):
    """Densities on the first markers, each of which has been multiplied by its scale."""

    scales: np.ndarray
    group: np.ndarray  # For each density, from 1.
    weight: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray

    def to_lists(self) -> dict[str, list[Any]]:
        """Return each array's type, shape and bytes. JSON numbers would be slow to read."""
        return {
            name: [array.dtype.str, array.shape, b64encode(array.tobytes()).decode()]
            for name, array in self._asdict().items()
        }

    @classmethod
    def from_lists(cls, lists: Mapping[str, list[Any]]) -> "CountingModel":
        arrays = {
            name: np.frombuffer(b64decode(text), kind).reshape(shape)
            for name, (kind, shape, text) in lists.items()
        }
        return cls(**arrays)


def fit_model(
    X: np.ndarray, weight: np.ndarray, group: np.ndarray, scales: np.ndarray
) -> CountingModel:
    """Fit a weighted draw of events. Groups are numbered from 1; rows of group 0 are left out."""
    X, weight, group = X[group > 0], weight[group > 0], group[group > 0]
    scaled = _scaled(X, scales)
    weight = weight * np.where(within_reach(scaled), 1, _WEIGHTLESS)
    whole = _fit(scaled, weight, group, group, scales)
    in_pieces = _fit(scaled, weight, group, _pieces(scaled, weight, group), scales)
    errors = [_misplaced(model, X, weight, group) for model in (in_pieces, whole)]
    return in_pieces if errors[0] < _WORTH_PIECES * errors[1] else whole


def likeliest(model: CountingModel, X: np.ndarray) -> np.ndarray:
    """Return the likeliest group of each event of X (events, markers)."""
    mixture = mixture_of(model.weight, model.mean, model.covariance, _FREEDOM, model.group)
    group = np.empty(len(X), np.int32)

    def classify_block(start: int, stop: int) -> None:
        group[start:stop] = assign(_scaled(X[start:stop], model.scales), mixture)

    map_blocks(classify_block, len(X), _BLOCK)
    return group


def out_of_reach(model: CountingModel, X: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Return which events lie far from every density of their group."""
    X, far = _scaled(X, model.scales), np.ones(len(X), bool)
    if not len(X):
        return far
    whiteners = np.linalg.inv(np.linalg.cholesky(model.covariance))
    for number, mean, whitener in zip(model.group, model.mean, whiteners, strict=True):
        rows = np.flatnonzero(group == number)
        distance = np.linalg.norm((X[rows] - mean) @ whitener.T, axis=1)
        far[rows[distance <= np.sqrt(len(mean)) + _REACH]] = False
    return far


def _scaled(X: np.ndarray, scales: np.ndarray) -> np.ndarray:
    return np.multiply(X[:, : len(scales)], scales, dtype=np.float32, order="C")


def _fit(
    X: np.ndarray, weight: np.ndarray, group: np.ndarray, part: np.ndarray, scales: np.ndarray
) -> CountingModel:
    """Fit a density to each part of a group."""
    part = without_gaps(part)
    moments = moments_of(X, weight, part)
    usual = np.average(moments.covariance, axis=0, weights=moments.weight).diagonal()
    usual = usual + _LEAST_VARIANCE
    # A few events show no spread in most directions, so the usual variances fill in for them.
    trust = (moments.rows / (moments.rows + len(usual)))[:, None, None]
    owner = np.zeros(len(moments.rows), int)
    owner[part] = group
    return CountingModel(
        scales=scales,
        group=owner,
        weight=moments.weight,
        mean=moments.mean,
        covariance=trust * moments.covariance + (1 - trust + _RIDGE) * np.diag(usual),
    )


def _pieces(X: np.ndarray, weight: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Return a number for each row that parts every large group by k-means."""
    part = group * _PIECES
    for rows in members_of(group):
        pieces = min(_PIECES, len(rows) // _ROWS_A_PIECE)
        if pieces > 1:
            seeds = X[np.random.default_rng(0).choice(rows, pieces, replace=False)]
            part[rows] += lloyd(X[rows], seeds, weights=weight[rows], stop=0.01, max_passes=10)[1]
    return part


def _misplaced(model: CountingModel, X: np.ndarray, weight: np.ndarray, group: np.ndarray) -> float:
    """Return the share of a group that the model gives to others, averaged over the groups."""
    group_of_row = without_gaps(group)
    lost = np.bincount(group_of_row, weight * (likeliest(model, X) != group))
    sizes = np.bincount(group_of_row, weight)
    return float(np.average(lost / sizes, weights=np.sqrt(sizes)))
