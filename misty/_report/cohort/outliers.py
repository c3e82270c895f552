"""Find the samples whose make-up is unlike that of their group."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from misty._report.cohort.results import Results

# Among fewer samples than this, there is no telling which is the odd one.
_FEWEST = 5
# A sample stands out if it is this many times farther from its group than is usual there, and if
# the difference also involves a fair percentage of its events.
_TIMES_USUAL = 2.5
_FAIR_PERCENT = 20
# With the median as usual, the low half of a dose series would stand out.
USUAL = 0.75


class Outlier(NamedTuple):
    """`moved` is the percent of its events that lie in other populations than is typical."""

    sample: str
    group: str
    moved: float
    population: int
    percent: float
    typical: float


def find_outliers(results: Results) -> list[Outlier]:
    """Return the outliers, the farthest first."""
    found = [
        outlier
        for group, samples in peer_groups(results.blocks).items()
        for outlier in _odd_ones(results.percent.loc[samples], group)
    ]
    return sorted(found, key=lambda outlier: -outlier.moved)


def peer_groups(blocks: dict[str, list[str]]) -> dict[str, list[str]]:
    """Return the sets of samples to judge against each other: all together if a group is small."""
    if min(map(len, blocks.values())) < _FEWEST:
        blocks = {"": [sample for samples in blocks.values() for sample in samples]}
    return {group: samples for group, samples in blocks.items() if len(samples) >= _FEWEST}


def _odd_ones(percent: pd.DataFrame, group: str) -> list[Outlier]:
    typical = percent.median()
    excess = percent - typical
    moved = (excess.abs().sum(axis=1) + excess.sum(axis=1).abs()) / 2
    odd = moved[
        moved > max(_FAIR_PERCENT, _TIMES_USUAL * np.quantile(moved, USUAL, method="lower"))
    ]
    blamed = excess.loc[odd.index].abs().idxmax(axis=1)
    return [
        Outlier(sample, group, odd[sample], number, percent.at[sample, number], typical[number])
        for sample, number in blamed.items()
    ]
