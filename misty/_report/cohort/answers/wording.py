"""Questions and findings, in a reader's words."""

from typing import NamedTuple

import numpy as np

from misty._channels.transforms.curves import knee
from misty._records.questions import Question
from misty._report.cohort.answers.design import course_of, is_series, observed
from misty._report.cohort.answers.findings import Finding
from misty._report.page import number, percent, significant
from misty._report.plots.axes import real_units
from misty._report.wording import level_title

_MEASURES = {
    "percent": "% of events",
    "percent_of_parent": "% of parent",
    "per_ul": "cells per µL",
    "median": "median {}",
    "percent_positive": "% {}+",
}
_AMOUNTS = {
    "percent": "{} of events",
    "percent_of_parent": "{} of {parent}",
    "per_ul": "{} per µL",
    "median": "median {}",
    "percent_positive": "{}",
}
# A median under this part of its transform's linear zone is no signal, and has no ratio.
_NEAR_ZERO = 0.1
# A line that moves the same way as another, by over this part as much, moves like it.
_ALIKE = 0.25
_LOGARITHM = "log2 "


class Wording(NamedTuple):
    """A finding as `what` (EYFP in Transfected), `change` (▼ 8-fold lower in Full) and `detail`."""

    what: str
    change: str
    detail: str


def question_title(question: Question) -> str:
    match question.kind:
        case "groups":
            title = f"{_level(question, 1)} against {question.levels[0]}"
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


def _level(question: Question, index: int) -> str:
    return level_title(question.column, question.levels[index])


def _two_groups(question: Question, finding: Finding) -> tuple[str, str]:
    reference, test = _level(question, 0), _level(question, 1)
    means = observed(question, finding.values).groupby("level")["y"].mean()
    before, after = _real(finding, means.reindex(question.levels).to_numpy())
    detail = f"{_amount(finding, after)}, against {_plain(finding, before)}"
    higher = finding.effect > 0
    if not finding.marker and 0 in (before, after):
        return f"▲ Found only in {test}" if after else f"▼ Not found in {test}", detail
    if question.adjust and finding.unit == "log2 fold change":
        fold = _fold(2 ** abs(finding.effect))
    else:
        fold = _ratio(finding, before, after) if higher == (after > before) else ""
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
    fold = _ratio(finding, first, last) if (finding.effect > 0) == (last > first) else ""
    change = f"{verb} {fold} with {question.column}"
    detail = f"{_move(finding, first, last)}, from {question.column} {low} to {high}"
    return " ".join(change.split()), detail


def _levels(question: Question, finding: Finding) -> tuple[str, str]:
    means = observed(question, finding.values).groupby("level")["y"].mean()
    high, low = _real(finding, np.array([means.max(), means.min()]))
    change = f"Highest in {means.idxmax()}, lowest in {means.idxmin()}"
    return change, f"{_amount(finding, high)}, against {_plain(finding, low)}"


def _interaction(question: Question, finding: Finding) -> tuple[str, str]:
    """Tell of the line that moves most, up to the step at which the lines have parted most."""
    table, course = observed(question, finding.values), course_of(question)
    means = table.pivot_table("y", index="x", columns="line").dropna()
    if min(means.shape) < 2 or not (course.steps or is_series(table["x"])):
        change = f"The effect of {question.column} changes with {question.by}"
        return change, f"{finding.compared}: {_effect(finding)}"
    moves = means.iloc[1:] - means.iloc[0]
    start, end = means.index[0], (moves.max(axis=1) - moves.min(axis=1)).idxmax()
    moved = moves.loc[end]
    line = moved.abs().idxmax()
    other = (moved.drop(line) - moved[line]).abs().idxmax()
    first, last, *others = _real(
        finding, means.loc[[start, end], [line, other]].T.to_numpy().ravel()
    )
    verb = f"{'▲ Rises' if moved[line] > 0 else '▼ Falls'} {_ratio(finding, first, last)}".strip()
    alike = moved[other] / moved[line] > _ALIKE if moved[line] else False
    low, high = (course.steps[x] if course.steps else significant(x) for x in (start, end))
    return (
        f"{verb} in {line}, {'more than' if alike else 'unlike'} in {other}",
        f"{_move(finding, first, last)}, against "
        f"{' → '.join(_plain(finding, value) for value in others)}, "
        f"from {course.column} {low} to {high}",
    )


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

    That is so near zero signal, and for values on an unknown scale.
    """
    if finding.measure == "median":
        if not finding.transform or finding.transform.name == "none":
            return ""
        floor = _NEAR_ZERO * knee(finding.transform)
    else:
        floor = 0
    if min(before, after) <= floor:
        return ""
    return _fold(max(before, after) / min(before, after))


def _fold(ratio: float) -> str:
    return f"{number(ratio, 0 if ratio >= 10 else 1 if ratio >= 1.15 else 2)}-fold"


def _plain(finding: Finding, value: float) -> str:
    return percent(value) if finding.measure.startswith("percent") else significant(value)


def _amount(finding: Finding, value: float) -> str:
    return _AMOUNTS[finding.measure].format(_plain(finding, value), parent=finding.parent)


def _move(finding: Finding, first: float, last: float) -> str:
    move = f"{_plain(finding, first)} → {_plain(finding, last)}"
    return _AMOUNTS[finding.measure].format(move, parent=finding.parent)
