"""Boosted trees, which learn a gate's straight edges.

The libraries that offer them save code or need OpenMP, which a forked job cannot use.
"""

import numpy as np
from scipy.special import softmax

from misty._gating.learning.kernels import BINS, SPLITS, add_trees, grow_tree
from misty._records.record import Frozen

ROUNDS = 40
_RATE = 0.25
_LARGEST_STEP = 4.0  # Newton's step overshoots for a rare class, whose curvature is small.


class BoostedTrees(Frozen, frozen=True):
    edges: np.ndarray  # (markers, BINS − 1)
    priors: np.ndarray  # (classes,), as logs
    splits: np.ndarray  # (classes, rounds, SPLITS, 2): each node's marker and bin
    leaves: np.ndarray  # (classes, rounds, SPLITS + 1)

    def __post_init__(self) -> None:
        """Refuse arrays that would lead the kernels outside them, as those of a damaged file."""
        trees = (len(self.priors), self.leaves.shape[1])
        shapes = self.splits.shape, self.leaves.shape, self.edges.shape[1:]
        fits = shapes == ((*trees, SPLITS, 2), (*trees, SPLITS + 1), (BINS - 1,))
        if (
            not fits
            or self.splits.dtype != np.uint16
            or self.splits[..., 0].max() >= len(self.edges)
        ):
            raise ValueError("the trees' parts do not fit")


def fit_trees(X: np.ndarray, labels: np.ndarray, classes: int) -> BoostedTrees:
    # Half of the edges follow the events, and half are even, since gates lie where events are few.
    crowded = np.quantile(X, np.linspace(0, 1, BINS // 2 + 1)[1:-1], axis=0)
    low, high = np.quantile(X, [0.001, 0.999], axis=0)
    even = np.linspace(low, high, BINS // 2)
    edges = np.sort(np.concatenate([crowded, even]).T).astype(np.float32)
    bins = _binned(X, edges)
    priors = np.log(np.bincount(labels, minlength=classes) / len(labels)).astype(np.float32)
    splits = np.zeros((classes, ROUNDS, SPLITS, 2), np.uint16)
    leaves = np.zeros((classes, ROUNDS, SPLITS + 1), np.float32)
    scores = np.repeat(priors[:, None], len(X), axis=1)
    for turn in range(ROUNDS):
        for label, chance in enumerate(softmax(scores, axis=0)):
            steps = grow_tree(
                bins, chance - (labels == label), chance * (1 - chance), splits[label, turn]
            )
            leaves[label, turn] = _RATE * np.clip(steps, -_LARGEST_STEP, _LARGEST_STEP)
            latest = slice(turn, turn + 1)
            add_trees(bins, splits[label, latest], leaves[label, latest], scores[label])
    return BoostedTrees(edges=edges, priors=priors, splits=splits, leaves=leaves)


def tree_chances(trees: BoostedTrees, X: np.ndarray) -> np.ndarray:
    """Return each event's probability of each class."""
    bins = _binned(X, trees.edges)
    scores = np.repeat(trees.priors[:, None], len(X), axis=1)
    for splits, leaves, score in zip(trees.splits, trees.leaves, scores, strict=True):
        add_trees(bins, splits, leaves, score)
    return softmax(scores, axis=0).T


def _binned(X: np.ndarray, edges: np.ndarray) -> np.ndarray:
    bins = np.empty(X.shape, np.uint8)
    for marker, own in enumerate(edges):
        bins[:, marker] = np.searchsorted(own, X[:, marker])
    return bins
