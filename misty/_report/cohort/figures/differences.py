"""A contrast's strongest differences, with a point for every sample."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from misty._report.cohort.figures.canvas import CHIP, Canvas, belongs_to, shortened
from misty._report.cohort.results import SIGNIFICANT, Contrast, Results
from misty._report.page import probability
from misty._report.plots.axes import round_steps
from misty._report.plots.colours import INK, MUTED, colour_of

_PER_ROW = 6
_MOST_PANELS = 4 * _PER_ROW
_WIDTH, _HEIGHT = 143, 222
_TITLE_LETTERS, _TITLE_LINES = 20, 3
# Past this many samples the points become small, and an image.
_CROWD = 100
_FLATTENED = 10


def draw_differences(results: Results, contrast: Contrast) -> str:
    """Draw the significant populations, and fill the row with the next most nearly so."""
    rows = max(1, math.ceil(len(contrast.found) / _PER_ROW))
    shown = contrast.tests.head(min(rows * _PER_ROW, _MOST_PANELS))
    canvas = Canvas(
        14 + _WIDTH * min(len(shown), _PER_ROW), _HEIGHT * math.ceil(len(shown) / _PER_ROW)
    )
    for index, test in enumerate(shown.to_dict("records")):
        left, top = 14 + _WIDTH * (index % _PER_ROW), _HEIGHT * (index // _PER_ROW)
        _title(canvas, left, top, test)
        axes = canvas.axes(left + 30, top + 62, _WIDTH - 42, _HEIGHT - 102)
        _points(axes, results, contrast, test["population"])
        if index % _PER_ROW == 0:
            canvas.text(1, top + 122, "% of events", rotation=90, va="center", color=MUTED)
    return canvas.svg()


def _title(canvas: Canvas, left: float, top: float, test: dict[Any, Any]) -> None:
    gid = belongs_to(test["population"])
    lines = textwrap.wrap(
        test["name"],
        _TITLE_LETTERS,
        max_lines=_TITLE_LINES,
        placeholder=" …",
        break_on_hyphens=False,
    )
    start = top + 42 - 11 * len(lines)
    canvas.chip(left + CHIP / 2, start, test["population"])
    for index, line in enumerate(lines):
        canvas.text(left + CHIP + 4, start + 11 * index, line, gid=gid)
    found = test["q_value"] < SIGNIFICANT
    style = {"weight": "bold", "color": INK} if found else {"color": MUTED}
    verdict = f"q = {probability(test['q_value'])}{'' if found else ', n.s.'}"
    canvas.text(left + CHIP + 4, top + 44, verdict, gid=gid, **style)


def _points(axes: Axes, results: Results, contrast: Contrast, population: int) -> None:
    colour, gid = colour_of(population), belongs_to(population)
    sides = [results.percent.loc[names, population].to_numpy() for names in contrast.sides]
    crowded = sum(map(len, sides)) > _CROWD
    for x, (values, face) in enumerate(zip(sides, ("white", colour), strict=True)):
        axes.plot(
            x + _offsets(values),
            values,
            "o",
            ms=2 if crowded else 5.5,
            mew=0.4 if crowded else 1,
            mfc=face,
            mec=colour,
            clip_on=False,
            rasterized=crowded,
            gid=gid,
        )
        axes.plot([x - 0.34, x + 0.34], [values.mean()] * 2, color=INK, lw=1.2, gid=gid)
    _scale(axes, np.concatenate(sides))
    axes.set_xlim(-0.55, 1.55)
    levels = (contrast.reference, contrast.test)
    labels = [
        f"{shortened(level, 10)}\nn = {len(side)}"
        for level, side in zip(levels, sides, strict=True)
    ]
    axes.set_xticks([0, 1], labels)


def _scale(axes: Axes, values: np.ndarray) -> None:
    """Run the percent from 0: linearly, unless a few samples would flatten all the others."""
    top = values.max() or 1
    if 0 < _FLATTENED * np.quantile(values, 0.75) < top:
        powers = np.arange(np.floor(np.log10(values[values > 0].min())), np.log10(top))
        ticks = np.array([0, *10**powers])
        axes.set_yscale("symlog", linthresh=ticks[1], linscale=0.6)
        axes.set_ylim(0, 1.5 * top)
    else:
        ticks = round_steps(0, 1.08 * top)
        axes.set_ylim(0, 1.08 * top)
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])


def _offsets(values: np.ndarray) -> np.ndarray:
    """Set points of like height side by side: golden-ratio steps keep neighbours far apart."""
    rank = values.argsort(kind="stable").argsort()
    return 0.56 * ((0.5 + rank * 0.618034) % 1 - 0.5)
