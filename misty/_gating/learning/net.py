"""A small neural network, which learns a gate's slanted and curved edges."""

from itertools import pairwise

import numpy as np
from scipy.special import softmax

from misty._records.record import Frozen

HIDDEN = (64, 64)
_STEPS_PER_MARKER, _MOST_STEPS = 300, 2000
_BATCH = 192
_RATE = 0.01  # At the start. It falls to nothing along a half cosine.
_DECAY = 0.02  # Of the weights, for each unit of rate.
_MOMENTUM, _MEMORY = 0.9, 0.99  # Adam's two betas.


class Net(Frozen, frozen=True):
    weights: list[np.ndarray]  # For each layer (inputs + 1, outputs): the last row is the bias.

    @property
    def sizes(self) -> tuple[int, int]:
        """Its markers and its classes."""
        return len(self.weights[0]) - 1, self.weights[-1].shape[1]


def fit_net(X: np.ndarray, labels: np.ndarray, classes: int, rng: np.random.Generator) -> Net:
    shapes = [(inputs + 1, outputs) for inputs, outputs in pairwise([X.shape[1], *HIDDEN, classes])]
    # The layers are views of one vector, so that a step of Adam is a few operations.
    flat, slope, mean, square = np.zeros((4, sum(a * b for a, b in shapes)), np.float32)
    weights, slopes = _layers(flat, shapes), _layers(slope, shapes)
    for layer in weights:
        layer[:-1] = rng.normal(0, np.sqrt(1 / len(layer)), layer[:-1].shape)
    steps = min(_STEPS_PER_MARKER * X.shape[1], _MOST_STEPS)
    for step, rows in enumerate(rng.integers(len(X), size=(steps, _BATCH)), 1):
        _find_slopes(weights, X[rows], labels[rows], slopes)
        mean += (1 - _MOMENTUM) * (slope - mean)
        square += (1 - _MEMORY) * (slope * slope - square)
        square += 1e-20  # A dead unit's moments would sink to numbers that are slow to work with.
        mean += 1e-20
        rate = _RATE * float(1 + np.cos(np.pi * step / steps)) / 2
        unbiased = (1 - _MEMORY**step) ** 0.5 / (1 - _MOMENTUM**step)
        flat -= rate * (unbiased * mean / (np.sqrt(square) + 1e-8) + _DECAY * flat)
    return Net(weights)


def net_chances(net: Net, X: np.ndarray) -> np.ndarray:
    """Return each event's probability of each class."""
    return softmax(_activations(net.weights, X)[-1], axis=1)


def _layers(flat: np.ndarray, shapes: list[tuple[int, int]]) -> list[np.ndarray]:
    parts = np.split(flat, np.cumsum([rows * columns for rows, columns in shapes])[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]


def _activations(weights: list[np.ndarray], X: np.ndarray) -> list[np.ndarray]:
    """Return the input of each layer, and then the classes' scores."""
    values = [X]
    for layer in weights:
        output = values[-1] @ layer[:-1] + layer[-1]
        values.append(output if layer is weights[-1] else np.maximum(output, 0, out=output))
    return values


def _find_slopes(
    weights: list[np.ndarray], X: np.ndarray, labels: np.ndarray, slopes: list[np.ndarray]
) -> None:
    *inputs, scores = _activations(weights, X)
    error = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -20))
    error /= error.sum(axis=1, keepdims=True)
    error[np.arange(len(labels)), labels] -= 1
    error /= len(labels)
    for layer, slope, given in reversed(list(zip(weights, slopes, inputs, strict=True))):
        slope[:-1], slope[-1] = given.T @ error, error.sum(axis=0)
        if given is not X:
            error = (error @ layer[:-1].T) * (given > 0)
