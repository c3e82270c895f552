"""The median of each marker in each population."""

import numpy as np

from misty._report.cohort.results import Results
from misty._report.figures.canvas import ROW
from misty._report.figures.figure import Figure
from misty._report.figures.grid import ColourKey, lay_out_grid
from misty._report.page import percent
from misty._report.plots.colours import MUTED, SEQUENTIAL, colour_of, shades

_BAR = 90
_SIGNS = {"+": "+", "-": "−"}


def draw_heatmap(results: Results) -> Figure:
    order, markers = results.order, results.markers
    signs = [
        [_SIGNS.get(results.signatures.get(number, {}).get(marker, ""), "") for marker in markers]
        for number in order
    ]
    canvas, ys, right, bottom = lay_out_grid(
        [results.names[number] for number in order],
        markers,
        shades(results.levels.loc[order].to_numpy(), SEQUENTIAL),
        marks=np.array(signs),
        key=ColourKey(SEQUENTIAL, "dim", "bright"),
        populations=order,
    )
    left, shares = right + 14, results.share[order]
    for y, number, share in zip(ys, order, shares, strict=True):
        length = max(1, _BAR * share / (shares.max() or 1))
        with canvas.part(group=number):
            canvas.box(left, y - ROW / 2 + 4, length, ROW - 9, colour_of(number))
            canvas.text(left + length + 5, y, percent(share), colour=MUTED)
    canvas.text(left, bottom + 10, "% of all events", colour=MUTED)
    table = results.populations.loc[order, ["name", *markers]]
    table.insert(1, "percent", shares, allow_duplicates=True)
    return Figure("heatmap", canvas.svg(), table.reset_index(allow_duplicates=True))
