"""Kaplan-Meier curves of the subjects below and above the median of a measure."""

import numpy as np
import pandas as pd

from misty._report.figures.canvas import LETTER_WIDTH, shortened
from misty._report.figures.scales import Plot
from misty._report.plots.colours import MUTED, group_colour

HALVES = {"lower half": group_colour(0), "upper half": group_colour(1)}


def draw_survival(plot: Plot, samples: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Draw samples that have `subject`, `time`, `event` and `y`, and return the curves' steps."""
    subjects = samples.groupby("subject").agg({"y": "mean", "time": "first", "event": "first"})
    middle = subjects["y"].median()
    # Where most subjects are tied at the top, none is above the median.
    upper = subjects["y"] >= middle if middle == subjects["y"].max() else subjects["y"] > middle
    curves = []
    for (half, colour), own in zip(HALVES.items(), (~upper, upper), strict=True):
        if own.any():
            curve = kaplan_meier(subjects.loc[own, "time"], subjects.loc[own, "event"].astype(bool))
            _draw_curve(plot, curve, colour)
            curves.append(curve.assign(half=half))
    note = f"n = {(~upper).sum()} and {upper.sum()}, by {measure}"
    note = shortened(note, int((plot.width + 40) / LETTER_WIDTH))
    middle = plot.left + plot.width / 2
    plot.canvas.text(middle, plot.bottom + 48, note, anchor="middle", colour=MUTED, size=11)
    return pd.concat(curves, ignore_index=True)


def kaplan_meier(times: pd.Series, events: pd.Series) -> pd.DataFrame:
    """Return a row for each time, with the percent that survive it."""
    steps = events.groupby(times.rename("time")).agg(events="sum", leaving="size").reset_index()
    steps["at_risk"] = steps["leaving"][::-1].cumsum()
    steps["censored"] = steps.pop("leaving") - steps["events"]
    steps["percent_surviving"] = 100 * (1 - steps["events"] / steps["at_risk"]).cumprod()
    return steps


def _draw_curve(plot: Plot, curve: pd.DataFrame, colour: str) -> None:
    xs, ys = plot.xs([0, *curve["time"]]), plot.ys([100, *curve["percent_surviving"]])
    plot.canvas.line(np.repeat(xs, 2)[1:], np.repeat(ys, 2)[:-1], colour, width=2)
    censored = curve["censored"].to_numpy() > 0
    marks = ys[1:][censored, None] + np.array([-4, 4, np.nan])
    plot.canvas.line(np.repeat(xs[1:][censored], 3), marks.ravel(), colour)
