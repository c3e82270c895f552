"""Learn classes from gated samples, and predict them in others."""

from collections.abc import Sequence

import numpy as np

from misty._gating.learning.alignment import Pieces, SampleFit, align, fit_pieces, trust_in
from misty._gating.learning.net import Net, fit_net, net_chances
from misty._gating.learning.trees import BoostedTrees, fit_trees, tree_chances
from misty._gating.learning.units import standard_units, standardised
from misty._numerics.draws import even_draw
from misty._records.record import Frozen

TRAINING_EVENTS = 20_000
MOST_CLASSES = 500  # Time grows with them. More are most likely measurements, passed by mistake.
_PIECES = 6  # For each class.
_LEAST_CHANCE = 1e-6  # No classifier has a veto.
_BLOCK = 1 << 14


class Classifier(Frozen, frozen=True):
    trees: BoostedTrees
    net: Net


class Learner(Frozen, frozen=True):
    centre: np.ndarray  # (markers,)
    unit: np.ndarray  # (markers,)
    odds: np.ndarray  # (classes,): how many of its events each one in training stood for
    pieces: Pieces
    measured: Classifier
    aligned: Classifier

    def __post_init__(self) -> None:
        """Refuse arrays that do not fit together, as those of a damaged file."""
        markers, classes = len(self.centre), len(self.odds)
        shapes = [self.centre.shape, self.unit.shape, self.pieces.means.shape[1:]]
        sizes = []
        for one in (self.measured, self.aligned):
            sizes += [(len(one.trees.edges), len(one.trees.priors)), one.net.sizes]
        if set(shapes) != {(markers,)} or set(sizes) != {(markers, classes)}:
            raise ValueError("the learner's parts do not fit")


class LabelModel(Frozen, frozen=True):
    """A learner with the names of its channels and classes."""

    channels: list[str]
    labels: list[str | int]
    learner: Learner

    def __post_init__(self) -> None:
        if (len(self.channels), len(self.labels)) != self.learner.measured.net.sizes:
            raise ValueError("the names do not fit the learner")


def fit_learner(
    samples: Sequence[np.ndarray], labels: Sequence[np.ndarray], classes: int, seed: int = 0
) -> Learner:
    """Learn from finite events (events, markers) and labels from 0. Every class must occur."""
    rng = np.random.default_rng(seed)
    centre, unit = standard_units(np.concatenate([X[even_draw(len(X))] for X in samples]))
    samples = [standardised(X, centre, unit) for X in samples]
    drawn, odds = _draw(labels, classes, rng)
    y = np.concatenate([own[rows] for own, rows in zip(labels, drawn, strict=True)])

    def pooled(moves: Sequence[SampleFit]) -> np.ndarray:
        parts = zip(moves, samples, drawn, strict=True)
        return np.concatenate([move.apply(X[rows]) for move, X, rows in parts])

    # Pieces of the samples as measured would tell the samples apart, and align nothing.
    first = max(range(len(samples)), key=lambda place: len(drawn[place]))
    pieces = fit_pieces(samples[first][drawn[first]], labels[first][drawn[first]], _PIECES)
    moves = [align(pieces, X, own) for X, own in zip(samples, labels, strict=True)]
    pieces = fit_pieces(pooled(_centred(moves)), y, _PIECES)
    measured = np.concatenate([X[rows] for X, rows in zip(samples, drawn, strict=True)])
    aligned = pooled([align(pieces, X) for X in samples])
    return Learner(
        centre=centre,
        unit=unit,
        odds=odds,
        pieces=pieces,
        measured=Classifier(fit_trees(measured, y, classes), fit_net(measured, y, classes, rng)),
        aligned=Classifier(fit_trees(aligned, y, classes), fit_net(aligned, y, classes, rng)),
    )


def _draw(
    labels: Sequence[np.ndarray], classes: int, rng: np.random.Generator
) -> tuple[list[np.ndarray], np.ndarray]:
    """Return each sample's rows for training, with classes by the root of their size."""
    pooled = np.concatenate(labels)
    sizes = np.bincount(pooled, minlength=classes)
    wanted = np.ceil(TRAINING_EVENTS * np.sqrt(sizes) / np.sqrt(sizes).sum()).astype(int)
    taken = np.zeros(len(pooled), bool)
    for label, count in enumerate(np.minimum(wanted, sizes)):
        taken[rng.choice(np.flatnonzero(pooled == label), count, replace=False)] = True
    parts = np.split(taken, np.cumsum([len(own) for own in labels])[:-1])
    return [np.flatnonzero(part) for part in parts], sizes / np.minimum(wanted, sizes)


def _centred(moves: Sequence[SampleFit]) -> list[SampleFit]:
    """Return the same alignments, but onto the samples' middle instead of onto one of them."""
    gain, shift = (
        np.mean([m.gain for m in moves], axis=0),
        np.mean([m.shift for m in moves], axis=0),
    )
    return [m._replace(gain=m.gain / gain, shift=(m.shift - shift) / gain) for m in moves]


def predict(learner: Learner, X: np.ndarray) -> tuple[np.ndarray, SampleFit]:
    """Return the class of each of a sample's finite events, and the sample's alignment."""
    X = standardised(X, learner.centre, learner.unit)
    move = align(learner.pieces, X)
    trust = trust_in(move)
    labels = np.empty(len(X), np.int32)
    for start in range(0, len(X), _BLOCK):
        block = X[start : start + _BLOCK]
        scores = (1 - trust) * _log_chances(learner.measured, block)
        scores += trust * _log_chances(learner.aligned, move.apply(block))
        labels[start : start + _BLOCK] = np.argmax(scores + np.log(learner.odds), axis=1)
    return labels, move


def _log_chances(classifier: Classifier, X: np.ndarray) -> np.ndarray:
    by_trees, by_net = tree_chances(classifier.trees, X), net_chances(classifier.net, X)
    return (np.log(by_trees + _LEAST_CHANCE) + np.log(by_net + _LEAST_CHANCE)) / 2
