"""Figures of mass cytometry's beads and barcodes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from misty._records.corrections import BarcodeYields, BeadFit
from misty._report.figures.canvas import FULL_WIDTH, Canvas, shortened
from misty._report.figures.figure import Figure
from misty._report.figures.scales import Plot, category_scale, span_scale
from misty._report.plots.colours import ALERT, MUTED, RULE, UNASSIGNED, group_colour

_LEFT, _TOP, _HEIGHT, _BELOW = 62, 14, 190, 70
_MOST_NAMED = 30
_POINTS = 2000  # In the whole figure.
_BAR, _HISTOGRAM_WIDTH = 30, 260


def drift_figure(stem: str, fits: Sequence[BeadFit]) -> Figure:
    """Draw the beads' signal through each file, the files side by side."""
    rows = []
    for fit in fits:
        shares = np.linspace(0, 1, max(_POINTS // len(fits), 2))
        places = fit.places[0] + shares * (fit.places[-1] - fit.places[0])
        signal = 100 / np.interp(places, fit.places, fit.factors)
        rows.append(pd.DataFrame({"file": fit.name, "share_of_file": shares, "percent": signal}))
    table = pd.concat(rows, ignore_index=True)
    names = [fit.name if len(fits) <= _MOST_NAMED else "" for fit in fits]
    canvas = Canvas(min(FULL_WIDTH, 300 * len(fits) + 100), _TOP + _HEIGHT + _BELOW)
    up = span_scale(0, 1.1 * max(table["percent"].max(), 100))
    plot = Plot(canvas, _LEFT, _TOP, canvas.width - _LEFT - 10, _HEIGHT, category_scale(names), up)
    canvas.line([plot.left, plot.left + plot.width], plot.ys([100, 100]), MUTED, dashed=True)
    for place, (fit, trace) in enumerate(zip(fits, rows, strict=True)):
        canvas.line(plot.xs([place + 0.5] * 2), [plot.top, plot.bottom], RULE)
        with canvas.part(fit.name):
            xs = plot.xs(place - 0.47 + 0.94 * trace["share_of_file"])
            canvas.line(xs, plot.ys(trace["percent"]), group_colour(2), width=1.6)
    plot.axes("Each file from start to end", "% of the baseline")
    return Figure(stem, canvas.svg(), table)


def yields_figure(stem: str, pool: BarcodeYields) -> Figure:
    """Draw each barcode's events, and beside them how clear all events' barcodes are."""
    width = min(_BAR * len(pool.barcodes), FULL_WIDTH - _HISTOGRAM_WIDTH - 3 * _LEFT)
    canvas = Canvas(width + _HISTOGRAM_WIDTH + 3 * _LEFT, _TOP + _HEIGHT + _BELOW)
    names = category_scale([shortened(name, 11) for name in pool.barcodes])
    plot = Plot(canvas, _LEFT, _TOP, width, _HEIGHT, names, span_scale(0, max(*pool.nearest, 1)))
    bar = 0.8 * width / len(pool.barcodes)
    for counts, colour in ((pool.nearest, UNASSIGNED), (pool.assigned, group_colour(2))):
        for place, (name, count) in enumerate(zip(pool.barcodes, counts, strict=True)):
            x, y = float(plot.xs(place)), float(plot.ys(count))
            canvas.box(x - bar / 2, y, bar, plot.bottom - y, colour, tip=f"{name}: {count:,}")
    plot.axes("Barcode", "Events")

    up = span_scale(0, max(*pool.separations, 1))
    size = _HISTOGRAM_WIDTH, _HEIGHT
    plot = Plot(canvas, width + 2.5 * _LEFT, _TOP, *size, span_scale(0, 1), up)
    edges = np.linspace(0, 1, len(pool.separations) + 1).repeat(2)
    canvas.area(plot.xs(edges), plot.ys([0, *np.repeat(pool.separations, 2), 0]), UNASSIGNED)
    canvas.line(plot.xs([pool.separation] * 2), [plot.top, plot.bottom], ALERT, dashed=True)
    plot.axes("Separation", "Events")
    columns = {"barcode": pool.barcodes, "nearest": pool.nearest, "assigned": pool.assigned}
    return Figure(stem, canvas.svg(), pd.DataFrame(columns))
