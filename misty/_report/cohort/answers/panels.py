"""A plot for each finding, with a point for every sample, in the form that suits the design."""

import math
import textwrap

import numpy as np
import pandas as pd

from misty._records.questions import Question
from misty._report.cohort.answers.design import course_of, is_series, level_colours, observed
from misty._report.cohort.answers.findings import Finding
from misty._report.cohort.answers.survival import HALVES, draw_survival
from misty._report.cohort.answers.wording import measure_title
from misty._report.figures.canvas import CHIP, FULL_WIDTH, LETTER_WIDTH, Canvas
from misty._report.figures.figure import Figure
from misty._report.figures.grid import draw_legend
from misty._report.figures.scales import (
    LEANING_LETTERS,
    Plot,
    Scale,
    category_scale,
    dose_scale,
    median_scale,
    percent_scale,
    span_scale,
    swarm,
)
from misty._report.page import probability
from misty._report.plots.axes import real_units
from misty._report.plots.colours import CAUTION, INK, MUTED, UNASSIGNED, group_colour

_HEIGHT, _TITLE, _BELOW, _BESIDE, _GAP = 294, 62, 66, 56, 18
# Past this many samples the points become small.
_CROWD = 60
_TREND_COLOUR = group_colour(2)


def panels_per_row(question: Question) -> int:
    if question.kind == "groups":
        return 6
    return 4 if question.kind != "levels" or len(question.levels) <= 8 else 2


