"""A contrast's samples, arranged for plotting."""

import msgspec
import numpy as np
import pandas as pd

from misty._records.questions import Question
from misty._report.plots.axes import short_number
from misty._report.plots.colours import group_colour, ordered_colours

# More doses or times than this are not a series, but a measurement such as age.
MOST_STEPS = 12


def observed(question: Question, values: pd.Series) -> pd.DataFrame:
    """Return the question's samples that have a value, with it as `y`."""
    table = pd.DataFrame(msgspec.to_builtins(question.samples))
    table["y"] = values.reindex(table["sample"]).to_numpy(float)
    return table.dropna(subset="y")


def is_series(numbers: pd.Series) -> bool:
    """Tell whether numbers are a few steps that samples share, as doses and visits are."""
    return numbers.nunique() <= min(MOST_STEPS, len(numbers) / 2)


def level_colours(levels: list[str]) -> dict[str, str]:
    return {level: group_colour(index) for index, level in enumerate(levels)}


def sample_groups(question: Question) -> list[tuple[str, str, list[str]]]:
    """Return a name, a colour and the samples of each group whose events are worth overlaying."""
    table = pd.DataFrame(msgspec.to_builtins(question.samples))
    if question.kind == "survival":
        names = [f"{question.event}: no", f"{question.event}: yes"]
        table["level"], colours = np.where(table["event"], *names[::-1]), level_colours(names)
    elif table["value"].notna().all():
        table["level"] = _steps(table["value"])
        names = list(table.sort_values("value")["level"].unique())
        colours = dict(zip(names, ordered_colours(len(names)), strict=True))
    else:
        colours = level_colours(question.levels)
    groups = [
        (f"{level}, {by}" if by else level, colour, list(own["sample"]))
        for level, colour in colours.items()
        for by in _ends(question.by_levels, MOST_STEPS // len(colours))
        if len(own := table[(table["level"] == level) & (table["by_level"] == by)])
    ]
    return groups[: 2 * MOST_STEPS]


def _steps(numbers: pd.Series) -> pd.Series:
    """Name each number by itself in a series, and else by the range of its third."""
    if is_series(numbers):
        return numbers.map(short_number)
    thirds = numbers.groupby(np.ceil(3 * numbers.rank(pct=True)))
    low, high = (thirds.transform(end).map(short_number) for end in ("min", "max"))
    return low.where(low == high, low + " to " + high)


def _ends(levels: list[str], room: int) -> list[str]:
    """Return the levels, or only the first and last if there is no room for all."""
    return (levels or [""]) if len(levels) <= max(2, room) else [levels[0], levels[-1]]
