"""Warnings about a contrast that can be tested, but perhaps not as its author meant."""

from collections import Counter, defaultdict
from collections.abc import Collection
from difflib import SequenceMatcher

import numpy as np

from misty._base.hints import listed
from misty._base.spelling import name_key
from misty._records.contrasts import ContrastSpec
from misty._records.questions import Question
from misty._records.sheet import Sheet
from misty._statistics.designs.cells import (
    is_numeric,
    names_subjects,
    value_key,
    words_among_numbers,
)
from misty._statistics.designs.matrices import NOTHING_LEFT, Layout, basis, indicators, residual
from misty._statistics.designs.question import EACH_SAMPLE, Asked
from misty._statistics.fits.records import LinearModel

# Past this share of the grouping, batches leave less than half the samples' information.
_LARGELY = 0.5
# Two swapped letters in a word of six leave this much of it alike.
_MISSPELT = 0.8
# With fewer, the estimates of a Cox model are biased away from no effect.
_EVENTS_PER_TERM = 5
_ALL = 10**6


def left_out_warnings(question: Question, sheet: Sheet, deliberate: Collection[str]) -> list[str]:
    """Name the samples that take no part. `deliberate` ones do in some other contrast."""
    used = {one.sample for one in question.samples}
    causes = defaultdict(list)
    for sample, cause in question.left_out.items():
        if sample not in deliberate:
            causes[cause].append(sample)
    warnings = [f"left out, since {why}: {listed(who, _ALL)}." for why, who in causes.items()]
    columns = [question.column, question.by, *question.where]
    controls = {row.sample for row in sheet.rows if row.is_control}
    for column in filter(None, dict.fromkeys(columns)):
        cells = {s: text for s, text in sheet.values(column).items() if s not in controls}
        warnings += _near_misses(column, cells, used, deliberate)
        empty = [s for s, text in cells.items() if not text and s not in question.left_out]
        if column in question.where and (empty := [s for s in empty if s not in deliberate]):
            warnings.append(f"left out, since {column} is empty: {listed(empty, _ALL)}.")
    return warnings


def _near_misses(
    column: str, cells: dict[str, str], used: Collection[str], deliberate: Collection[str]
) -> list[str]:
    """Case can be all that tells two levels apart (Aa and aa), so no level is ever merged."""
    sizes = Counter(cells.values())
    tested = sorted({cells[sample] for sample in used})
    warnings = []
    for other in sorted(set(sizes) - {""}):
        members = [sample for sample, text in cells.items() if text == other]
        if other in tested or any(sample in deliberate for sample in members):
            continue
        for level in tested:
            alike = other.casefold() == level.casefold() or value_key(other) == value_key(level)
            if alike or (sizes[other] < sizes[level] and _misspelt(other, level)):
                warnings.append(
                    f"samples with {column} {other!r} are left out ({listed(members, _ALL)}), "
                    f"though that is much like {level!r}. If it is the same, spell it alike."
                )
                break
    return warnings


def _misspelt(other: str, level: str) -> bool:
    first, second = name_key(other), name_key(level)
    if [*filter(str.isdigit, first)] != [*filter(str.isdigit, second)] or first.isdigit():
        return False
    close = SequenceMatcher(None, first, second).ratio() >= _MISSPELT
    return close and abs(len(first) - len(second)) <= 1


def model_warnings(
    asked: Asked, layout: Layout, spec: ContrastSpec, sheet: Sheet, batch: str | None
) -> list[str]:
    question, model = asked.question, layout.model
    warnings = _guesses(asked, layout, spec, sheet)
    if spec.subject != EACH_SAMPLE:
        warnings += _ignored_repeats(question, sheet)
    if isinstance(model, LinearModel):
        if batch and not question.by:
            warnings += _confounded_batch(question, model.tested[layout.unit], sheet, batch)
    elif model.event.sum() < _EVENTS_PER_TERM * (model.covariates.shape[1] + 1):
        warnings.append(
            f"{model.event.sum()} events are few for this model, so its hazard ratios are rough. "
            "Add samples, or adjust for less."
        )
    return warnings


def _guesses(asked: Asked, layout: Layout, spec: ContrastSpec, sheet: Sheet) -> list[str]:
    question, warnings = asked.question, []
    if asked.subject_guessed and len(layout.subject) < len(question.samples):
        warnings.append(
            f"samples of the same {question.subject} and condition are taken for replicate wells, "
            f"and averaged. Add `subject: {question.subject}` to agree, or `subject: sample` if "
            "they are independent."
        )
    stated = {sheet.column(column) for column in (*spec.labels, *spec.numbers)}
    tested = [] if question.groups_named else [question.column]
    for column in filter(None, [*tested, question.by, *question.adjust]):
        written = sheet.values(column)
        cells = {s: written[s] for s in (*(o.sample for o in question.samples), *question.left_out)}
        if column not in stated and not is_numeric(cells) and (words := words_among_numbers(cells)):
            warnings.append(
                f"column {column!r} is read as labels, not as numbers, because of "
                f"{listed(map(repr, words))}. Correct that, or list the column in `labels`."
            )
    return warnings


def _ignored_repeats(question: Question, sheet: Sheet) -> list[str]:
    warnings = []
    for column in filter(names_subjects, sheet.columns):
        cells, replicates = sheet.values(column), defaultdict(set)
        for one in question.samples:
            replicates[cells[one.sample]].add(one.subject)
        repeated = [name for name, those in replicates.items() if name and len(those) > 1]
        # With one donor, nothing but its wells can be the replicates.
        if repeated and len(replicates) > 1 and column != question.column:
            warnings.append(
                f"{column} repeats ({listed(repeated)}), but its samples count as independent, "
                f"which makes false findings or hides true ones. Add `subject: {column}`, or "
                "`subject: sample` if they are independent."
            )
    return warnings


def _confounded_batch(
    question: Question, tested: np.ndarray, sheet: Sheet, batch: str
) -> list[str]:
    batch_of = sheet.values(batch)
    batches = indicators(np.array([batch_of[one.sample] for one in question.samples]))
    centred = tested - tested.mean(axis=0)
    left = np.sum(residual(centred, basis(batches)) ** 2) / np.sum(centred**2)
    if left > 1 - _LARGELY:
        return []
    extent = "coincides" if left < NOTHING_LEFT else "largely coincides"
    return [
        f"batch {sheet.column(batch)!r} {extent} with the tested groups "
        f"({listed(reversed(question.levels))}), so they are confounded: a difference may come "
        "from the batch, and aligning batches may erase a true one. Measure all groups in each "
        "batch."
    ]
