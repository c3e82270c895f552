"""What goes into a fit, and what comes out.

An outcome is one measure of one population, and of one marker. A unit is a sample, or the mean of
replicate wells.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

# Outcomes are fitted in blocks whose largest array has about this many numbers.
_BLOCK_NUMBERS = 1_000_000


class Outcomes(NamedTuple):
    """Both are outcomes × units."""

    values: np.ndarray  # NaN where a unit has none.
    noise: np.ndarray  # The variance that comes from counting only so many cells. Above zero.

    def blocks(self, numbers_each: int) -> Iterator["Outcomes"]:
        size = max(_BLOCK_NUMBERS // numbers_each, 1)
        for start in range(0, len(self.values), size):
            yield Outcomes(self.values[start : start + size], self.noise[start : start + size])


class LinearModel(NamedTuple):
    """A design as matrices, with a row for each unit. A subject's units are adjacent."""

    tested: np.ndarray  # The terms whose coefficients are all 0 if nothing differs.
    nuisance: np.ndarray  # Orthonormal columns that span the intercept and the covariates.
    comparisons: np.ndarray  # comparisons × tested terms: the effects that can be reported.
    subject: np.ndarray  # 0, 1, ... for each unit.
    stratum: np.ndarray  # For each subject. Subjects of one stratum should vary alike.
    within_only: bool = False  # Whether differences between subjects are left unused.
    lines: bool = False  # Whether the one tested term is a slope within subjects.

    def by_subject(self, values: np.ndarray) -> np.ndarray:
        """Return the sums of each subject's units, which lie along axis 1."""
        if len(self.stratum) == len(self.subject):
            return values
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.subject, prepend=-1)), axis=1)


class SurvivalModel(NamedTuple):
    """A row for each subject."""

    time: np.ndarray
    event: np.ndarray
    covariates: np.ndarray  # Centred, orthonormal columns.


class Estimates(NamedTuple):
    """One value for each outcome. The figures are NaN where there is no test."""

    effect: np.ndarray
    margin: np.ndarray  # Half the width of the 95% confidence interval.
    comparison: np.ndarray  # Which of the model's comparisons the effect is.
    statistic: np.ndarray  # An F ratio, with the two degrees of freedom below.
    terms: np.ndarray
    freedom: np.ndarray
    strongest: np.ndarray  # The subject that adds most to the effect.

    @property
    def p_value(self) -> np.ndarray:
        from scipy.special import fdtrc  # Checking a config need not wait for SciPy.

        return fdtrc(self.terms, self.freedom, self.statistic)

    @classmethod
    def untested(cls, outcomes: int) -> "Estimates":
        whole = {"comparison", "strongest"}
        return cls(*(np.full(outcomes, 0 if name in whole else np.nan) for name in cls._fields))

    def spread_over(self, tested: np.ndarray) -> "Estimates":
        """Return these estimates in the rows of a mask, with no test in the other rows."""
        result = self.untested(len(tested))
        for field, values in zip(result, self, strict=True):
            field[tested] = values
        return result
