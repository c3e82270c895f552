"""The events behind a change in a marker: its histogram in each group."""

import numpy as np
import pandas as pd

from misty._records.questions import Question
from misty._report.cohort.answers.design import sample_groups
from misty._report.cohort.answers.findings import Finding
from misty._report.cohort.answers.panels import title_panel
from misty._report.cohort.draws import Draws
from misty._report.figures.canvas import FULL_WIDTH, Canvas, shortened, text_width
from misty._report.figures.figure import Figure
from misty._report.figures.scales import Plot, channel_scale, span_scale
from misty._report.plots.axes import real_units
from misty._report.plots.colours import INK, MUTED
from misty._report.plots.raster import PIXELS, smooth

MOST_DISTRIBUTIONS = 4

_TITLE, _BELOW, _RIDGES, _LEAST_STEP, _OVERLAP = 60, 46, 130, 15, 1.35
_LONGEST_NAME = 22
# A histogram of fewer drawn events than this would show only noise.
_FEWEST = 20
# One blur suits about so many events. Fewer get more, up to a limit.
_EVENTS_PER_BLUR, _MOST_BLURS = 4_000, 6


def draw_distributions(
    stem: str, question: Question, findings: list[Finding], draws: Draws
) -> Figure | None:
    """Return None if no finding has two groups with enough drawn events."""
    groups = sample_groups(question)
    histograms = [(finding, _histograms(finding, groups, draws)) for finding in findings]
    histograms = [(finding, found) for finding, found in histograms if len(found) > 1]
    if not histograms:
        return None
    names = [shortened(name, _LONGEST_NAME) for name, _, _ in groups]
    left = text_width(names) + 30
    width = (FULL_WIDTH - left) / MOST_DISTRIBUTIONS
    step = max(_LEAST_STEP, _RIDGES / len(groups))
    height = step * (len(groups) - 1 + _OVERLAP)
    floors = _TITLE + height - step * np.arange(len(groups))[::-1]
    canvas = Canvas(left + width * len(histograms), _TITLE + height + _BELOW)
    for name, floor in zip(names, floors, strict=True):
        canvas.text(left - 10, floor - 7, name, anchor="end")
    if question.kind == "trend":
        canvas.text(8, _TITLE + height / 2, question.column, anchor="middle", colour=MUTED, turn=90)
    tables = []
    for index, (finding, found) in enumerate(histograms):
        axis = draws.axes[draws.axis_of(finding.marker)]
        frame = (left + width * index, _TITLE, width - 28, height)
        plot = Plot(canvas, *frame, channel_scale(axis), span_scale(0, 1))
        centres = axis.centres()
        with canvas.part(group=finding.number or None):
            title_panel(canvas, plot.left, 0, plot.width, finding)
            for row, shares in found.items():
                _ridge(plot, centres, shares, floors[row], _OVERLAP * step, groups[row][1])
            plot.x_axis(finding.marker)
        keys = {"population": finding.population, "marker": finding.marker}
        values = real_units(centres, axis.transform)
        tables += [
            pd.DataFrame(
                {**keys, "group": groups[row][0], "value": values, "percent": 100 * shares}
            )
            for row, shares in found.items()
        ]
    return Figure(stem, canvas.svg(), pd.concat(tables, ignore_index=True))


def _histograms(
    finding: Finding, groups: list[tuple[str, str, list[str]]], draws: Draws
) -> dict[int, np.ndarray]:
    """Return each group's share of events at each pixel. Its samples count equally."""
    if finding.number:
        rows = draws.population == finding.number
    else:
        rows = draws.within(finding.population)
    sample, pixels = draws.sample[rows], draws.aligned[draws.axis_of(finding.marker), rows]
    weights = draws.weight[rows] / draws.totals(rows)[sample]
    tested = finding.values.dropna().index
    found = {}
    for row, (_, _, samples) in enumerate(groups):
        own = np.isin(draws.samples, tested.intersection(samples))[sample]
        if own.sum() >= _FEWEST:
            counts = np.bincount(pixels[own], weights[own], PIXELS)
            for _ in range(min(_MOST_BLURS, 1 + _EVENTS_PER_BLUR // own.sum())):
                counts = smooth(counts)
            found[row] = counts / counts.sum()
    return found


def _ridge(
    plot: Plot, centres: np.ndarray, shares: np.ndarray, floor: float, height: float, colour: str
) -> None:
    xs, ys = plot.xs(centres), floor - height * shares / shares.max()
    plot.canvas.area([xs[0], *xs, xs[-1]], [floor, *ys, floor], colour, opacity=0.45)
    plot.canvas.line(xs, ys, colour, width=1.2)
    median = np.searchsorted(shares.cumsum(), 0.5)
    plot.canvas.line(xs[median], [floor, min(ys[median], floor - height / 2)], INK, width=1.2)
