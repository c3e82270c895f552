"""All of a contrast at a glance: each population's markers as a heat map, and its abundance."""

from typing import Any

import numpy as np
import pandas as pd

from misty._report.figures.canvas import shortened
from misty._report.figures.figure import Figure
from misty._report.figures.grid import ColourKey, GridLayout, lay_out_grid
from misty._report.figures.scales import Plot, span_scale
from misty._report.page import probability, significant
from misty._report.plots.colours import DIVERGING, MUTED, RULE, UNASSIGNED, shades
from misty._statistics.estimate import SIGNIFICANT

# A change that may be chance is drawn at this part of its strength.
_FADED = 0.3
# The colours reach at least this many typical half-intervals, so that noise stays pale.
_LEAST_REACH = 3
# They also reach these effects, so that a trifle stays pale however well it was measured.
_TRIFLES = {"transformed units": 0.2, "percentage points": 10.0}
# Nor do a few extreme changes take the whole scale.
_REACH = 0.95
# Neither red nor blue, which stand for more and less.
_SIZES = ("#f6f6f6", "#c7b3dc", "#8a5fb5", "#4d1f80")
_FOREST = 150
_LONGEST_UNIT = 32
_COLUMNS = [
    "population",
    "measure",
    "marker",
    "effect",
    "ci_low",
    "ci_high",
    "unit",
    "compared",
    "q_value",
]


def draw_changes(
    stem: str,
    tests: pd.DataFrame,
    rows: pd.DataFrame,
    markers: list[str],
) -> Figure:
    """Map the tests of one marker measure, beside any of `percent`.

    `rows` has each population's `population`, `number` and `name`, in order. Where the rows
    compare different levels, only the size of an effect is shown.
    """
    signed = tests["compared"].nunique() == 1
    keys = ["population", "number"]
    rows = rows.merge(tests[keys].drop_duplicates(), on=keys)
    tests = tests.merge(rows[keys].reset_index(names="row"), on=keys)
    cells = tests[tests["marker"] != ""]
    markers = [marker for marker in markers if marker in set(cells["marker"])]
    at = (cells["row"].to_numpy(), cells["marker"].map(markers.index).to_numpy(int))
    found = (cells["q_value"] < SIGNIFICANT).to_numpy()
    reach = _reach(cells, found)
    strength = np.full((len(rows), len(markers)), np.nan)
    strength[at] = (cells["effect"] / reach).clip(-1, 1) * np.where(found, 1, _FADED)
    marks, tips = np.full((2, *strength.shape), "", object)
    marks[at] = np.where(found, np.where(cells["leads"], "●", "○"), "")
    tips[at] = [_tip(test) for test in cells.itertuples()]
    colours = shades((strength + 1) / 2, DIVERGING) if signed else shades(abs(strength), _SIZES)
    layout = lay_out_grid(
        list(rows["name"]),
        markers,
        colours,
        marks=marks,
        tips=tips,
        key=_key(reach, cells["unit"].iloc[0], signed) if len(cells) else None,
        populations=[number or None for number in rows["number"]],
    )
    if len(sizes := tests[tests["measure"] == "percent"]):
        _forest(layout, sizes, signed)
    return Figure(stem, layout.canvas.svg(), tests.sort_values("row", kind="stable")[_COLUMNS])


def _reach(cells: pd.DataFrame, found: np.ndarray) -> float:
    """Return the effect that gets the strongest colour."""
    if cells.empty:
        return 1
    noise = _LEAST_REACH * (cells["ci_high"] - cells["ci_low"]).median() / 2
    strong = cells["effect"][found].abs().quantile(_REACH)
    least = _TRIFLES.get(cells["unit"].iloc[0], np.finfo(float).tiny)
    return float(np.nanmax([noise, strong, least]))


def _key(reach: float, unit: str, signed: bool) -> ColourKey:
    size = significant(reach, 2)
    if signed:
        return ColourKey(DIVERGING, f"−{size}", f"+{size} {unit}")
    return ColourKey(_SIZES, "0", f"{size} {unit}")


def _tip(test: Any) -> str:
    effect = f"{test.marker} {significant(test.effect, 2)}".strip()
    return f"{effect}, {test.compared}; q = {probability(test.q_value)}. {test.caution}".strip()


def _forest(layout: GridLayout, tests: pd.DataFrame, signed: bool) -> None:
    """Draw each population's change in abundance, with its interval, in the room beside the map."""
    canvas, top = layout.canvas, layout.ys[0] - 10
    reach = 1.15 * max(1, tests["effect"].abs().max())
    scale = span_scale(-reach, reach)
    plot = Plot(canvas, layout.right + 30, top, _FOREST, layout.bottom - top + 2, scale, scale)
    zero = float(plot.xs(0))
    canvas.line(zero, [top, plot.bottom], RULE)
    for test in tests.itertuples():
        y, colour = layout.ys[test.row], UNASSIGNED
        if test.q_value < SIGNIFICANT:
            colour = DIVERGING[-1 if test.effect > 0 else 0] if signed else _SIZES[-1]
        with canvas.part(_tip(test), group=test.number or None):
            sign = -1 if not signed and test.effect < 0 else 1
            interval = np.clip([sign * test.ci_low, sign * test.ci_high], -reach, reach)
            canvas.line(plot.xs(interval), y, colour, width=1.6)
            canvas.dots(plot.xs([sign * test.effect]), y, colour, size=8)
            if test.q_value < SIGNIFICANT and not test.leads:
                canvas.dots(plot.xs([sign * test.effect]), y, "#fff", size=5)
    plot.x_axis()
    canvas.text(zero, top - 24, "% of events", anchor="middle", bold=True)
    unit = tests["unit"].iloc[0]
    canvas.text(
        zero, top - 10, shortened(unit, _LONGEST_UNIT), anchor="middle", colour=MUTED, size=11
    )
    canvas.width = max(canvas.width, plot.left + _FOREST + 30)
    canvas.height = max(canvas.height, plot.bottom + 26)
