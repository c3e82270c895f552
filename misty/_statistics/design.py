"""Turn a contrast and the sample sheet into a linear model, or say why there is none."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from math import isfinite

import numpy as np

from misty._base.errors import InputError
from misty._base.hints import did_you_mean, listed
from misty._base.spelling import truth
from misty._records.contrasts import ContrastSpec
from misty._records.sheet import Sheet

# One sample says nothing of how much its group varies.
_FEWEST_REPLICATES = 2
# Past this share of the grouping, batches leave less than half the samples' information.
_LARGELY = 0.5
# What is left of a column, as a share of its length, when others explain it to rounding error.
_NOTHING_LEFT = 1e-8
# Identifiers are there to be shared. Measurements, such as age, repeat only now and then.
_SHARED_AS_LABELS = 0.75
_MISSING = {"na", "n/a", "#n/a", "nan", "null", "?", "-", "."}


@dataclass(frozen=True)
class Design:
    """The samples of one contrast, and what their model holds besides the group."""

    samples: list[str]
    column: str
    test: str
    reference: str
    is_test: np.ndarray
    nuisance: np.ndarray  # Orthonormal columns that span the intercept and the covariates.
    covariates: dict[str, str]  # Whether each was read as "labels" or as "numbers".


def check_contrasts(
    contrasts: Mapping[str, ContrastSpec], sheet: Sheet, batch: str | None
) -> list[str]:
    """Refuse contrasts that cannot be tested, and return warnings for the doubtful ones."""
    warnings = []
    for name, contrast in contrasts.items():
        design = build_design(name, contrast, sheet, batch)
        warnings += design_warnings(name, design, sheet, batch)
    return warnings


def build_design(
    name: str,
    contrast: ContrastSpec,
    sheet: Sheet,
    batch: str | None = None,
    failed: Collection[str] = (),
) -> Design:
    """Return the model of a contrast. Controls and `failed` samples take no part."""
    try:
        return _design(contrast, sheet, batch, failed)
    except InputError as error:
        raise InputError(f"config: contrast {name!r}: {error}") from None


def design_warnings(name: str, design: Design, sheet: Sheet, batch: str | None) -> list[str]:
    return _spelling_warnings(name, design, sheet) + _batch_warnings(name, design, sheet, batch)


def _spelling_warnings(name: str, design: Design, sheet: Sheet) -> list[str]:
    """Case can be all that tells two levels apart (Aa and aa), so such a level is not merged."""
    levels = design.test, design.reference
    written = {
        row.columns.get(design.column, "").strip() for row in sheet.rows if not row.is_control
    }
    return [
        f"contrast {name!r}: samples with {design.column} {other!r} are left out, since only case "
        "tells that from a tested level. If it is the same group, spell it alike."
        for other in sorted(written - set(levels))
        if other.casefold() in map(str.casefold, levels)
    ]


def _batch_warnings(name: str, design: Design, sheet: Sheet, batch: str | None) -> list[str]:
    if batch is None:
        return []
    batch = sheet.column(batch)
    batch_of = sheet.values(batch)
    batches = _indicators([batch_of[sample] for sample in design.samples])
    group = design.is_test - design.is_test.mean()
    left = np.sum(_residual(group, _basis(batches)) ** 2) / np.sum(group**2)
    if left > 1 - _LARGELY:
        return []
    extent = "coincides" if left < _NOTHING_LEFT else "largely coincides"
    return [
        f"contrast {name!r}: batch {batch!r} {extent} with the tested groups ({design.test} and "
        f"{design.reference}), so they are confounded: a difference may come from the batch, and "
        "aligning batches may erase a true one. Measure both groups in each batch."
    ]


def _design(
    contrast: ContrastSpec, sheet: Sheet, batch: str | None, failed: Collection[str]
) -> Design:
    column = sheet.column(contrast.column)
    adjust = [sheet.column(covariate) for covariate in contrast.adjust]
    if column in adjust:
        raise InputError(f"{column!r} is the tested column. Remove it from 'adjust'.")
    batch = batch and sheet.column(batch)
    rows = {row.sample: row.columns for row in sheet.rows if not row.is_control}
    groups = _column(rows, column)
    test = _members(contrast.test, groups, column)
    reference = _members(contrast.reference, groups, column)
    if set(test) & set(reference):
        raise InputError("'test' and 'reference' are the same level. Name two different ones.")
    planned = {sample: rows[sample] for sample in sorted(test + reference)}
    used = np.array([sample not in failed for sample in planned])
    is_test = np.isin(list(planned), test)[used]
    levels = groups[test[0]], groups[reference[0]]
    _check_replicates(levels, is_test)

    terms, kinds = {}, {}
    for covariate in adjust:
        kinds[covariate], term = _term(covariate, _column(planned, covariate), covariate == batch)
        terms[covariate] = term[used]
    nuisance = _nuisance(terms, is_test, column)
    names = [sample for sample in planned if sample not in failed]
    return Design(names, column, *levels, is_test, nuisance, kinds)


def _column(sheet: Mapping[str, Mapping[str, str]], column: str) -> dict[str, str]:
    return {sample: row.get(column, "").strip() for sample, row in sheet.items()}


def _members(level: object, groups: Mapping[str, str], column: str) -> list[str]:
    """Return the samples at a level, which YAML may have turned into a number or a truth."""
    if isinstance(level, bool):
        members = [sample for sample, text in groups.items() if truth(text) is level]
    else:
        exact = isinstance(level, str) and level in groups.values()
        key = str if exact else _same_by_value
        members = [sample for sample, text in groups.items() if key(text) == key(str(level))]
    if not members:
        known = sorted(set(groups.values()) - {""})
        hint = did_you_mean(str(level), known) if known else "Fill in that column."
        raise InputError(f"no sample has the level {str(level)!r} in column {column!r}. {hint}")
    return members


def _check_replicates(levels: tuple[str, str], is_test: np.ndarray) -> None:
    for level, count in zip(levels, (is_test.sum(), (~is_test).sum()), strict=True):
        if count < _FEWEST_REPLICATES:
            raise InputError(
                f"too few replicates: {level!r} has {count} sample{'s' * int(count != 1)}, and a "
                f"test needs {_FEWEST_REPLICATES} in each group. Add samples, or remove the "
                "contrast."
            )


def _term(column: str, values: Mapping[str, str], is_batch: bool) -> tuple[str, np.ndarray]:
    """Return how a covariate is read, and its columns in the model."""
    given = {sample: text for sample, text in values.items() if text.lower() not in {"", *_MISSING}}
    numbers = [number for text in given.values() if (number := _number(text)) is not None]
    numeric = bool(numbers) and len(numbers) == len(given)
    # Among words, "NA" or "-" may well be a level.
    if gaps := [s for s, text in values.items() if not text or (numeric and s not in given)]:
        raise InputError(
            f"column {column!r} has no value for {listed(gaps)}. "
            "Fill it in, or remove the column from 'adjust'."
        )
    if not numeric:
        return "labels", _indicators(list(values.values()))
    shared = sum(count for count in Counter(numbers).values() if count > 1) / len(numbers)
    if is_batch or (shared >= _SHARED_AS_LABELS and all(n.is_integer() for n in numbers)):
        return "labels", _indicators(numbers)
    return "numbers", (np.array(numbers) - np.median(numbers))[:, None]


def _nuisance(terms: Mapping[str, np.ndarray], is_test: np.ndarray, column: str) -> np.ndarray:
    group, intercept = is_test.astype(float), np.ones((len(is_test), 1))

    def hides_the_groups(basis: np.ndarray) -> bool:
        return bool(np.linalg.norm(_residual(group, basis)) < _NOTHING_LEFT * np.linalg.norm(group))

    nuisance = _basis(intercept, *terms.values())
    if hides_the_groups(nuisance):
        alone = [name for name, term in terms.items() if hides_the_groups(_basis(intercept, term))]
        raise InputError(
            f"{column!r} is confounded with {listed(map(repr, alone or terms))}: no test can tell "
            "their effects apart. Remove that from 'adjust', or add samples so that both groups "
            "share its values."
        )
    if len(group) <= nuisance.shape[1] + 1:
        raise InputError(
            f"too few replicates: adjusting for {listed(map(repr, terms))} uses up all "
            f"{len(group)} samples. Add samples, or adjust for less."
        )
    return nuisance


def _basis(*terms: np.ndarray) -> np.ndarray:
    """Return orthonormal columns with the same span, so that redundant covariates do no harm."""
    columns = np.hstack(terms)
    lengths = np.linalg.norm(columns, axis=0)
    unit = columns[:, lengths > 0] / lengths[lengths > 0]
    vectors, strengths, _ = np.linalg.svd(unit, full_matrices=False)
    return vectors[:, strengths > _NOTHING_LEFT]


def _residual(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    return values - basis @ (basis.T @ values)


def _indicators(labels: Sequence[str] | Sequence[float]) -> np.ndarray:
    levels, index = np.unique(labels, return_inverse=True)
    return (index[:, None] == np.arange(len(levels))).astype(float)


def _same_by_value(text: str) -> float | str:
    number = _number(text)
    return text if number is None else number


def _number(text: str) -> float | None:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    # Python would read an identifier such as 1_2 as twelve.
    return number if isfinite(number) and "_" not in text else None
