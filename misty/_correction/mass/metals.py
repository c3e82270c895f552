"""The spillover of metals, from beads that each carry one (Chevrier et al. 2018)."""

from collections.abc import Sequence

import numpy as np

from misty._correction.mass.masses import isotope

# The masses that each element has in nature, and so as an impurity of an enriched isotope.
_ISOTOPES = {
    "Ru": (96, 98, 99, 100, 101, 102, 104),
    "Pd": (102, 104, 105, 106, 108, 110),
    "Cd": (106, 108, 110, 111, 112, 113, 114, 116),
    "In": (113, 115),
    "Sn": (112, 114, 115, 116, 117, 118, 119, 120, 122, 124),
    "Te": (120, 122, 123, 124, 125, 126, 128, 130),
    "La": (138, 139),
    "Ce": (136, 138, 140, 142),
    "Nd": (142, 143, 144, 145, 146, 148, 150),
    "Sm": (144, 147, 148, 149, 150, 152, 154),
    "Eu": (151, 153),
    "Gd": (152, 154, 155, 156, 157, 158, 160),
    "Dy": (156, 158, 160, 161, 162, 163, 164),
    "Er": (162, 164, 166, 167, 168, 170),
    "Yb": (168, 170, 171, 172, 173, 174, 176),
    "Lu": (175, 176),
    "Ir": (191, 193),
    "Pt": (190, 192, 194, 195, 196, 198),
}
_OXYGEN = 16
_LEAST_COUNTS = 20  # A spill of a percent shows only on beads well above this.
_ALONE = 5  # A bead is one metal's if that has this many times the counts of any other stain.


def possible_spills(element: str, mass: int, masses: Sequence[int]) -> np.ndarray:
    """Return the mask of the masses that a metal can reach: neighbours, its oxide, its isotopes."""
    return np.isin(masses, [mass - 1, mass, mass + 1, mass + _OXYGEN, *_ISOTOPES.get(element, ())])


def reach(channels: Sequence[str]) -> np.ndarray:
    """Return whether each named channel's metal (row) can spill into each channel (column)."""
    isotopes = [isotope(name) or ("", 0) for name in channels]
    masses = [mass for _, mass in isotopes]
    return np.array([possible_spills(element, mass, masses) for element, mass in isotopes])


def sort_beads(counts: np.ndarray) -> np.ndarray:
    """Return the column of each bead's one metal, or -1, from (events, stained masses) counts."""
    ranked = np.sort(counts, axis=1)
    second = ranked[:, -2] if counts.shape[1] > 1 else 0
    alone = (ranked[:, -1] >= _LEAST_COUNTS) & (ranked[:, -1] > _ALONE * second)
    return np.where(alone, counts.argmax(axis=1), -1)


def spill_ratios(positives: np.ndarray, background: np.ndarray, own: int) -> np.ndarray:
    """Return the median share of one metal's counts that each mass sees above the background."""
    above = positives - background
    return np.median(above / above[:, [own]], axis=0).clip(0)
