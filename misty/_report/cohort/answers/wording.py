"""Questions and findings, in a reader's words."""

from typing import NamedTuple

import numpy as np

from misty._channels.transforms.curves import knee
from misty._records.questions import Question
from misty._report.cohort.answers.design import is_series, observed
from misty._report.cohort.answers.findings import Finding
from misty._report.page import number, percent, significant
from misty._report.plots.axes import real_units

_MEASURES = {
    "percent": "% of events",
    "percent_of_parent": "% of parent",
    "per_ul": "cells per µL",
    "median": "median {}",
    "percent_positive": "% {}+",
}
_AMOUNTS = {
    "percent": "{} of events",
    "percent_of_parent": "{} of its parent",
    "per_ul": "{} per µL",
    "median": "median {}",
    "percent_positive": "{} of them",
}
_LOGARITHM = "log2 "


class Wording(NamedTuple):
    """A finding as `what` (EYFP in Transfected), `change` (▼ 8-fold lower in Full) and `detail`."""

    what: str
    change: str
    detail: str


def question_title(question: Question) -> str:
    match question.kind:
        case "groups":
            title = f"{question.levels[1]} against {question.levels[0]}"
        case "trend":
            title = f"Trend with {question.column}"
        case "levels":
            title = f"Differences by {question.column}"
        case "interaction":
            title = f"Does the effect of {question.column} change with {question.by}?"
        case "survival":
            title = f"Survival ({question.event}, over {question.time})"
    limits = [f"{column} = {' or '.join(values)}" for column, values in question.where.items()]
    return f"{title} ({', '.join(limits)})" if limits else title


def measure_title(measure: str, marker: str) -> str:
    return _MEASURES[measure].format(marker)


def in_words(question: Question, finding: Finding) -> Wording:
    return Wording(finding.title, *_WORDINGS[question.kind](question, finding))


def _two_groups(question: Question, finding: Finding) -> tuple[str, str]:
    reference, test = question.levels
    means = observed(question, finding.values).groupby("level")["y"].mean()
    before, after = _real(finding, means.reindex(question.levels).to_numpy())
    detail = f"{_amount(finding, after)}, against {_plain(finding, before)}"
    higher = finding.effect > 0
    if not finding.marker and 0 in (before, after):
        return f"▲ Found only in {test}" if after else f"▼ Not found in {test}", detail
    if question.adjust and finding.unit == "log2 fold change":
        fold = _fold(2 ** abs(finding.effect))
    else:
        fold = _ratio(finding, before, after)
    change = f"▲ {fold} higher in {test}" if higher else f"▼ {fold} lower in {test}"
    if question.adjust:
        detail += f" in {reference}, before adjustment"
    return " ".join(change.split()), detail


def _trend(question: Question, finding: Finding) -> tuple[str, str]:
    table = observed(question, finding.values)
    verb = "▲ Rises" if finding.effect > 0 else "▼ Falls"
    if not is_series(table["value"]):
        return f"{verb} with {question.column}", _effect(finding)
    ends = table.groupby("value")["y"].mean().iloc[[0, -1]]
    first, last = _real(finding, ends.to_numpy())
    low, high = map(significant, ends.index)
    change = f"{verb} {_ratio(finding, first, last)} with {question.column}"
    detail = f"{_amount(finding, first)} at {low}, {_plain(finding, last)} at {high}"
    return " ".join(change.split()), detail


def _levels(question: Question, finding: Finding) -> tuple[str, str]:
    means = observed(question, finding.values).groupby("level")["y"].mean()
    high, low = _real(finding, np.array([means.max(), means.min()]))
    detail = (
        f"{_amount(finding, high)} in {means.idxmax()}, {_plain(finding, low)} in {means.idxmin()}"
    )
    return f"Differs by {question.column}", detail


def _interaction(question: Question, finding: Finding) -> tuple[str, str]:
    change = f"The effect of {question.column} changes with {question.by}"
    return change, f"{finding.compared}: {_effect(finding)}"


def _survival(question: Question, finding: Finding) -> tuple[str, str]:
    risk = "▲ Greater" if finding.effect > 0 else "▼ Lower"
    return f"{risk} hazard with higher {measure_title(finding.measure, finding.marker)}", _effect(
        finding
    )


_WORDINGS = {
    "groups": _two_groups,
    "trend": _trend,
    "levels": _levels,
    "interaction": _interaction,
    "survival": _survival,
}


def _effect(finding: Finding) -> str:
    """State the model's effect and its interval, as a ratio if it is the logarithm of one."""
    values = np.array([finding.effect, finding.ci_low, finding.ci_high])
    if finding.unit.startswith(_LOGARITHM):
        values = 2**values
    effect, low, high = (significant(value, 2) for value in values)
    return f"{finding.unit.removeprefix(_LOGARITHM)} {effect} (95% interval {low} to {high})"


def _real(finding: Finding, values: np.ndarray) -> list[float]:
    return real_units(values, finding.transform).tolist()


def _ratio(finding: Finding, before: float, after: float) -> str:
    """Return "8.1-fold", or "" where a ratio would mislead.

    That is so near zero signal, for values on an unknown scale, and if the model says otherwise.
    """
    if finding.measure == "median":
        if not finding.transform or finding.transform.name == "none":
            return ""
        floor = knee(finding.transform)
    else:
        floor = 0
    if min(before, after) <= floor or (after > before) != (finding.effect > 0):
        return ""
    return _fold(max(before, after) / min(before, after))


def _fold(ratio: float) -> str:
    return f"{number(ratio, 0 if ratio >= 10 else 1 if ratio >= 1.15 else 2)}-fold"


def _plain(finding: Finding, value: float) -> str:
    return percent(value) if finding.measure.startswith("percent") else significant(value)


def _amount(finding: Finding, value: float) -> str:
    return _AMOUNTS[finding.measure].format(_plain(finding, value))
