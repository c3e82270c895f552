"""Fit a design to the outcomes of its samples."""

import numpy as np

from misty._statistics.designs.matrices import Layout
from misty._statistics.designs.question import FEWEST_REPLICATES
from misty._statistics.fits.cox import fit_cox
from misty._statistics.fits.linear import fit_linear
from misty._statistics.fits.records import Estimates, LinearModel, Outcomes

SIGNIFICANT = 0.05
# Values that differ by less, as a share of their size, differ by the rounding of 32-bit numbers.
_ROUNDING = 1e-6


def by_unit(layout: Layout, outcomes: Outcomes) -> Outcomes:
    """Average replicate wells, each weighed by its cells."""
    order = np.argsort(layout.unit, kind="stable")
    starts = np.flatnonzero(np.diff(layout.unit[order], prepend=-1))
    values, noise = outcomes.values[:, order], outcomes.noise[:, order]
    if len(starts) == len(order):
        return Outcomes(values, noise)
    weights = np.where(np.isfinite(values), 1 / noise, 0)
    totals = np.add.reduceat(weights, starts, axis=1)
    sums = np.add.reduceat(weights * np.nan_to_num(values), starts, axis=1)
    noise = 1 / np.where(totals > 0, totals, 1)
    return Outcomes(np.where(totals > 0, sums * noise, np.nan), noise)


def estimate(layout: Layout, units: Outcomes, fewest: int = FEWEST_REPLICATES) -> Estimates:
    """Test each outcome that varies, and that `fewest` subjects have in every group."""
    highest, lowest = np.fmax.reduce(units.values, axis=1), np.fmin.reduce(units.values, axis=1)
    testable = highest - lowest > _ROUNDING * np.abs(highest)
    for cell in np.unique(layout.cell):
        members = layout.cell == cell
        testable &= subjects_with(units.values[:, members], layout.subject[members]) >= fewest
    if not testable.any():
        return Estimates.untested(len(testable))
    chosen = Outcomes(units.values[testable], units.noise[testable])
    if isinstance(layout.model, LinearModel):
        return fit_linear(layout.model, chosen).spread_over(testable)
    return fit_cox(layout.model, chosen).spread_over(testable)


def subjects_with(values: np.ndarray, subject: np.ndarray) -> np.ndarray:
    """Return how many subjects have a value of each outcome. A subject's units are adjacent."""
    starts = np.flatnonzero(np.diff(subject, prepend=-1))
    return np.logical_or.reduceat(np.isfinite(values), starts, axis=1).sum(axis=1)


def q_values(p: np.ndarray, named: np.ndarray | None = None) -> np.ndarray:
    """Return Benjamini and Hochberg's false discovery rates, among the tests that were made.

    The `named` tests share at least half of the weight, so that a finding in a cell type that the
    user asked about does not fade with every further cluster. The weights average 1, which keeps
    the rate over all tests.
    """
    q, tested = np.full(len(p), np.nan), np.isfinite(p)
    weights = np.ones(len(p))
    if named is not None and tested.any() and 0 < (share := named[tested].mean()) < 1 / 2:
        weights = np.where(named, 1 / share, 1 / (1 - share)) / 2
    if tested.any():
        q[tested] = _step_up(np.minimum(p / weights, 1)[tested])
    q = np.fmax(q, p)  # A weight may not make a finding of a test that would fail alone.
    return q


def _step_up(p: np.ndarray) -> np.ndarray:
    """SciPy has this too, but loading its `stats` takes longer than a study's tests do."""
    falling = np.argsort(p)[::-1]
    q = np.empty(len(p))
    q[falling] = np.minimum.accumulate(p[falling] * (len(p) / np.arange(len(p), 0, -1)))
    return q
