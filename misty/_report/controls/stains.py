"""Figures of one set of controls: gates, the matrix or spectra, and what compensation costs."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from misty._correction.controls import faults
from misty._correction.controls.matrix import cosines
from misty._numerics.robust import robust_sd
from misty._records.corrections import ControlsFit, GatePicture, Mixing
from misty._report.figures.canvas import FULL_WIDTH, Canvas, shortened
from misty._report.figures.figure import Figure
from misty._report.figures.grid import ColourKey, lay_out_grid
from misty._report.figures.scales import Plot, Scale, span_scale, with_margin
from misty._report.plots.axes import Tick
from misty._report.plots.colours import (
    ALERT,
    DIVERGING,
    EXCLUDED,
    INK,
    SEQUENTIAL,
    UNASSIGNED,
    group_colour,
    shades,
)

_GATE_SIDE, _GATE_MARGIN = 125, 66
_SPECTRUM_WIDTH, _SPECTRUM_HEIGHT = 240, 55
_TICKS_APART = 0.17  # As a share of the axis.
_MUCH_METAL_LEFT = 0.5  # In percent of the metal's own signal.
_FEWEST_SHOWN = 0.02  # A cell with less than this share of the scale gets no number.
_ALIKE = 0.7


def gates_figure(stem: str, fit: ControlsFit) -> Figure:
    """Draw each control's events, with those that were taken as positive and as negative."""
    canvas, rows = Canvas(0, 0), []
    places = _tiles(canvas, len(fit.judged), _GATE_SIDE + _GATE_MARGIN, _GATE_SIDE + _GATE_MARGIN)
    for one, (left, top) in zip(fit.judged, places, strict=True):
        picture = one.picture
        scales = [_signal_scale(picture, axis) for axis in (0, 1)]
        plot = Plot(canvas, left + 56, top + 20, _GATE_SIDE, _GATE_SIDE, *scales)
        colour = ALERT if one.faults else INK
        canvas.text(plot.left, top + 9, shortened(one.stain, 19), bold=True, colour=colour)
        for side, points, shade in (
            ("other", picture.others, UNASSIGNED),
            ("negative", picture.negatives, group_colour(2)),
            ("positive", picture.positives, EXCLUDED),
        ):
            x, y = np.array(points).T
            canvas.dots(plot.xs(x), plot.ys(y), shade, size=2, opacity=0.7)
            rows += [(one.stain, side, *picture.detectors, *point) for point in points]
        plot.axes(*picture.detectors)
    columns = ["stain", "gate", "x_detector", "y_detector", "x", "y"]
    return Figure(stem, canvas.svg(), pd.DataFrame(rows, columns=columns))


def spillover_figure(stem: str, fit: ControlsFit) -> Figure:
    mixing, stains = fit.mixing, [one.stain for one in fit.judged]
    percent = 100 * np.array(mixing.values)[[mixing.stains.index(stain) for stain in stains]]
    percent[np.equal.outer(stains, mixing.detectors)] = np.nan
    top = max(float(np.nanmax(percent, initial=0)), 1)
    key = ColourKey(SEQUENTIAL, "0%", f"{top:.3g}%")
    return _heat_map(stem, stains, mixing.detectors, percent, np.sqrt(percent.clip(0) / top), key)


def spectra_figure(stem: str, mixing: Mixing) -> Figure:
    canvas, detectors = Canvas(0, 0), np.arange(len(mixing.detectors))
    places = _tiles(canvas, len(mixing.stains), _SPECTRUM_WIDTH + 45, _SPECTRUM_HEIGHT + 55)
    for row, (left, top) in enumerate(places):
        spectrum, name, marker = mixing.values[row], mixing.stains[row], mixing.markers[row]
        peak = int(np.argmax(spectrum))
        across = span_scale(0, len(detectors) - 1)
        across = across._replace(ticks=[Tick(peak / detectors[-1], mixing.detectors[peak])])
        size = _SPECTRUM_WIDTH, _SPECTRUM_HEIGHT
        plot = Plot(canvas, left + 20, top + 22, *size, across, span_scale(0, 1))
        canvas.text(plot.left, top + 9, shortened(f"{name} {marker}".strip(), 34), bold=True)
        xs, ys = plot.xs([0, *detectors, detectors[-1]]), plot.ys([0, *spectrum, 0])
        canvas.area(xs, ys, group_colour(2), opacity=0.25)
        canvas.line(xs[1:-1], ys[1:-1], group_colour(2), width=1.3)
        plot.x_axis()
    return Figure(stem, canvas.svg(), _table(mixing.stains, mixing.detectors, mixing.values))


