"""The hierarchy as a tree, with a dot for every sample beside each gate."""

import numpy as np
import pandas as pd

from misty._report.cohort.gates.views import GateView
from misty._report.figures.canvas import Canvas, shortened, text_width
from misty._report.figures.figure import Figure
from misty._report.figures.grid import draw_legend
from misty._report.figures.scales import swarm
from misty._report.page import percent
from misty._report.plots.colours import ALERT, CAUTION, MUTED, RULE, group_colour

_ROW, _INDENT, _TOP = 38, 16, 40
_MEDIAN, _STRIP, _FLAGS = 56, 190, 90
_LONGEST_NAME = 30
_TICKS = np.array([0, 1, 10, 50, 100])
_CROWD = 100


def draw_tree(
    gates: list[GateView], suspects: list[dict[str, str]], blocks: dict[str, list[str]]
) -> Figure:
    """`gates` are in tree order. Each row carries its gate's place in that list as data-gate."""
    depth, rows = {"": -1}, {gate.path: _TOP + _ROW * (row + 0.5) for row, gate in enumerate(gates)}
    for gate in gates:
        depth[gate.path] = depth[gate.parent] + 1
    left = _MEDIAN + max(
        _INDENT * depth[gate.path] + text_width(_labels(gate)) + 24 for gate in gates
    )
    bottom = _TOP + _ROW * len(gates)
    canvas = Canvas(left + _STRIP + _FLAGS, bottom + 6)
    for row, (gate, odd) in enumerate(zip(gates, suspects, strict=True)):
        x, y = 8 + _INDENT * depth[gate.path], rows[gate.path]
        with canvas.part(gate.path, gate=row):
            canvas.box(0, y - _ROW / 2, canvas.width, _ROW, "#fff")
            _describe(canvas, x, y, gate)
            canvas.text(left - 14, y, percent(gate.percent.dropna().median()), anchor="end")
            _strip(canvas, left, y, gate.percent, odd, blocks)
            _flags(canvas, left + _STRIP + 14, y, gate, len(odd))
    for gate in gates:
        if gate.parent:
            x, y = 8 + _INDENT * depth[gate.path], rows[gate.path] - 7
            stem = x - _INDENT + 4
            canvas.line([stem, stem, x - 4], [rows[gate.parent] + 15, y, y], MUTED, width=0.8)
    _heading(canvas, left)
    if len(blocks) > 1:
        colours = {group: group_colour(index) for index, group in enumerate(blocks)}
        canvas.height = draw_legend(canvas, 8, bottom + 16, colours, canvas.width) + 12
    return Figure("hierarchy", canvas.svg(), _table(gates, suspects))


def _labels(gate: GateView) -> list[str]:
    return [shortened(gate.name, _LONGEST_NAME), shortened(gate.rule, _LONGEST_NAME)]


def _describe(canvas: Canvas, x: float, y: float, gate: GateView) -> None:
    name, rule = _labels(gate)
    canvas.text(x, y - 7, name, bold=True)
    canvas.text(x, y + 8, rule, colour=MUTED, size=11)


def _heading(canvas: Canvas, left: float) -> None:
    canvas.text(left - 14, _TOP - 10, "median", anchor="end", colour=MUTED, size=11)
    canvas.text(left, _TOP - 28, "% of parent, in each sample", colour=MUTED, size=11)
    for tick, x in zip(_TICKS, _along(left, _TICKS), strict=True):
        canvas.text(x, _TOP - 10, str(tick), anchor="middle", colour=MUTED, size=11)


def _along(left: float, percents: np.ndarray) -> np.ndarray:
    """Place percentages by their square root, which gives rare gates some room."""
    return left + _STRIP * np.sqrt(percents / 100)


def _strip(
    canvas: Canvas,
    left: float,
    y: float,
    percents: pd.Series,
    suspects: dict[str, str],
    blocks: dict[str, list[str]],
) -> None:
    for x in _along(left, _TICKS):
        canvas.line(x, [y - _ROW / 2, y + _ROW / 2], RULE, width=0.6)
    lane = (_ROW - 12) / len(blocks)
    size = 2.5 if len(percents) > _CROWD else 4.5
    for index, samples in enumerate(blocks.values()):
        values = percents.reindex(samples).to_numpy(float)
        xs = _along(left, values)
        ys = y + lane * (index + 0.5 - len(blocks) / 2 + 0.7 * swarm(values))
        odd = np.isin(samples, list(suspects))
        canvas.dots(xs[~odd], ys[~odd], group_colour(index), size=size, opacity=0.85)
        if odd.any():
            for colour, ring in ((ALERT, 11), ("#fff", 8), (group_colour(index), 4.5)):
                canvas.dots(xs[odd], ys[odd], colour, size=ring)


def _flags(canvas: Canvas, x: float, y: float, gate: GateView, suspects: int) -> None:
    flags = [(f"{suspects} to check", ALERT)] if suspects else []
    if gate.artefact:
        flags.append((gate.artefact, CAUTION))
    elif gate.weak:
        flags.append(("weak cut", CAUTION))
    for line, (text, colour) in enumerate(flags):
        canvas.text(x, y + 14 * (line - (len(flags) - 1) / 2), text, colour=colour, size=11)


def _table(gates: list[GateView], suspects: list[dict[str, str]]) -> pd.DataFrame:
    rows = [
        (gate.path, sample, value, odd.get(str(sample), ""))
        for gate, odd in zip(gates, suspects, strict=True)
        for sample, value in gate.percent.items()
    ]
    return pd.DataFrame(rows, columns=["population", "sample", "percent_of_parent", "check"])
