"""Weighted least squares with a random level for each subject, and errors that trust no weight.

The weights only make an estimate precise. Its variance is summed from what each subject adds to
it, so it holds whatever the spread of the groups and the correlation among a subject's samples.
"""

from typing import NamedTuple

import numpy as np

from misty._statistics.fits.records import LinearModel, Outcomes

# A share of a sum of squares that is rounding error.
_NOTHING = 1e-9


class Variances(NamedTuple):
    """Variation beyond counting noise: for each outcome, or one value for all."""

    unit: np.ndarray
    subject: np.ndarray


class Sandwich(NamedTuple):
    """Axis 0 is the outcome. Coefficients are in units of their errors under the weights."""

    coefficients: np.ndarray  # × terms
    comparisons: np.ndarray  # × comparisons × terms: turns coefficients into effects.
    scores: np.ndarray  # × subjects × terms. Their squares add up to the coefficients' variance.
    counting: np.ndarray  # That variance from counting noise alone,
    typical: np.ndarray  # and with the table's typical variation added.
    freedom: np.ndarray  # Of the summed squares, if the weights are right.
    stratum_freedom: np.ndarray  # × strata
    scatter: np.ndarray  # That variance if subjects only scatter about parallel lines,
    scatter_freedom: np.ndarray  # where each has three or more points on its line.
    strongest: np.ndarray
    testable: np.ndarray


class _Fit(NamedTuple):
    terms: np.ndarray  # outcomes × units × terms, whitened; the tested ones first.
    inverse: np.ndarray  # Of their Gram matrix, within its rank.
    coefficients: np.ndarray
    residuals: np.ndarray
    rank: np.ndarray
    estimable: np.ndarray


def fit_sandwich(model: LinearModel, outcomes: Outcomes) -> Sandwich:
    tested = model.tested.shape[1]
    terms = tested + model.nuisance.shape[1]
    blocks = list(outcomes.blocks(len(model.subject) * terms * tested))
    own = [_variances(model, block) for block in blocks]
    typical = Variances(*(np.median(np.concatenate(part)) for part in zip(*own, strict=True)))
    # A variance that is low by chance would make the weights too uneven.
    raised = [Variances(*map(np.maximum, variances, typical)) for variances in own]
    fits = [_sandwich(model, *both, typical) for both in zip(blocks, raised, strict=True)]
    return Sandwich(*map(np.concatenate, zip(*fits, strict=True)))


def _variances(model: LinearModel, outcomes: Outcomes) -> Variances:
    """Estimate both by moments: from the residuals, and from those within subjects."""
    present = np.isfinite(outcomes.values)
    weights = np.where(present, 1 / outcomes.noise, 0)
    weights /= weights.max(axis=1, keepdims=True).clip(min=_NOTHING)
    noise = np.sum(weights * np.where(present, outcomes.noise, 0), axis=1)
    subjects = (model.by_subject(weights) > 0).astype(float)

    def excess(centring: np.ndarray) -> np.ndarray:
        fit = _least_squares(model, outcomes.values, weights, centring)
        freedom = present.sum(axis=1) - fit.rank - centring.sum(axis=1)
        squares = np.sum(fit.residuals**2, axis=1) * present.sum(axis=1) / freedom.clip(min=1)
        return (squares - noise).clip(min=0) / weights.sum(axis=1).clip(min=_NOTHING)

    total = excess(np.zeros_like(subjects))
    if len(model.stratum) == len(model.subject):
        return Variances(total, np.zeros_like(total))
    within = excess(subjects)
    return Variances(within, (total - within).clip(min=0))


def _least_squares(
    model: LinearModel, values: np.ndarray, weights: np.ndarray, centring: np.ndarray
) -> _Fit:
    """Fit after taking the share `centring` (outcomes × subjects) of each subject's mean away."""
    design = np.hstack([model.tested, model.nuisance])
    columns = np.empty((*values.shape, design.shape[1] + 1))
    columns[..., :-1] = design
    columns[..., -1] = np.where(weights > 0, values, 0)
    if centring.any():
        totals = model.by_subject(weights)
        share = centring / np.where(totals > 0, totals, 1)
        means = model.by_subject(weights[..., None] * columns) * share[..., None]
        columns -= means[:, model.subject]
    columns *= np.sqrt(weights)[..., None]
    terms, values = columns[..., :-1], columns[..., -1:]

    strengths, axes = np.linalg.eigh(terms.mT @ terms)
    kept = strengths > _NOTHING * (weights @ np.sum(design**2, axis=1))[:, None]
    inverse = (axes / np.where(kept, strengths, np.inf)[:, None]) @ axes.mT
    coefficients = inverse @ (terms.mT @ values)
    lost = np.where(kept[:, None], 0, axes[:, : model.tested.shape[1]] ** 2)
    return _Fit(
        terms=terms,
        inverse=inverse,
        coefficients=coefficients[..., 0],
        residuals=(values - terms @ coefficients)[..., 0],
        rank=kept.sum(axis=1),
        estimable=lost.sum(axis=(1, 2)) < _NOTHING,
    )


