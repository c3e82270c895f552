"""The populations of each sample: as bars while samples can be named, and then as an image."""

import numpy as np

from misty._report.cohort.results import Results
from misty._report.figures.canvas import (
    CHIP,
    FULL_WIDTH,
    ROW,
    Canvas,
    name_width,
    shortened,
    text_width,
)
from misty._report.figures.figure import Figure
from misty._report.figures.grid import ColourKey, draw_key
from misty._report.plots.colours import DIVERGING, MUTED, colour_of, ink_on, ramp
from misty._report.plots.raster import image_url

MOST_BARS = 48

_BAR_ROW = 22
_GAP = 9
# The image saturates at this many doublings from the population's median.
_DOUBLINGS = 2
_SHADES = 15


def draw_abundance(results: Results) -> Figure:
    names = [name for block in results.blocks.values() for name in block]
    canvas = _bars(results, names) if len(names) <= MOST_BARS else _image(results, names)
    table = results.percent.loc[names].rename(columns=lambda n: f"{n} {results.names[n]}")
    return Figure("abundance", canvas.svg(), table.rename_axis("sample").reset_index())


def _bars(results: Results, names: list[str]) -> Canvas:
    blocks = results.blocks
    titles = [results.group_title(group) for group in blocks] if len(blocks) > 1 else []
    left = 1.1 * text_width(titles) + text_width(names) + 20
    scale = (FULL_WIDTH - left - 20) / 100
    block_of = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks.values()])
    ys = _BAR_ROW * (np.arange(len(names)) + 0.5) + _GAP * block_of
    canvas = Canvas(FULL_WIDTH, ys[-1] + 38)
    for y, name in zip(ys, names, strict=True):
        canvas.text(left - 8, y, shortened(name), anchor="end")
    for index, title in enumerate(titles):
        canvas.text(0, ys[block_of == index][0], shortened(title), bold=True)
    shares = results.percent.loc[names]
    shares[0] = (100 - shares.sum(axis=1)).clip(lower=0)
    starts = left + scale * (shares.cumsum(axis=1) - shares)
    for population in shares:
        with canvas.part(results.names.get(population, "unassigned"), group=population):
            own = shares[population].to_numpy()
            _segments(canvas, population, starts[population].to_numpy(), scale * own, ys)
    for tick in range(0, 101, 20):
        canvas.text(left + tick * scale, ys[-1] + 25, f"{tick}%", anchor="middle", colour=MUTED)
    return canvas


def _segments(
    canvas: Canvas, population: int, starts: np.ndarray, widths: np.ndarray, ys: np.ndarray
) -> None:
    """Draw one population in every bar, and number it where it is widest."""
    colour = colour_of(population)
    xs = np.column_stack([starts, starts + widths, np.full(len(ys), np.nan)]).ravel()
    canvas.line(xs, np.repeat(ys, 3), colour, width=_BAR_ROW - 4)
    widest = 0 if widths[0] >= CHIP else widths.argmax()
    if population and widths[widest] >= 0.8 * CHIP:
        x, y, ink = starts[widest] + widths[widest] / 2, ys[widest], ink_on(colour)
        canvas.text(x, y, str(population), anchor="middle", colour=ink, size=9, bold=True)


def _image(results: Results, names: list[str]) -> Canvas:
    # Half an event keeps the ratio finite where a sample lacks a population.
    shares = results.percent.add(50 / results.samples["kept"], axis=0).loc[names, results.order]
    ratios = np.log2(shares / shares.median()).to_numpy(float).T.clip(-_DOUBLINGS, _DOUBLINGS)
    steps = 1 + ((ratios / _DOUBLINGS + 1) / 2 * (_SHADES - 1)).round()
    left, top = name_width(results.names.values()), 28
    width, bottom = FULL_WIDTH - left, top + ROW * len(ratios)
    canvas, colours = Canvas(FULL_WIDTH, bottom + 40), ramp(DIVERGING, _SHADES)
    for row, population in enumerate(results.order):
        y = top + ROW * row
        with canvas.part(group=population):
            canvas.name(0, y + ROW / 2, population, results.names[population])
            canvas.image(left, y, width, ROW - 1, image_url(steps[[row]], colours))
    start = left
    for group, block in results.blocks.items():
        room = width * len(block) / len(names)
        canvas.line(start, [0, bottom], "#fff", width=3)
        if text_width([label := f"{results.group_title(group)} ({len(block):,})"]) < room:
            canvas.text(start + 3, top - 12, label, bold=True)
        start += room
    fold = 2**_DOUBLINGS
    key = ColourKey(DIVERGING, f"÷{fold}", f"×{fold} the population's median")
    draw_key(canvas, left, bottom + 22, key)
    return canvas
