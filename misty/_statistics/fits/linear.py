"""Test a linear model's terms in every outcome, borrowing what the outcomes have in common."""

import numpy as np
from scipy.special import digamma, fdtri, polygamma

from misty._statistics.fits.records import Estimates, LinearModel, Outcomes
from misty._statistics.fits.sandwich import Sandwich, fit_sandwich

CONFIDENCE = 0.95
_TINY = 1e-100
# Whole counts can agree exactly. A higher floor would make the variances look more alike.
_LOWEST = 0.01
# With under 4/3 degrees of freedom, all outcomes' residuals look alike whether they are or not.
_LEAST_UNLIKENESS = 0.25


def fit_linear(model: LinearModel, outcomes: Outcomes) -> Estimates:
    fit = fit_sandwich(model, outcomes)
    if not fit.testable.any():
        return Estimates.untested(len(fit.testable))
    estimates = _estimates(Sandwich(*(field[fit.testable] for field in fit)), model.stratum)
    return estimates.spread_over(fit.testable)


def _estimates(fit: Sandwich, stratum: np.ndarray) -> Estimates:
    parts = [fit.scores[:, stratum == number] for number in np.unique(stratum)]
    covariances = np.stack([part.mT @ part for part in parts], axis=1)
    variance = np.maximum(np.sum(fit.scores**2, axis=(1, 2)), _TINY)
    shapes = covariances / variance[:, None, None, None]
    # An outcome's own shares mislead just when it matters: a small group's variance that is low
    # by chance gives both a large statistic and many degrees of freedom.
    terms, freedom = _degrees(shapes.mean(axis=0, keepdims=True), fit)
    likeness = _likeness(fit.scores, freedom)
    # Among several terms, one may still vary far more than the others in this outcome alone.
    uneven = np.minimum(_degrees(shapes, fit)[0] / terms, 1)
    terms, freedom = terms * uneven, np.maximum(freedom * uneven, 1)
    variance, freedom = _with_scatter(variance, freedom, fit)

    moderated, gained = moderate(
        variance / fit.typical, freedom, fit.counting / fit.typical, likeness
    )
    moderated = np.maximum(moderated * fit.typical, fit.counting)
    freedom = freedom + gained

    effects = (fit.comparisons @ fit.coefficients[..., None])[..., 0]
    chosen = np.argmax(np.abs(effects), axis=1)
    rows = np.arange(len(chosen))
    comparison = fit.comparisons[rows, chosen]
    tested = comparison.shape[1]
    share = np.maximum(
        np.einsum("oi,oij,oj->o", comparison, shapes.sum(axis=1), comparison),
        np.sum(comparison**2, axis=1) / tested,
    )
    # Bonferroni's rule allows for having picked the largest of several comparisons.
    confidence = 1 - (1 - CONFIDENCE) / effects.shape[1]
    margin = np.sqrt(share * moderated * fdtri(1, freedom, confidence))
    return Estimates(
        effect=effects[rows, chosen],
        margin=margin,
        comparison=chosen,
        statistic=np.sum(fit.coefficients**2, axis=1) / moderated,
        terms=terms,
        freedom=freedom,
        strongest=fit.strongest,
    )


def _degrees(shapes: np.ndarray, fit: Sandwich) -> tuple[np.ndarray, np.ndarray]:
    """Return both degrees of freedom, from each stratum's share of the coefficients' covariance.

    With one term this is Welch's formula, and with one stratum Greenhouse and Geisser's.
    """
    traces = np.trace(shapes, axis1=2, axis2=3)
    squares = np.maximum(np.sum(shapes**2, axis=(2, 3)), _TINY)
    whole = traces.sum(axis=1) ** 2
    terms = whole / np.maximum(np.sum(shapes.sum(axis=1) ** 2, axis=(1, 2)), _TINY)
    freedom = whole / np.sum(squares / fit.stratum_freedom, axis=1)
    most = fit.freedom * np.max(traces**2 / squares, axis=1)
    return np.maximum(terms, 1), np.maximum(np.minimum(freedom, most), 1)


def _with_scatter(
    variance: np.ndarray, freedom: np.ndarray, fit: Sandwich
) -> tuple[np.ndarray, np.ndarray]:
    """Let the scatter about subjects' lines add to the little that a few slopes can tell.

    It counts in full if, over all outcomes, the slopes differ no more than it explains.
    """
    known = (fit.scatter_freedom > 0) & (fit.scatter > 0)
    if not known.any():
        return variance, freedom
    logs = _unbiased_logs(np.maximum(variance, _LOWEST * fit.counting)[known], freedom[known])
    logs -= _unbiased_logs(fit.scatter[known], fit.scatter_freedom[known])
    ratio = max(np.exp(logs.mean()), 1)
    gained = np.where(known, fit.scatter_freedom, 0) / ratio
    pooled = (freedom * variance + gained * ratio * fit.scatter) / (freedom + gained)
    return np.maximum(pooled, variance), freedom + gained


def _unbiased_logs(variance: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    return np.log(variance) - digamma(freedom / 2) + np.log(freedom / 2)


def _likeness(scores: np.ndarray, freedom: np.ndarray) -> float:
    """Return the mean squared correlation of two outcomes' errors, beyond that of chance."""
    flat = scores.reshape(len(scores), -1)
    lengths = np.linalg.norm(flat, axis=1)
    unit = flat[lengths > 0] / lengths[lengths > 0, None]
    if (count := len(unit)) < 2:
        return 1.0
    narrow = unit if unit.shape[1] < count else unit.T
    observed = (np.sum((narrow.T @ narrow) ** 2) - count) / (count * (count - 1))
    unlike_by_chance = max(1 - np.mean(1 / freedom), _LEAST_UNLIKENESS)
    return float(np.clip(1 - (1 - observed) / unlike_by_chance, 0, 1))


def moderate(
    variance: np.ndarray, freedom: np.ndarray, floor: np.ndarray, likeness: float
) -> tuple[np.ndarray, float]:
    """Raise small variances towards a common one; also return the degrees of freedom that adds.

    The common one is their geometric mean, and counts for more the less they spread. Large
    variances stay: lowering that of an erratic population, such as debris, makes false findings.
    Outcomes that rise and fall together have little to tell each other, and add as little.
    """
    shared = likeness + (1 - likeness) / len(variance)
    if np.isclose(shared, 1):
        return variance, 0.0
    logs = _unbiased_logs(np.maximum(variance, _LOWEST * floor), freedom)
    chance = polygamma(1, freedom / 2).mean()
    # With few replicates, chance makes most of the spread. Erring by its standard error on the
    # wide side keeps the outcomes from seeming more alike than they are.
    spread = logs.var(ddof=1) * (1 + np.sqrt(2 / (len(logs) - 1)))
    excess = max(spread - (1 - likeness) * chance, 0) + chance * shared / (1 - shared)
    gained = 2 * _inverse_trigamma(excess)
    prior = np.exp(logs.mean())
    shrunk = (gained * prior + freedom * variance) / (gained + freedom)
    return np.maximum(shrunk, variance), gained


def _inverse_trigamma(value: float) -> float:
    """Solve by Newton's method on 1/trigamma, which is convex and nearly straight."""
    x, step = 0.5 + 1 / value, np.inf
    while abs(step) > 1e-8 * x:
        trigamma = polygamma(1, x)
        step = trigamma * (1 - trigamma / value) / polygamma(2, x)
        x += step
    return float(x)