def _sandwich(
    model: LinearModel, outcomes: Outcomes, variances: Variances, typical: Variances
) -> Sandwich:
    present = np.isfinite(outcomes.values)
    noise = np.where(present, outcomes.noise, 0)
    weights = np.where(present, 1 / (outcomes.noise + variances.unit[:, None]), 0)
    totals = model.by_subject(weights)
    centring = 1 - 1 / np.sqrt(1 + variances.subject[:, None] * totals)
    if model.within_only:
        centring = np.ones_like(centring)
    fit = _least_squares(model, outcomes.values, weights, centring)

    tested = model.tested.shape[1]
    covariance = fit.inverse[:, :tested, :tested]
    root = np.linalg.cholesky(np.where(fit.estimable[:, None, None], covariance, np.eye(tested)))
    standardise = np.linalg.inv(root)
    # outcomes × units × terms: what each whitened value adds to each coefficient.
    pull = fit.terms @ (fit.inverse[..., :tested] @ standardise.mT)
    coefficients = (standardise @ fit.coefficients[:, :tested, None])[..., 0]

    # A fit bends towards each subject, so its score is too small by a known share.
    full = model.by_subject(np.sum(pull**2, axis=2))
    overlap = model.by_subject(fit.terms[..., None] * pull[:, :, None])
    absorbed = (overlap.mT @ _square_root(fit.inverse)[:, None]).reshape(*full.shape, -1)
    left = full - np.sum(absorbed**2, axis=2)
    counts = full > _NOTHING
    alone = counts & (left < np.sqrt(_NOTHING) * full)
    gain = np.where(counts & ~alone, full, 0) / np.where(counts & ~alone, left, 1)
    scores = model.by_subject(pull * fit.residuals[..., None]) * np.sqrt(gain)[..., None]
    absorbed *= np.sqrt(gain)[..., None]

    freedom = _freedom(full, absorbed)
    strata = [model.stratum == stratum for stratum in np.unique(model.stratum)]
    stratum_freedom = np.column_stack([_freedom(full[:, s], absorbed[:, s]) for s in strata])
    strongest = np.argmax((scores @ coefficients[..., None])[..., 0] * np.sqrt(gain), axis=1)
    scatter, scatter_freedom = _scatter(model, fit, pull, weights)
    # A subject that is fitted exactly shows no error of its own. Single samples can pool theirs.
    pooled = alone.any(axis=1)
    spare = present.sum(axis=1) - fit.rank
    can_pool = (spare > 0) & (len(model.stratum) == len(model.subject))
    if (rows := pooled & can_pool).any():
        scores[rows] = (fit.residuals[rows] / np.sqrt(spare[rows, None]))[..., None]
        freedom[rows], stratum_freedom[rows] = spare[rows], spare[rows, None]
        strongest[rows] = np.argmax(alone[rows], axis=1)

    # The pull of the values as they were measured.
    pull = pull * np.sqrt(weights)[..., None]
    centred = model.by_subject(pull) * (centring / np.where(totals > 0, totals, 1))[..., None]
    pull -= weights[..., None] * centred[:, model.subject]
    counting = np.sum(noise[..., None] * pull**2, axis=(1, 2))
    variation = typical.unit * np.sum(pull**2, axis=(1, 2))
    variation += typical.subject * np.sum(model.by_subject(pull) ** 2, axis=(1, 2))

    return Sandwich(
        coefficients=coefficients,
        comparisons=model.comparisons @ root,
        scores=scores,
        counting=counting,
        typical=counting + variation,
        freedom=freedom,
        stratum_freedom=stratum_freedom,
        scatter=scatter,
        scatter_freedom=scatter_freedom,
        strongest=strongest,
        testable=fit.estimable & (can_pool | ~pooled),
    )


def _scatter(
    model: LinearModel, fit: _Fit, pull: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the residual variance about each subject's own line, and its degrees of freedom."""
    if not model.lines:
        return np.zeros(len(pull)), np.zeros(len(pull))
    level, slope = np.sqrt(weights), pull[..., 0]
    directions = np.stack([level, slope], axis=2)
    gram = model.by_subject(directions[..., None] * directions[:, :, None])
    along = model.by_subject(directions * fit.residuals[..., None])
    explained = np.einsum("osi,osij,osj->o", along, np.linalg.pinv(gram, hermitian=True), along)
    freedom = np.sum((model.by_subject(1 * (weights > 0)) - 2).clip(min=0), axis=1)
    freedom = (freedom - (fit.rank - 2).clip(min=0)).clip(min=0)
    return (np.sum(fit.residuals**2, axis=1) - explained).clip(min=0) / freedom.clip(min=1), freedom


def _square_root(matrices: np.ndarray) -> np.ndarray:
    strengths, axes = np.linalg.eigh(matrices)
    return axes * np.sqrt(strengths.clip(min=0))[:, None]


def _freedom(variances: np.ndarray, absorbed: np.ndarray) -> np.ndarray:
    """Return Satterthwaite's degrees of freedom of the summed squares of subjects' scores.

    Two subjects' scores covary by minus the product of their rows of `absorbed`.
    """
    narrow = absorbed if absorbed.shape[2] < absorbed.shape[1] else absorbed.mT
    products = np.sum((narrow.mT @ narrow) ** 2, axis=(1, 2))
    between = products - np.sum(np.sum(absorbed**2, axis=2) ** 2, axis=1)
    squares = np.sum(variances**2, axis=1) + between
    return np.maximum(variances.sum(axis=1) ** 2 / squares.clip(min=_NOTHING**2), 1)
