"""From the gated single stains to a matrix with a row for each stain, and how well it does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from misty._numerics.robust import robust_sd

_ROUNDS = 4  # Each round of refinement leaves about a tenth of the last one's error.
_BRIGHTEST = 0.75
_UPPER_SD = 0.8413


class Stained(NamedTuple):
    """One stain's positive and negative events, each (events, detectors)."""

    positives: np.ndarray
    negatives: np.ndarray

    def gap(self) -> np.ndarray:
        return np.median(self.positives, axis=0) - np.median(self.negatives, axis=0)

    def unmixed(self, inverse: np.ndarray) -> "Stained":
        return Stained(self.positives @ inverse, self.negatives @ inverse)


def refine(matrix: np.ndarray, rows: Sequence[int], stains: Sequence[Stained]) -> np.ndarray:
    """Return the matrix with the stains' `rows` moved until their unmixed medians are level.

    Unmixed medians are not the medians unmixed, so the first matrix leaves a little spill.
    """
    matrix = matrix.copy()
    peaks = [int(np.argmin(np.abs(matrix[row] - 1))) for row in rows]
    for _ in range(_ROUNDS):
        inverse = np.linalg.pinv(matrix)
        spectra = [stain.unmixed(inverse).gap() @ matrix for stain in stains]
        for row, peak, spectrum in zip(rows, peaks, spectra, strict=True):
            if spectrum[peak] > 0:
                matrix[row] = spectrum / spectrum[peak]
    return matrix


def leftover(stain: Stained, own: int) -> np.ndarray:
    """Return how far the brightest unmixed positives lie from the negatives elsewhere, in SD.

    All positives together are level by design. The brightest are so only if the dye is linear.
    """
    signal = stain.positives[:, own]
    stain = stain._replace(positives=stain.positives[signal >= np.quantile(signal, _BRIGHTEST)])
    spread = np.sqrt((robust_sd(stain.positives) ** 2 + robust_sd(stain.negatives) ** 2) / 2)
    left = np.divide(stain.gap(), spread, out=np.zeros(len(spread)), where=spread > 0)
    left[own] = 0
    return left


def spreading(stain: Stained, own: int) -> np.ndarray:
    """Return the SD that the unmixed stain adds to each other output, per root of its signal."""
    widths = [np.quantile(side, _UPPER_SD, axis=0) - np.median(side, axis=0) for side in stain]
    added = (widths[0] ** 2 - widths[1] ** 2).clip(0)
    added[own] = 0
    signal = stain.gap()[own]
    return np.sqrt(added / signal) if signal > 0 else np.zeros(len(added))


def cosines(spectra: np.ndarray) -> np.ndarray:
    """Return the similarity of every pair of rows: 1 for the same colour, 0 for no overlap."""
    unit = spectra / np.linalg.norm(spectra, axis=1, keepdims=True)
    return unit @ unit.T