def draw_panels(stem: str, question: Question, findings: list[Finding]) -> Figure:
    per_row = panels_per_row(question)
    width = FULL_WIDTH / per_row
    rows = math.ceil(len(findings) / per_row)
    canvas, start = Canvas(width * min(len(findings), per_row), 0), 0.0
    if legend := _legend(question):
        start = draw_legend(canvas, 4, 10, legend) + 8
    canvas.height = start + _HEIGHT * rows
    tables = []
    for index, finding in enumerate(findings):
        left, top = width * (index % per_row), start + _HEIGHT * (index // per_row)
        frame = (left + _BESIDE, top + _TITLE, width - _BESIDE - _GAP, _HEIGHT - _TITLE - _BELOW)
        with canvas.part(group=finding.number or None):
            title_panel(canvas, left + 4, top, width - _GAP, finding)
            table = _draw(canvas, frame, question, finding)
        keys = {key: getattr(finding, key) for key in ("population", "measure", "marker")}
        tables.append(pd.concat([pd.DataFrame(keys, table.index), table], axis=1))
    return Figure(stem, canvas.svg(), pd.concat(tables, ignore_index=True))


def title_panel(canvas: Canvas, left: float, top: float, width: float, finding: Finding) -> None:
    """Write the population's name, and under it the q-value, in the top 55 pixels."""
    indent = CHIP + 6 if finding.number else 0
    lines = textwrap.wrap(
        finding.title,
        int((width - indent) / LETTER_WIDTH / 1.08),
        max_lines=2,
        placeholder=" …",
        break_on_hyphens=False,
    )
    start = top + 42 - 15 * len(lines)
    if finding.number:
        canvas.chip(left + CHIP / 2, start, finding.number)
    for index, line in enumerate(lines):
        canvas.text(left + indent, start + 15 * index, line, bold=True)
    verdict, colour = f"q = {probability(finding.q_value)}", MUTED
    if not finding.significant:
        verdict += ", n.s."
    elif not finding.leads:
        verdict, colour = f"{verdict}, caution", CAUTION
    with canvas.part(finding.caution):
        canvas.text(left + indent, top + 43, verdict, colour=colour)


def _draw(
    canvas: Canvas, frame: tuple[float, float, float, float], question: Question, finding: Finding
) -> pd.DataFrame:
    """Draw one panel, and return its numbers."""
    table = observed(question, finding.values)
    if question.kind == "survival":
        times = span_scale(0, 1.02 * (table["time"].max() or 1))
        plot = Plot(canvas, *frame, times, span_scale(0, 102))
        plot.axes(question.time, "% event-free")
        return draw_survival(plot, table, measure_title(finding.measure, finding.marker))
    course = course_of(question)
    if course.steps:
        x_scale = category_scale(course.steps)
    else:
        x_scale = dose_scale(table["x"], logarithmic=course.logarithmic)
    x_title = "" if question.kind in ("groups", "levels") else course.column
    plot = Plot(canvas, *frame, x_scale, _measure_scale(finding, table["y"]))
    plot.axes(x_title, measure_title(finding.measure, finding.marker))
    if question.kind in ("groups", "levels"):
        _groups(plot, table, question.levels)
    else:
        for line, colour in (_legend(question) or {"": _TREND_COLOUR}).items():
            _curve(plot, table[table["line"] == line], colour)
    named = {"subject": question.subject, "level": question.column, "by_level": question.by}
    shown = table[["sample", *(column for column, name in named.items() if name)]]
    if question.kind == "trend":
        shown = shown.assign(level=table["value"])
    return shown.assign(value=real_units(table["y"].to_numpy(), finding.transform))


def _legend(question: Question) -> dict[str, str]:
    """Name the lines, or the groups if their names would be cut short under the axis."""
    if question.kind == "survival":
        return HALVES
    if question.kind in ("groups", "levels") and max(map(len, question.levels)) > LEANING_LETTERS:
        return level_colours(question.levels)
    return level_colours(course_of(question).lines)


def _measure_scale(finding: Finding, shown: pd.Series) -> Scale:
    """Medians get the range of the whole study, so that a flat control looks flat."""
    if finding.axis is None:
        return percent_scale(shown)
    return median_scale(finding.values, finding.axis)


def _groups(plot: Plot, table: pd.DataFrame, levels: list[str]) -> None:
    paired = (table.groupby("subject")["x"].nunique() > 1).any()
    if paired:
        _subject_lines(plot, table, UNASSIGNED, 1)
    for x, colour in enumerate(level_colours(levels).values()):
        values = table.loc[table["x"] == x, "y"].to_numpy()
        if len(values):
            _points(plot, x + (0 if paired else 0.55) * swarm(values), values, colour, len(table))
            plot.canvas.line(plot.xs([x - 0.33, x + 0.33]), plot.ys(values.mean()), INK, width=1.6)
        if plot.width / len(levels) > 50 and not plot.leaning:
            label = f"n = {len(values)}"
            at = float(plot.xs(x))
            plot.canvas.text(at, plot.bottom + 29, label, anchor="middle", colour=MUTED, size=11)


def _curve(plot: Plot, table: pd.DataFrame, colour: str) -> None:
    """Join the means of a series. Through other numbers, draw the least-squares line."""
    if table.empty:
        return
    _subject_lines(plot, table, colour, 0.3)
    _points(plot, table["x"].to_numpy(), table["y"].to_numpy(), colour, len(table))
    if is_series(table["x"]) or table["x"].nunique() < 3:
        means = table.groupby("x")["y"].mean()
        plot.canvas.line(plot.xs(means.index), plot.ys(means), colour, width=2.4)
    else:
        xs, ys = plot.xs(table["x"]), plot.ys(table["y"])
        along = np.linspace(xs.min(), xs.max())
        fitted = np.polynomial.Polynomial.fit(xs, ys, 1)(along)
        seen = (fitted >= plot.top) & (fitted <= plot.bottom)
        plot.canvas.line(along[seen], fitted[seen], colour, width=2.4)


def _subject_lines(plot: Plot, table: pd.DataFrame, colour: str, opacity: float) -> None:
    """Join each subject's samples, with replicates at their mean."""
    means = table.groupby(["subject", "x"], as_index=False)["y"].mean()
    means = means[means["subject"].duplicated(keep=False)]
    if len(means):
        starts = np.flatnonzero(~means["subject"].duplicated())
        xs = np.insert(plot.xs(means["x"]), starts, np.nan)
        ys = np.insert(plot.ys(means["y"]), starts, np.nan)
        plot.canvas.line(xs, ys, colour, width=0.4 if len(table) > _CROWD else 1, opacity=opacity)


def _points(plot: Plot, xs: np.ndarray, ys: np.ndarray, colour: str, samples: int) -> None:
    size = 3 if samples > _CROWD else 7
    plot.canvas.dots(plot.xs(xs), plot.ys(ys), colour, size=size, opacity=0.85)
