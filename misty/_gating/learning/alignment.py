"""Find the shift and gain of each marker that lay a sample on gated ones.

The gated events are described by Student-t pieces whose weights are left free, so a population
that is merely larger or smaller in the new sample moves nothing. Markers span about 4 units.
"""

from typing import NamedTuple

import numpy as np

from misty._numerics.draws import even_draw
from misty._numerics.kmeans.lloyd import lloyd
from misty._records.record import Frozen

_EVENTS_PER_PIECE = 50
_FREEDOM = 8
_LEAST_VARIANCE = 0.002  # So that a spike of zeros does not outweigh every other piece.
_EVENTS = 4000
_STEPS = 12
_LARGEST_VOTE = 0.02  # Of the events, for one piece, so that small populations have a say.
_STIFFNESS = 0.3  # The pull of the gain towards 1, as a precision for each event.
# The rise in log-likelihood, for each event and marker, at which an alignment is half believed.
_EVEN_IMPROVEMENT = 0.05


class Pieces(Frozen, frozen=True):
    means: np.ndarray  # (pieces, markers)
    whiteners: np.ndarray  # (pieces, markers, markers): W such that |W (x − mean)| is a distance
    classes: np.ndarray  # (pieces,)


class SampleFit(NamedTuple):
    """aligned = measured · gain + shift"""

    gain: np.ndarray
    shift: np.ndarray
    fit: float  # The log-likelihood for each event and marker, once aligned.
    improvement: float  # How much aligning raised it.

    def apply(self, X: np.ndarray) -> np.ndarray:
        return (X * self.gain + self.shift).astype(np.float32)


def fit_pieces(X: np.ndarray, labels: np.ndarray, most: int) -> Pieces:
    """Describe each class by at most so many pieces."""
    markers = X.shape[1]
    means, covariances, classes = [], [], []
    for label in np.unique(labels):
        own = X[labels == label]
        count = int(np.clip(len(own) // _EVENTS_PER_PIECE, 1, most))
        _, nearest = lloyd(own, own[even_draw(len(own), count)], stop=0.01, max_passes=20)
        for piece in np.unique(nearest):
            events = own[nearest == piece].astype(np.float64)
            offsets = events - events.mean(axis=0)
            # As many imagined events as markers keep a small piece's shape that of its class.
            scatter = offsets.T @ offsets + markers * np.diag(own.var(axis=0))
            covariances.append(scatter / (len(events) + markers))
            means.append(events.mean(axis=0))
            classes.append(label)
    roots = np.linalg.cholesky(np.array(covariances) + _LEAST_VARIANCE * np.eye(markers))
    return Pieces(np.array(means), np.linalg.inv(roots), np.array(classes))


def align(pieces: Pieces, X: np.ndarray, labels: np.ndarray | None = None) -> SampleFit:
    """Return a sample's alignment. An event with a label can be only in that class's pieces."""
    rows = even_draw(len(X), _EVENTS)
    X = X[rows].astype(np.float64)
    markers = X.shape[1]
    barred = np.zeros((len(X), len(pieces.means)), np.float32)
    if labels is not None:
        barred -= 30 * (labels[rows, None] != pieces.classes)
    gain, shift = np.ones(markers), np.zeros(markers)
    weights = np.full(len(pieces.means), 1 / len(pieces.means))
    fits = []
    for step in range(_STEPS + 1):
        distances = _squared_distances(pieces, X * gain + shift)
        shares, weights, fit = _shares(pieces, distances, barred, weights, 1 if step else 5)
        fits.append(float(fit + np.log(gain).sum()) / markers)
        if step < _STEPS:
            votes = shares * np.minimum(1, _LARGEST_VOTE / weights)
            pulls = votes * (_FREEDOM + markers) / (_FREEDOM + distances)
            gain, shift = _best_move(pieces, X, pulls / votes.sum(), gain)
    return SampleFit(gain=gain, shift=shift, fit=fits[-1], improvement=fits[-1] - fits[0])


def trust_in(move: SampleFit) -> float:
    """Return how far to believe an alignment, from 0 to 1.

    Aligning mends a sample that has drifted, and harms one that differs only in its biology.
    """
    evidence = max(move.improvement, 0)
    return evidence / (evidence + _EVEN_IMPROVEMENT)


def _squared_distances(pieces: Pieces, X: np.ndarray) -> np.ndarray:
    count, markers = pieces.means.shape
    whitened = X.astype(np.float32) @ pieces.whiteners.reshape(-1, markers).T.astype(np.float32)
    whitened -= np.einsum("kij,kj->ki", pieces.whiteners, pieces.means).ravel().astype(np.float32)
    whitened = whitened.reshape(len(X), count, markers)
    return np.einsum("nki,nki->nk", whitened, whitened)


def _shares(
    pieces: Pieces, distances: np.ndarray, barred: np.ndarray, weights: np.ndarray, rounds: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return each event's share in each piece, the pieces' weights and the mean log-likelihood."""
    heights = np.log(np.einsum("kii->ki", pieces.whiteners)).sum(axis=1).astype(np.float32)
    power = (_FREEDOM + pieces.means.shape[1]) / 2
    logs = heights - power * np.log1p(distances / _FREEDOM) + barred
    highest = logs.max(axis=1, keepdims=True)
    densities = np.exp(np.maximum(logs - highest, -40))
    for _ in range(rounds):
        shares = densities * weights
        totals = shares.sum(axis=1, keepdims=True)
        shares /= totals
        weights = shares.mean(axis=0) + 1e-6
    return shares, weights, float(np.mean(np.log(totals) + highest))


def _best_move(
    pieces: Pieces, X: np.ndarray, pulls: np.ndarray, gain: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the gain and shift that bring events closest to the pieces that pull on them."""
    markers = X.shape[1]
    precisions = pieces.whiteners.transpose(0, 2, 1) @ pieces.whiteners
    targets = np.einsum("kij,kj->ki", precisions, pieces.means)
    sums = pulls.T @ X
    squares = (pulls.T @ (X[:, :, None] * X[:, None, :]).reshape(len(X), -1)).reshape(
        precisions.shape
    )
    cross = np.einsum("kij,ki->ij", precisions, sums)
    curvature = np.block(
        [
            [np.einsum("kij,kij->ij", precisions, squares), cross],
            [cross.T, np.einsum("kij,k->ij", precisions, pulls.sum(axis=0))],
        ]
    )
    slope = np.concatenate([(targets * sums).sum(axis=0), pulls.sum(axis=0) @ targets])
    # The log of the gain, which keeps a sample from being shrunk onto one piece, to second order.
    curvature[range(markers), range(markers)] += 1 / gain**2 + _STIFFNESS
    slope[:markers] += 2 / gain + _STIFFNESS
    move = np.linalg.solve(curvature, slope)
    return np.clip(move[:markers], 0.25, 4), move[markers:]
