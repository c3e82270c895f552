"""A contrast's tests, and which of them the page shows."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from misty._records.transforms import Transform
from misty._report.plots.axes import Axis
from misty._statistics.estimate import SIGNIFICANT


class Finding(NamedTuple):
    """A row of tests.tsv. `number` is the population's, or 0 for a path of the hierarchy.

    `name` is the population's, or a path's last part, and `parent` that of its parent.
    `values` has what was tested, in every
    sample of the study; if they are medians, `axis` is their channel's.
    """

    population: str
    number: int
    name: str
    parent: str
    measure: str
    marker: str
    effect: float
    ci_low: float
    ci_high: float
    unit: str
    compared: str
    q_value: float
    caution: str
    leads: bool
    values: pd.Series
    axis: Axis | None

    @property
    def transform(self) -> Transform | None:
        return self.axis.transform if self.axis else None

    @property
    def title(self) -> str:
        if self.measure == "percent_positive":
            return f"{self.marker}+ among {self.name}"
        return f"{self.marker} in {self.name}" if self.marker else self.name

    @property
    def significant(self) -> bool:
        return self.q_value < SIGNIFICANT


def headline_tests(tests: pd.DataFrame) -> pd.DataFrame:
    """Return the findings by rank, with one measure for each population's size and each marker."""
    return _distinct(tests.dropna(subset="rank").sort_values("rank"))


def tests_to_plot(
    tests: pd.DataFrame, found: pd.DataFrame, others: pd.DataFrame, row: int
) -> pd.DataFrame:
    """Return up to two rows of what was `found`, with the first of the `others`' findings.

    A control is read for whether it shows what the treatment did. The first row is filled up with
    the sizes of populations: the lowest of a thousand p-values would look like a difference.
    """
    first = _distinct(_joined([found.head(row - 1), others.head(1), found])).head(2 * row)
    sizes = tests[(tests["measure"] == "percent") & ~is_artefact(tests) & tests["rank"].isna()]
    filled = _distinct(_joined([first, others, sizes.sort_values("number", kind="stable")]))
    return filled.head(max(row, len(first)))


def echoes(tests: pd.DataFrame, leading: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return a contrast's own test of the first finding of each contrast."""
    keys = ["population", "measure", "marker"]
    return _joined([other[keys].head(1).merge(tests, on=keys) for other in leading] or [tests[:0]])


def is_artefact(tests: pd.DataFrame) -> np.ndarray:
    return np.array(["artefact" in flags.split() for flags in tests["flags"]], bool)


def _distinct(tests: pd.DataFrame) -> pd.DataFrame:
    """Keep the first test of each thing. A cluster named for a cell type says no more than it."""
    tests = tests.drop_duplicates(["population", "marker"])
    keys = list(zip(tests["population"], tests["marker"], strict=True))
    types = {(path.rpartition("/")[2], marker) for path, marker in keys if path.startswith("/")}
    return tests[np.array([key not in types for key in keys], bool)]


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([part for part in parts if len(part)] or parts[:1])
