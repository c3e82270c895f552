"""The median of each marker in each population."""

import numpy as np
from matplotlib import colormaps

from misty._report.cohort.figures.canvas import (
    CHIP,
    ROW,
    Canvas,
    Style,
    belongs_to,
    shortened,
    text_width,
)
from misty._report.cohort.results import Results
from misty._report.page import percent
from misty._report.plots.colours import INK, MUTED, colour_of

_SHADES = "Blues"
_WIDEST_CELL, _NARROWEST_CELL = 30, 13
_GRID_WIDTH = 500
_BAR, _BAR_TEXT = 70, 45
_LEANING = 50
_ROWS_ON_A_SCREEN = 36


def draw_heatmap(results: Results) -> str:
    markers, levels = results.markers, results.levels
    cell = np.clip(_GRID_WIDTH / len(markers), _NARROWEST_CELL, _WIDEST_CELL)
    left = CHIP + 12 + text_width(results.names.values())
    top = 14 + np.sin(np.radians(_LEANING)) * text_width(markers)
    edges = left + cell * np.arange(len(markers) + 1)
    bottom = top + ROW * len(levels)
    tall = len(levels) > _ROWS_ON_A_SCREEN
    canvas = Canvas(edges[-1] + 12 + _BAR + _BAR_TEXT, bottom + max(34, top * tall))
    lean = {"rotation": _LEANING, "rotation_mode": "anchor"}
    for x, marker in zip(edges + cell / 2, markers, strict=False):
        canvas.text(x, top - 5, shortened(marker), **lean)
        if tall:
            canvas.text(x, bottom + 5, shortened(marker), ha="right", **lean)
    for row, population in enumerate(results.order):
        y = top + ROW * (row + 0.5)
        canvas.name(0, y, population, results.names[population])
        _shades(canvas, edges, y, levels.loc[population].to_numpy(), belongs_to(population))
        _signs(canvas, edges[:-1] + cell / 2, y, results, population)
        _share(canvas, edges[-1] + 12, y, results, population)
    _key(canvas, bottom + 20)
    canvas.text(edges[-1] + 12, bottom + 8, "% of all events", color=MUTED)
    return canvas.svg()


def _shades(canvas: Canvas, edges: np.ndarray, y: float, levels: np.ndarray, gid: str) -> None:
    span = [y - ROW / 2, y + ROW / 2]
    style: Style = {"vmin": 0, "vmax": 1, "edgecolors": "white", "linewidth": 0.8}
    canvas.sheet.pcolormesh(edges, span, levels[None], cmap=_SHADES, gid=gid, **style)


def _signs(canvas: Canvas, centres: np.ndarray, y: float, results: Results, number: int) -> None:
    """Mark the markers that define a population."""
    signature = results.signatures.get(number, {})
    for x, (marker, level) in zip(centres, results.levels.loc[number].items(), strict=True):
        if sign := {"+": "+", "-": "_"}.get(signature.get(marker, "")):
            colour = "white" if level > 0.55 else INK
            canvas.sheet.plot(x, y, sign, color=colour, ms=5, mew=0.9, gid=belongs_to(number))


def _share(canvas: Canvas, left: float, y: float, results: Results, population: int) -> None:
    share, gid = results.share[population], belongs_to(population)
    end = left + max(0.7, _BAR * share / results.share.max())
    style: Style = {"color": colour_of(population), "lw": ROW - 6, "solid_capstyle": "butt"}
    canvas.sheet.plot([left, end], [y, y], gid=gid, **style)
    canvas.text(end + 4, y, percent(share), color=MUTED, gid=gid)


def _key(canvas: Canvas, y: float) -> None:
    edges = np.linspace(30, 78, 9)
    shades = colormaps[_SHADES](np.linspace(0, 1, 8))
    canvas.sheet.pcolormesh(edges, [y - 4, y + 4], shades[None])
    canvas.text(edges[0] - 5, y, "dim", ha="right", color=MUTED)
    canvas.text(edges[-1] + 5, y, "bright", color=MUTED)
