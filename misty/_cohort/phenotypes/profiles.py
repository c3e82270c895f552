"""Each population's level of each marker."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from misty._cohort.phenotypes.cuts import Cut
from misty._cohort.phenotypes.terms import Term
from misty._numerics.density import quantiles


class GroupedDraw(NamedTuple):
    """A weighted draw with events of every group."""

    X: np.ndarray
    weight: np.ndarray
    group: np.ndarray


@dataclass(frozen=True)
class Profiles:
    labels: Sequence[str]
    clustered: int  # So many markers, from the first, may enter a name.
    cuts: Sequence[Cut]
    size: np.ndarray  # By population, from row 0,
    median: np.ndarray  # and also by marker.
    spread: np.ndarray

    def bounds(self, term: Term) -> tuple[float, float]:
        """Return what a median must exceed, and what it must not, to meet a term."""
        value, high = self.cuts[term.marker].value, self.cuts[term.marker].high
        if term.level[0] in "<>~":
            number, half = float(term.level[1:]), 0.5 / 10 ** len(term.level.partition(".")[2])
            about = number - half, number + half
            return {"<": (-np.inf, number), ">": (number, np.inf), "~": about}[term.level[0]]
        levels = {"-": (-np.inf, value), "+": (value, np.inf), "lo": (value, high)}
        return levels.get(term.level, (high, np.inf))

    def has(self, term: Term) -> np.ndarray:
        """Return which populations meet a term."""
        low, high = self.bounds(term)
        return (low < self.median[:, term.marker]) & (self.median[:, term.marker] <= high)

    def sign(self, row: int, marker: int) -> Term:
        return Term(marker, "+" if self.median[row, marker] > self.cuts[marker].value else "-")

    def have(self, terms: Sequence[Term]) -> np.ndarray:
        return np.all([np.ones(len(self.size), bool), *map(self.has, terms)], axis=0)


def profile(
    events: GroupedDraw, labels: Sequence[str], clustered: int, cuts: Sequence[Cut]
) -> Profiles:
    """Describe groups 1 and up."""
    X, weight, group = events
    members = [np.flatnonzero(group == number) for number in range(1, group.max() + 1)]
    levels = [[_levels(x, weight[rows]) for x in X[rows].T] for rows in members]
    low, median, high = np.array(levels, float).transpose(2, 0, 1)
    return Profiles(
        labels, clustered, cuts, np.bincount(group, weight)[1:], median, (high - low) / 2
    )


def _levels(x: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return the median, between the values that lie one SD from it in a normal distribution."""
    known = np.isfinite(x)
    return (
        quantiles(x[known], weight[known], [0.16, 0.5, 0.84]) if known.any() else np.full(3, np.nan)
    )
