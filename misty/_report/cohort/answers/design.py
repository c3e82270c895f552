"""A contrast's samples, arranged for plotting."""

from typing import NamedTuple

import msgspec
import numpy as np
import pandas as pd

from misty._records.questions import Question
from misty._report.plots.axes import short_number
from misty._report.plots.colours import group_colour, ordered_colours
from misty._statistics.designs.cells import is_dilution_series

# More doses or times than this are not a series, but a measurement such as age.
MOST_STEPS = 12


class Course(NamedTuple):
    """What a plot runs along, with the names of its steps if they are words, and its lines."""

    column: str
    steps: list[str]
    lines: list[str]
    logarithmic: bool = False


def course_of(question: Question) -> Course:
    """Numbers go along the plot if the contrast's column has them, and else the levels of `by`."""
    if question.samples[0].value is not None:
        return Course(question.column, [], question.by_levels, question.logarithmic)
    if question.kind != "interaction":
        return Course(question.column, question.levels, [])
    if numbers := [each.by_value for each in question.samples if each.by_value is not None]:
        return Course(question.by, [], question.levels, is_dilution_series(numbers))
    return Course(question.by, question.by_levels, question.levels)


def arranged(question: Question) -> pd.DataFrame:
    """Return the question's samples, with their `x` and their `line` in a plot."""
    table, course = pd.DataFrame(msgspec.to_builtins(question.samples)), course_of(question)
    own = course.column == question.column
    words, numbers = ("level", "value") if own else ("by_level", "by_value")
    table["x"] = table[words].map(course.steps.index) if course.steps else table[numbers]
    table["line"] = table["by_level" if own else "level"]
    return table


def observed(question: Question, values: pd.Series) -> pd.DataFrame:
    """Return the arranged samples that have a value, with it as `y`."""
    table = arranged(question)
    table["y"] = values.reindex(table["sample"]).to_numpy(float)
    return table.dropna(subset="y")


def is_series(numbers: pd.Series) -> bool:
    """Tell whether numbers are a few steps that samples share, as doses and visits are."""
    return numbers.nunique() <= min(MOST_STEPS, len(numbers) / 2)


def level_colours(levels: list[str]) -> dict[str, str]:
    """Of two levels the first is the reference, and grey. Among more, none is."""
    first = 0 if len(levels) == 2 else 1
    return {level: group_colour(index) for index, level in enumerate(levels, first)}


def sample_groups(question: Question) -> list[tuple[str, str, list[str]]]:
    """Return a name, a colour and the samples of each group whose events are worth overlaying."""
    table, course = arranged(question), course_of(question)
    if question.kind == "survival":
        steps = [f"{question.event}: no", f"{question.event}: yes"]
        table["step"] = np.where(table["event"], steps[1], steps[0])
    else:
        table["step"] = (
            table["x"].map(course.steps.__getitem__) if course.steps else _steps(table["x"])
        )
        steps = course.steps or list(table.sort_values("x")["step"].unique())
    if course.lines:
        if len(steps) * len(course.lines) > MOST_STEPS:
            steps = list(dict.fromkeys([steps[0], steps[-1]]))
        groups = [
            (f"{line}, {step}", colour, (table["line"] == line) & (table["step"] == step))
            for line, colour in level_colours(course.lines).items()
            for step in steps
        ]
    else:
        ordered = question.kind == "trend"
        colours = ordered_colours(len(steps)) if ordered else level_colours(steps).values()
        groups = [(step, c, table["step"] == step) for step, c in zip(steps, colours, strict=True)]
    return [(name, colour, list(table["sample"][own])) for name, colour, own in groups if own.any()]


def _steps(numbers: pd.Series) -> pd.Series:
    """Name each number by itself in a series, and else by the range of its third."""
    if is_series(numbers):
        return numbers.map(short_number)
    thirds = numbers.groupby(np.ceil(3 * numbers.rank(pct=True)))
    low, high = (thirds.transform(end).map(short_number) for end in ("min", "max"))
    return low.where(low == high, low + " to " + high)
