"""Each population's level of each marker."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from misty._cohort.phenotypes.hierarchy import Cut
from misty._cohort.phenotypes.terms import Term
from misty._numerics.density import quantiles
from misty._numerics.threads import map_tasks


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

    def has(self, term: Term) -> np.ndarray:
        """Return which populations' medians meet a term."""
        cut, median = self.cuts[term.marker], self.median[:, term.marker]
        meets = np.ones(len(median), bool)
        for side in term.sides:
            value = {"positive": cut.value, "high": cut.high, "limit": side.limit}[side.divides]
            meets &= median > value if side.above else median <= value
        return meets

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
    levels = map_tasks(lambda rows: [_levels(x, weight[rows]) for x in X[rows].T], members)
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
