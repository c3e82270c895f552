"""Find the debris and the doublets of a mass cytometer, by DNA and the shape of each pulse.

No marker is used, so no lineage is favoured (after Bagwell et al. 2020).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from misty._numerics.draws import thinned

_COFACTOR = 5
_BAND = 2.5  # Single cells lie within this many robust SD of the median, in every measure.
_MAD_TO_SD = 1.4826
_NUCLEUS = 0.3  # An event with less than this share of a cell's DNA is a fragment.
_SURELY_CELLS = 0.9  # Even in a dirty tube, this quantile of DNA is a cell's or a doublet's.


class Unclean(NamedTuple):
    debris: np.ndarray
    doublet: np.ndarray


def find_unclean(
    pulses: Sequence[np.ndarray], dna: np.ndarray | None, candidates: np.ndarray
) -> Unclean:
    """Return masks over all events. The bands are set by the `candidates`, which are no beads.

    `pulses` are the event's length and the Gaussian parameters, as far as the file has them.
    """
    debris, doublet = np.zeros((2, len(candidates)), bool)
    for values in pulses:
        debris |= values == 0  # The instrument could fit no pulse.
    if dna is not None:
        debris |= find_fragments(dna, candidates & ~debris)
    whole = candidates & ~debris
    if not whole.any():
        return Unclean(debris, doublet)
    for values in pulses:
        low, high = _band(_drawn(values, whole))
        doublet |= (values < low) | (values > high)
    if dna is not None:
        low, high = _band(_drawn(dna, whole))
        debris |= dna < low
        doublet |= dna > high
    return Unclean(debris, doublet & ~debris)


def find_fragments(dna: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Return the mask of events with far less DNA than the cells among the candidates."""
    counts = _drawn(dna, candidates).clip(0)
    if not len(counts):
        return np.zeros(len(dna), bool)
    cells = counts[counts >= _NUCLEUS**2 * np.quantile(counts, _SURELY_CELLS)]
    return dna < _NUCLEUS * np.median(cells)


def _drawn(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(mask & np.isfinite(values))
    return values[thinned(rows)]


def _band(values: np.ndarray) -> tuple[float, float]:
    scaled = np.arcsinh(values / _COFACTOR)
    middle = np.median(scaled)
    reach = _BAND * _MAD_TO_SD * np.median(np.abs(scaled - middle))
    if not reach > 0:
        return -np.inf, np.inf
    return _COFACTOR * np.sinh(middle - reach), _COFACTOR * np.sinh(middle + reach)
