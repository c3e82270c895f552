"""The populations of each sample: as bars while samples can be named, and then as an image."""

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
from misty._report.plots.colours import MUTED, colour_of, ink_on

MOST_BARS = 48

_WIDTH = 870
_BAR_ROW = 18
_GAP = 7
# The image saturates at this many doublings from the population's median.
_DOUBLINGS = 2
_SHADES = "RdBu_r"


def draw_abundance(results: Results) -> str:
    return _bars(results) if len(results.percent) <= MOST_BARS else _image(results)


def _bars(results: Results) -> str:
    blocks = results.blocks
    names = [name for block in blocks.values() for name in block]
    names_left = text_width(blocks) * 1.1 + 10 if len(blocks) > 1 else 0
    left = names_left + text_width(names) + 8
    scale = (_WIDTH - left - 16) / 100
    block_of = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks.values()])
    ys = _BAR_ROW * (np.arange(len(names)) + 0.5) + _GAP * block_of
    canvas = Canvas(_WIDTH, ys[-1] + 30)
    for y, name in zip(ys, names, strict=True):
        canvas.text(left - 6, y, shortened(name), ha="right")
    for index, title in enumerate(blocks if len(blocks) > 1 else ()):
        canvas.text(0, ys[block_of == index][0], shortened(title), weight="bold")
    widths = results.percent.loc[names] * scale
    widths[0] = (100 * scale - widths.sum(axis=1)).clip(lower=0)
    starts = left + widths.cumsum(axis=1) - widths
    for population in widths:
        _segments(
            canvas, population, starts[population].to_numpy(), widths[population].to_numpy(), ys
        )
    for tick in range(0, 101, 20):
        canvas.text(left + tick * scale, ys[-1] + 20, f"{tick}%", ha="center", color=MUTED)
    return canvas.svg()


def _segments(
    canvas: Canvas, population: int, starts: np.ndarray, widths: np.ndarray, ys: np.ndarray
) -> None:
    """Draw one population in every bar, and number it where it is widest."""
    colour, gid = colour_of(population), belongs_to(population)
    xs = np.column_stack([starts, starts + widths, np.full(len(ys), np.nan)]).ravel()
    style: Style = {"lw": _BAR_ROW - 3, "solid_capstyle": "butt", "snap": False}
    canvas.sheet.plot(xs, np.repeat(ys, 3), color=colour, gid=gid, **style)
    widest = 0 if widths[0] >= CHIP else widths.argmax()
    if population and widths[widest] >= 0.8 * CHIP:
        x = starts[widest] + widths[widest] / 2
        text = {"size": 7, "weight": "bold", "color": ink_on(colour), "ha": "center"}
        canvas.text(x, ys[widest], str(population), gid=gid, **text)


def _image(results: Results) -> str:
    blocks = results.blocks
    names = [name for block in blocks.values() for name in block]
    # Half an event keeps the ratio finite where a sample lacks a population.
    percent = results.percent.add(50 / results.samples["kept"], axis=0).loc[names, results.order]
    ratios = np.log2(percent / percent.median()).to_numpy().T
    left, top = CHIP + 12 + text_width(results.names.values()), 22
    bottom = top + ROW * len(ratios)
    canvas = Canvas(_WIDTH, bottom + 34)
    style: Style = {
        "cmap": _SHADES,
        "vmin": -_DOUBLINGS,
        "vmax": _DOUBLINGS,
        "aspect": "auto",
        "interpolation": "none",
    }
    for row, population in enumerate(results.order):
        y = top + ROW * (row + 0.5)
        canvas.name(0, y, population, results.names[population])
        extent = (left, _WIDTH, y + ROW / 2 - 0.5, y - ROW / 2 + 0.5)
        canvas.sheet.imshow(ratios[[row]], extent=extent, gid=belongs_to(population), **style)
    sizes = [len(block) for block in blocks.values()]
    edges = left + (_WIDTH - left) * np.cumsum([0, *sizes]) / len(names)
    for start, end, (title, block) in zip(edges, edges[1:], blocks.items(), strict=False):
        canvas.sheet.plot([start, start], [0, bottom], color="white", lw=3)
        if text_width([label := f"{title} ({len(block):,})"]) < end - start:
            canvas.text(start + 2, top - 9, label, weight="bold")
    _key(canvas, left, bottom + 20)
    return canvas.svg()


def _key(canvas: Canvas, left: float, y: float) -> None:
    edges = left + np.linspace(16, 106, 10)
    shades = colormaps[_SHADES](np.linspace(0, 1, 9))
    canvas.sheet.pcolormesh(edges, [y - 4, y + 4], shades[None])
    canvas.text(left, y, f"÷{2**_DOUBLINGS}", color=MUTED)
    canvas.text(edges[-1] + 5, y, f"×{2**_DOUBLINGS} the population's median", color=MUTED)
