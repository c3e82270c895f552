"""Cox's proportional hazards model with Efron's rule for ties, one outcome to a model."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from misty._statistics.fits.linear import CONFIDENCE
from misty._statistics.fits.records import Estimates, Outcomes, SurvivalModel

# Newton's method needs about five. Only an outcome that orders all events perfectly needs more.
_MOST_STEPS = 25
_CONVERGED = 1e-9
# Keeps a step finite where a covariate says nothing, or everything.
_RIDGE = 1e-8
# With few events the ratio of likelihoods outgrows its chi-square limit. An F distribution with
# this many degrees of freedom for each spare event matches it in simulated null cohorts.
_FREEDOM_PER_EVENT = 3
_LARGEST_LOG_HAZARD = 150


class _Likelihood(NamedTuple):
    log: np.ndarray
    gradient: np.ndarray
    information: np.ndarray
    residuals: np.ndarray  # outcomes × subjects: the events, less those expected.


def fit_cox(model: SurvivalModel, outcomes: Outcomes) -> Estimates:
    """Return log hazard ratios per standard deviation, tested by the ratio of likelihoods."""
    present = np.isfinite(outcomes.values)
    terms = model.covariates.shape[1] + 1
    testable = np.sum(present & model.event, axis=1) > terms
    if not testable.any():
        return Estimates.untested(len(testable))
    order = np.argsort(-model.time, kind="stable")
    latest_first = SurvivalModel(*(field[order] for field in model))
    chosen = Outcomes(*(field[testable][:, order] for field in outcomes))
    fits = [_fit(latest_first, _scores(block)) for block in chosen.blocks(len(order) * terms)]
    estimates = Estimates(*map(np.concatenate, zip(*fits, strict=True)))
    return estimates._replace(strongest=order[estimates.strongest]).spread_over(testable)


def _scores(outcomes: Outcomes) -> np.ndarray:
    """Return standard scores. A value from few cells is first drawn towards the mean."""
    values, noise = outcomes
    weights = np.where(np.isfinite(values), 1 / (1 + noise / np.nanvar(values, 1)[:, None]), 0)
    mean = np.nansum(weights * values, axis=1) / weights.sum(axis=1)
    drawn = weights * (values - mean[:, None])
    return drawn / np.nanstd(drawn, axis=1, ddof=1)[:, None]


def _fit(model: SurvivalModel, scores: np.ndarray) -> Estimates:
    present = np.isfinite(scores)
    terms = np.empty((*scores.shape, model.covariates.shape[1] + 1))
    terms[..., 0] = np.nan_to_num(scores)
    terms[..., 1:] = model.covariates * np.sqrt(len(model.time))
    start = np.zeros((len(scores), terms.shape[2]))
    # Without the outcome, the fit depends only on which subjects have it.
    _, first, alike = np.unique(present, axis=0, return_index=True, return_inverse=True)
    adjusted, fits = _maximise(model, terms[first, :, 1:], present[first], start[first, 1:])
    start[:, 1:], without = adjusted[alike], _Likelihood(*(field[alike] for field in fits))
    coefficients, best = _maximise(model, terms, present, start)

    freedom = _FREEDOM_PER_EVENT * (np.sum(present & model.event, axis=1) - terms.shape[2])
    variance = _inverse(best.information)[:, 0, 0]
    effect = coefficients[:, 0]
    return Estimates(
        effect=effect,
        margin=np.sqrt(variance * fdtri(1, freedom, CONFIDENCE)),
        comparison=np.zeros(len(effect), int),
        statistic=np.maximum(2 * (best.log - without.log), 0),
        terms=np.ones(len(effect)),
        freedom=freedom,
        strongest=np.argmax(without.residuals * terms[..., 0] * np.sign(effect)[:, None], axis=1),
    )


def _maximise(
    model: SurvivalModel, terms: np.ndarray, present: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, _Likelihood]:
    coefficients, best = start.copy(), _likelihood(model, terms, present, start)
    stride = np.ones(len(start))
    for _ in range(_MOST_STEPS):
        step = (_inverse(best.information) @ best.gradient[..., None])[..., 0] * stride[:, None]
        rows = np.flatnonzero(np.sum(step * best.gradient, axis=1) > _CONVERGED)
        if not len(rows):
            break
        trial = _likelihood(model, terms[rows], present[rows], (coefficients + step)[rows])
        better = trial.log >= best.log[rows]
        stride[rows] = np.where(better, 1, stride[rows] / 4)
        coefficients[rows[better]] += step[rows[better]]
        for field, values in zip(best, trial, strict=True):
            field[rows[better]] = values[better]
    return coefficients, best


def _inverse(information: np.ndarray) -> np.ndarray:
    return np.linalg.inv(information + _RIDGE * np.eye(information.shape[1]))


def _likelihood(
    model: SurvivalModel, terms: np.ndarray, present: np.ndarray, coefficients: np.ndarray
) -> _Likelihood:
    """Subjects come latest first, so those at risk at a time are all up to its last."""
    is_first = np.diff(model.time, prepend=np.inf) != 0
    starts, tie = np.flatnonzero(is_first), np.cumsum(is_first) - 1

    def by_time(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts, axis=1)

    died = (present & model.event).astype(float)
    deaths = by_time(died)
    later_deaths = np.cumsum(deaths, axis=1) - deaths
    # Each of several tied deaths sees a growing share of them gone from those at risk.
    gone = died * (np.cumsum(died, axis=1) - 1 - later_deaths[:, tie]) / deaths.clip(min=1)[:, tie]

    log_hazard = (terms @ coefficients[..., None])[..., 0]
    log_hazard = log_hazard.clip(-_LARGEST_LOG_HAZARD, _LARGEST_LOG_HAZARD)
    hazard = np.where(present, np.exp(log_hazard), 0)
    moments = hazard[..., None] * np.concatenate([np.ones_like(died)[..., None], terms], axis=2)
    sums = np.cumsum(by_time(moments), axis=1)[:, tie]
    sums -= gone[..., None] * by_time(died[..., None] * moments)[:, tie]
    at_risk = np.where(died > 0, sums[..., 0], 1)
    means = sums[..., 1:] * (died / at_risk)[..., None]

    baseline = np.cumsum(by_time(died / at_risk)[:, ::-1], axis=1)[:, ::-1]
    expected = hazard * (baseline[:, tie] - died * by_time(gone / at_risk)[:, tie])
    residuals = died - expected
    return _Likelihood(
        log=np.sum(died * (log_hazard - np.log(at_risk)), axis=1),
        gradient=(residuals[:, None] @ terms)[:, 0],
        information=terms.mT @ (expected[..., None] * terms) - means.mT @ means,
        residuals=residuals,
    )
