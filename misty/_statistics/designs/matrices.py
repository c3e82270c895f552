"""Turn a question into the matrices of its model, or say why it has none."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._records.questions import Observation, Question
from misty._statistics.designs.question import FEWEST_REPLICATES, Asked
from misty._statistics.fits.records import LinearModel, Outcomes, SurvivalModel
from misty._statistics.fits.sandwich import fit_sandwich

# What is left of a column, as a share of its length, when others explain it to rounding error.
NOTHING_LEFT = 1e-8


class Layout(NamedTuple):
    """A model, and how its units (samples, or means of replicate wells) relate to the sheet."""

    model: LinearModel | SurvivalModel
    unit: np.ndarray  # Of each of the question's samples.
    subject: np.ndarray  # Of each unit, as a place in `subjects`.
    cell: np.ndarray  # Of each unit: its group and visit, where those are labels.
    subjects: list[str]
    compared: list[str]  # Each of the model's comparisons in words.
    per: list[str]  # The columns that an effect is a slope in.
    span: float = 1  # Times a slope, the change over the whole study.


class _Factor(NamedTuple):
    terms: np.ndarray  # units × terms
    comparisons: np.ndarray
    words: list[str]
    cells: list[str]
    per: list[str]
    span: float = 1


def lay_out(asked: Asked) -> Layout:
    return _survival(asked) if asked.question.kind == "survival" else _linear(asked)


def _linear(asked: Asked) -> Layout:
    question = asked.question
    covariates = asked.covariates.values()
    unit = _codes(
        [
            (one.subject, one.level, one.by_level, *(cells[one.sample] for cells in covariates))
            for one in question.samples
        ]
    )
    units = [question.samples[row] for row in np.unique(unit, return_index=True)[1]]
    subject = _codes([one.subject for one in units])
    tested = main = _main_factor(question, units)
    given, factors = [np.ones((len(units), 1))], [[one.level for one in units]]
    if question.by:
        by = _by_factor(asked, units)
        tested = _crossed(main, by)
        given += [main.terms, by.terms]
        factors.append([one.by_level for one in units])

    terms = {
        name: _covariate(asked, name, [one.sample for one in units]) for name in question.adjust
    }
    _check_room(question, tested.terms, given, terms)
    within_only = terms.pop(question.subject, None) is not None
    # The trend itself, or the one in `by` that may differ between groups.
    slope = np.array([one.by_value if asked.by_as == "numbers" else one.value for one in units])
    is_slope = len(tested.per) == 1 == tested.terms.shape[1]
    varies = sum(len(set(slope[subject == each])) > 1 for each in np.unique(subject))
    model = LinearModel(
        tested=tested.terms,
        nuisance=basis(*given, *terms.values()),
        comparisons=tested.comparisons,
        subject=subject,
        stratum=_strata(subject, factors),
        within_only=within_only,
        lines=is_slope and 2 * varies > subject.max() + 1,
    )
    trial = np.random.default_rng(0).normal(size=(1, len(units)))
    if not fit_sandwich(model, Outcomes(trial, np.ones_like(trial))).testable[0]:
        raise InputError(
            f"too few replicates: the answer would rest on a single {question.subject or 'sample'}"
            ". Add more of them, or adjust for less."
        )
    subjects = sorted({one.subject for one in units})
    return Layout(
        model=model,
        unit=unit,
        subject=subject,
        cell=_codes(tested.cells),
        subjects=subjects,
        compared=tested.words,
        per=tested.per,
        span=tested.span,
    )


def _main_factor(question: Question, units: list[Observation]) -> _Factor:
    if question.logarithmic:
        slope = _slope(question.column, _decades(np.array([one.value for one in units])))
        return slope._replace(per=[f"tenfold {question.column}"])
    if units[0].value is not None:
        return _slope(question.column, [one.value for one in units])
    pairs = list(combinations(question.levels, 2))
    return _steps(question.levels, [one.level for one in units], pairs, "{1} over {0}")


def _by_factor(asked: Asked, units: list[Observation]) -> _Factor:
    question = asked.question
    if asked.by_as == "numbers":
        return _slope(question.by, [one.by_value for one in units])
    first, *later = question.by_levels
    column = question.by.replace("{", "{{").replace("}", "}}")
    pairs, labels = [(first, level) for level in later], [one.by_level for one in units]
    return _steps(question.by_levels, labels, pairs, f"at {column} {{1}} against {{0}}")


def _decades(doses: np.ndarray) -> list[float]:
    """Return logarithms, with a dose of 0 as one more step of dilution."""
    given = np.log10(np.unique(doses[doses > 0]))
    step = np.median(np.diff(given)) if len(given) > 1 else 1
    return list(np.log10(np.where(doses > 0, doses, 10 ** (given[0] - step))))


def _slope(column: str, values: Sequence[float | None]) -> _Factor:
    numbers = np.array(values, float)
    scores = (numbers - numbers.mean()) / numbers.std()
    comparison = np.array([[1 / numbers.std()]])
    return _Factor(
        terms=scores[:, None],
        comparisons=comparison,
        words=[f"with rising {column}"],
        cells=[""] * len(values),
        per=[column],
        span=float(np.ptp(numbers)),
    )


def _steps(
    levels: list[str], labels: list[str], pairs: list[tuple[str, str]], wording: str
) -> _Factor:
    """Return a term for each level but the first, and a comparison for each pair."""
    rows = dict(zip(levels, np.eye(len(levels))[:, 1:], strict=True))
    return _Factor(
        terms=np.array([rows[label] for label in labels]),
        comparisons=np.array([rows[second] - rows[first] for first, second in pairs]),
        words=[wording.format(*pair) for pair in pairs],
        cells=labels,
        per=[],
    )


def _crossed(main: _Factor, by: _Factor) -> _Factor:
    return _Factor(
        terms=(main.terms[:, :, None] * by.terms[:, None]).reshape(len(by.terms), -1),
        comparisons=np.kron(main.comparisons, by.comparisons),
        words=[f"{first}, {second}" for first in main.words for second in by.words],
        cells=[repr(both) for both in zip(main.cells, by.cells, strict=True)],
        per=main.per + by.per,
        span=main.span * by.span,
    )


def _strata(subject: np.ndarray, factors: list[list[str]]) -> np.ndarray:
    """Group subjects by what never changes within one, unless that leaves most of them alone."""
    firsts = np.unique(subject, return_index=True)[1]
    between = [f for f in factors if len(set(zip(subject, f, strict=True))) == len(firsts)]
    strata = _codes([tuple(factor[row] for factor in between) for row in firsts])
    return strata if FEWEST_REPLICATES * (strata.max() + 1) <= len(strata) else 0 * strata


def _check_room(
    question: Question, tested: np.ndarray, given: list[np.ndarray], terms: dict[str, np.ndarray]
) -> None:
    def hide_it(*covariates: np.ndarray) -> bool:
        left = residual(
            tested / np.linalg.norm(tested, axis=0).clip(min=1), basis(*given, *covariates)
        )
        return bool(np.linalg.svd(left, compute_uv=False).min() < NOTHING_LEFT)

    if hide_it():
        raise InputError(
            f"{question.column!r} is confounded with {question.by!r}: a change needs each group at "
            "two or more of its levels. Add samples, or remove 'by'."
        )
    if hide_it(*terms.values()):
        alone = [name for name, term in terms.items() if hide_it(term)]
        raise InputError(
            f"{question.column!r} is confounded with {listed(map(repr, alone or terms))}: no test "
            "can tell their effects apart. Remove that from 'adjust', or add samples so that the "
            "groups share its values. If it says whose sample each is, name it as 'subject'."
        )
    if len(tested) <= basis(*given, *terms.values()).shape[1] + tested.shape[1]:
        cause = f"adjusting for {listed(map(repr, terms))}" if terms else "the model"
        raise InputError(
            f"too few replicates: {cause} uses up all {len(tested)} samples. "
            f"Add samples{', or adjust for less' if terms else ''}."
        )


def _survival(asked: Asked) -> Layout:
    question = asked.question
    fates = defaultdict(set)
    for one in question.samples:
        fates[one.subject].add((one.time, one.event))
    if torn := [subject for subject, fate in fates.items() if len(fate) > 1]:
        raise InputError(
            f"the samples of {question.subject} {listed(torn)} differ in {question.time!r} or "
            f"{question.event!r}. Make them agree, or pick one visit with 'where'."
        )
    subjects = sorted(fates)
    time, event = np.array([fates[subject].pop() for subject in subjects], float).T
    unit = _codes([one.subject for one in question.samples])
    mean = indicators(unit).T / np.bincount(unit)[:, None]
    samples = [one.sample for one in question.samples]
    terms = [mean @ _covariate(asked, name, samples) for name in question.adjust]
    constant = basis(np.ones((len(subjects), 1)))
    whole = basis(constant, *terms)
    covariates = np.linalg.svd(residual(whole, constant))[0][:, : whole.shape[1] - 1]
    if event.sum() <= (needed := covariates.shape[1] + 1):
        raise InputError(
            f"too few events: column {question.event!r} has {event.sum():.0f}, and this model "
            f"needs {needed + 1}. Add samples{', or adjust for less' if terms else ''}."
        )
    model = SurvivalModel(time, event > 0, covariates)
    each = np.arange(len(subjects))
    return Layout(model, unit, each, 0 * each, subjects, [f"hazard of {question.event}"], [])


def _covariate(asked: Asked, column: str, samples: list[str]) -> np.ndarray:
    values = np.array([asked.covariates[column][sample] for sample in samples])
    if asked.question.adjust[column] == "labels":
        return indicators(values)
    return (values - np.median(values))[:, None]


def basis(*terms: np.ndarray) -> np.ndarray:
    """Return orthonormal columns with the same span, so that redundant covariates do no harm."""
    columns = np.hstack(terms)
    lengths = np.linalg.norm(columns, axis=0)
    unit = columns[:, lengths > 0] / lengths[lengths > 0]
    vectors, strengths, _ = np.linalg.svd(unit, full_matrices=False)
    return vectors[:, strengths > NOTHING_LEFT]


def residual(values: np.ndarray, span: np.ndarray) -> np.ndarray:
    return values - span @ (span.T @ values)


def indicators(labels: np.ndarray) -> np.ndarray:
    levels, index = np.unique(labels, return_inverse=True)
    return (index[:, None] == np.arange(len(levels))).astype(float)


def _codes(keys: Sequence[Any]) -> np.ndarray:
    """Number keys from 0 in their sorted order."""
    places = {key: place for place, key in enumerate(sorted(set(keys)))}
    return np.array([places[key] for key in keys])
