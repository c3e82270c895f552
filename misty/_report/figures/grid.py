"""Heat maps with named rows and columns, and keys to colours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from misty._report.figures.canvas import FULL_WIDTH, ROW, Canvas, name_width, shortened, text_width
from misty._report.plots.colours import MUTED, ink_on, ramp

_WIDEST_CELL, _NARROWEST_CELL = 40, 16
# Room to the right of the cells, for what a caller adds there and for the last leaning name.
_BESIDE = 200
_LEANING = 50
_ROWS_ON_A_SCREEN = 36
_KEY_STEPS, _KEY_STEP = 9, 11


class ColourKey(NamedTuple):
    """The colours from one end of a scale to the other, and the words at the two ends."""

    stops: tuple[str, ...]
    low: str
    high: str


class GridLayout(NamedTuple):
    """Where a heat map's rows have their middles, and where its cells end."""

    canvas: Canvas
    ys: np.ndarray
    right: float
    bottom: float


def lay_out_grid(
    rows: Sequence[str],
    columns: Sequence[str],
    colours: np.ndarray,
    *,
    marks: np.ndarray | None = None,
    tips: np.ndarray | None = None,
    key: ColourKey | None = None,
    populations: Sequence[int | None] | None = None,
) -> GridLayout:
    """Draw a heat map, to which more can be added.

    `colours`, `marks` and `tips` are (rows, columns) of text. `populations` gives rows their chips.
    """
    left = name_width(rows)
    cell = np.clip(
        (FULL_WIDTH - left - _BESIDE) / max(1, len(columns)), _NARROWEST_CELL, _WIDEST_CELL
    )
    top = max(36, 18 + np.sin(np.radians(_LEANING)) * text_width(columns))
    xs = left + cell * (np.arange(len(columns)) + 0.5)
    ys = top + ROW * (np.arange(len(rows)) + 0.5)
    right, bottom = left + cell * len(columns), top + ROW * len(rows)
    tall = len(rows) > _ROWS_ON_A_SCREEN
    canvas = Canvas(right + _BESIDE, bottom + (top if tall else 0) + 48)
    for x, name in zip(xs, columns, strict=True):
        canvas.text(x, top - 8, shortened(name), turn=_LEANING)
        if tall:
            canvas.text(x, bottom + 8, shortened(name), anchor="end", turn=_LEANING)
    for row, (y, name) in enumerate(zip(ys, rows, strict=True)):
        population = populations[row] if populations else None
        with canvas.part(group=population):
            canvas.name(0, y, population, name)
            for column, x in enumerate(xs):
                colour, tip = colours[row, column], "" if tips is None else tips[row, column]
                canvas.box(x - cell / 2, y - ROW / 2, cell - 1, ROW - 1, colour, tip=tip)
                if marks is not None and marks[row, column]:
                    with canvas.part(tip):
                        mark = marks[row, column]
                        canvas.text(x - 0.5, y - 0.5, mark, anchor="middle", colour=ink_on(colour))
    if key:
        draw_key(canvas, 0, canvas.height - 14, key)
    return GridLayout(canvas, ys, right, bottom)


def draw_key(canvas: Canvas, left: float, y: float, key: ColourKey) -> None:
    """Draw a bar of colours between its two words, and widen the canvas if that needs it."""
    start = left + text_width([key.low]) + 6
    canvas.text(start - 6, y, key.low, anchor="end", colour=MUTED)
    for step, colour in enumerate(ramp(key.stops, _KEY_STEPS)):
        canvas.box(start + step * _KEY_STEP, y - 5, _KEY_STEP, 10, colour)
    end = start + _KEY_STEPS * _KEY_STEP + 6
    canvas.text(end, y, key.high, colour=MUTED)
    canvas.width = max(canvas.width, end + text_width([key.high]))


def draw_legend(
    canvas: Canvas, left: float, y: float, colours: dict[str, str], right: float = FULL_WIDTH
) -> float:
    """Draw a dot and a name for each colour, in lines that end by `right`. Return the last y."""
    x = left
    for name, colour in colours.items():
        width = 16 + text_width([name])
        if x > left and x + width > right:
            x, y = left, y + ROW
        canvas.dots([x + 5], y, colour, size=9)
        canvas.text(x + 14, y, shortened(name))
        canvas.width = max(canvas.width, x + width)
        x += width + 12
    return y