def leftover_figure(stem: str, fit: ControlsFit) -> Figure:
    metals = fit.mixing.method == "metals"
    limit, unit = (_MUCH_METAL_LEFT, "%") if metals else (faults.MUCH_LEFT, " SD")
    left = _without_own(fit, [one.leftover for one in fit.judged])
    key = ColourKey(DIVERGING, f"{limit:g}{unit} too much taken", f"{limit:g}{unit} left")
    stains = [one.stain for one in fit.judged]
    levels = 0.5 + left / (2 * limit)
    return _heat_map(stem, stains, fit.mixing.stains, left, levels, key, least=limit / 4)


def spreading_figure(stem: str, fit: ControlsFit) -> Figure:
    spread = _without_own(fit, [one.spreading for one in fit.judged])
    top = float(np.nanmax(spread, initial=0)) or 1
    key = ColourKey(SEQUENTIAL, "0", f"{top:.3g}")
    stains = [one.stain for one in fit.judged]
    return _heat_map(stem, stains, fit.mixing.stains, spread, spread / top, key, least=top / 5)


def similarity_figure(stem: str, mixing: Mixing) -> Figure:
    percent = 100 * cosines(np.array(mixing.values))
    np.fill_diagonal(percent, np.nan)
    key, stains = ColourKey(SEQUENTIAL, "no overlap", "the same colour"), mixing.stains
    return _heat_map(stem, stains, stains, percent, (percent / 100) ** 2, key, least=100 * _ALIKE)


def _heat_map(
    stem: str,
    rows: Sequence[str],
    columns: Sequence[str],
    values: np.ndarray,
    levels: np.ndarray,
    key: ColourKey,
    least: float | None = None,
) -> Figure:
    """Draw values by their `levels` from 0 to 1, and write those that are at least `least`."""
    least = _FEWEST_SHOWN * np.nanmax(values, initial=0) if least is None else least
    marks, tips = np.full((2, *values.shape), "", object)
    for (row, column), value in np.ndenumerate(values):
        if np.isfinite(value):
            tips[row, column] = f"{rows[row]} in {columns[column]}: {value:.3g}"
            if abs(value) >= least:
                marks[row, column] = f"{value:.0f}" if abs(value) >= 10 else f"{value:.1f}"
    grid = lay_out_grid(rows, columns, shades(levels, key.stops), marks=marks, tips=tips, key=key)
    return Figure(stem, grid.canvas.svg(), _table(rows, columns, values))


def _table(rows: Sequence[str], columns: Sequence[str], values: object) -> pd.DataFrame:
    table = pd.DataFrame(np.asarray(values), columns=list(columns))
    table.insert(0, "stain", list(rows), allow_duplicates=True)
    return table


def _without_own(fit: ControlsFit, rows: Sequence[Sequence[float]]) -> np.ndarray:
    own = np.equal.outer([one.stain for one in fit.judged], fit.mixing.stains)
    return np.where(own, np.nan, rows)


def _tiles(
    canvas: Canvas, count: int, width: float, height: float
) -> Iterator[tuple[float, float]]:
    """Size the canvas for so many tiles, and yield the top left corner of each."""
    across = min(int(FULL_WIDTH // width), count)
    canvas.width, canvas.height = across * width + 10, -(-count // across) * height
    for tile in range(count):
        yield tile % across * width, tile // across * height


def _signal_scale(picture: GatePicture, axis: int) -> Scale:
    """Return an arcsinh scale whose linear part holds the negatives, ticked at powers of ten."""
    values = np.array([*picture.others, *picture.positives, *picture.negatives])[:, axis]
    knee = max(3 * float(robust_sd(np.array(picture.negatives)[:, axis])), 1)
    low, high = with_margin(np.arcsinh(values / knee))

    def place(signal: np.ndarray) -> np.ndarray:
        return (np.arcsinh(signal / knee) - low) / (high - low)

    ticks = [Tick(float(place(np.zeros(1))[0]), "0")] if low <= 0 <= high else []
    for power, at in enumerate(place(10.0 ** np.arange(10)).tolist()):
        if 0 <= at <= 1 and (not ticks or at - ticks[-1].at > _TICKS_APART):
            ticks.append(Tick(at, "10", str(power)))
    return Scale(place, ticks)
