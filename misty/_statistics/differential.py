"""Which populations differ in abundance: a moderated t-test on logit frequencies."""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, polygamma, stdtr

from misty._statistics.design import Design

_HALF_EVENT = 0.5


class Differences(NamedTuple):
    """One value per population, test over reference. NaN where no sample has the population."""

    log2_fold_change: np.ndarray
    p_value: np.ndarray
    q_value: np.ndarray


def compare_abundance(counts: np.ndarray, totals: np.ndarray, design: Design) -> Differences:
    """Test `counts` (samples × populations), each out of its sample's total."""
    results = np.full((len(Differences._fields), counts.shape[1]), np.nan)
    present = counts.any(axis=0)
    if present.any():
        results[:, present] = _compare(counts[:, present], totals[:, None], design)
    return Differences(*results)


def _compare(counts: np.ndarray, totals: np.ndarray, design: Design) -> Differences:
    inside, outside = counts + _HALF_EVENT, totals - counts + _HALF_EVENT
    group = _adjusted(design.is_test[:, None].astype(float), design)
    weights = group / np.sum(group**2)  # The group's coefficient is a weighted sum of samples.

    logits = _adjusted(np.log(inside / outside), design)
    effect = np.sum(weights * logits, axis=0)
    freedom = len(counts) - design.nuisance.shape[1] - 1
    variance = np.sum((logits - group * effect) ** 2, axis=0) / freedom

    noise = _counting_variance(counts, totals)
    moderated, freedom_gained = moderate(variance, freedom, noise.mean(axis=0))
    error = np.sqrt(np.maximum(moderated * np.sum(weights**2), np.sum(noise * weights**2, axis=0)))
    p = 2 * stdtr(freedom + freedom_gained, -np.abs(effect) / error)
    fold_change = np.sum(weights * np.log2(inside / (inside + outside)), axis=0)
    return Differences(fold_change, p, benjamini_hochberg(p))


def _adjusted(values: np.ndarray, design: Design) -> np.ndarray:
    # einsum, unlike BLAS, adds in one order whatever the number of threads.
    along = np.einsum("sk,sp->kp", design.nuisance, values)
    return values - np.einsum("sk,kp->sp", design.nuisance, along)


def _counting_variance(counts: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Return the variance that each logit would have if all samples had one true frequency.

    It bounds the error from below. Without it, a population that is nearly always absent would
    differ between groups merely because more events were recorded in one of them.
    """
    expected = totals * (counts.sum(axis=0) / totals.sum())
    return 1 / (expected + _HALF_EVENT) + 1 / (totals - expected + _HALF_EVENT)


def moderate(variance: np.ndarray, freedom: int, floor: np.ndarray) -> tuple[np.ndarray, float]:
    """Raise small variances towards a common one; also return the degrees of freedom that adds.

    The prior is a scaled inverse chi-square, matched to the log variances' mean and spread. Large
    variances stay: lowering that of an erratic population, such as debris, makes false findings.
    """
    # Frequencies add up to one, so of K populations one is the test's own and one is implied.
    most_gained = (len(variance) - 2) * freedom
    if most_gained <= 0:
        return variance, 0.0
    logs = np.log(np.maximum(variance, floor)) - digamma(freedom / 2) + np.log(freedom / 2)
    excess = logs.var(ddof=1) - polygamma(1, freedom / 2)
    gained = 2 * _inverse_trigamma(max(excess, polygamma(1, most_gained / 2)))
    prior = np.exp(logs.mean() + digamma(gained / 2) - np.log(gained / 2))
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


def benjamini_hochberg(p: np.ndarray) -> np.ndarray:
    descending = np.argsort(p)[::-1]
    q = np.empty_like(p)
    q[descending] = np.minimum.accumulate(p[descending] * len(p) / np.arange(len(p), 0, -1))
    return q
