"""The lab's own gates: where they came from, how far to trust them, and what they explain."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from misty._base.hints import listed
from misty._base.spelling import name_key, unmarked
from misty._channels.transforms.curves import apply
from misty._records.gated import GateDrawing
from misty._records.preparation import StoredChannel
from misty._report.cohort.gates.views import GateView
from misty._report.cohort.section import Section
from misty._report.figures.figure import Figure
from misty._report.figures.grid import ColourKey, lay_out_grid
from misty._report.plots.colours import DIVERGING, SEQUENTIAL, shades

_MOST_ROWS = 40  # Of samples or of differences. The tables have the rest.
_DARKEST_SHIFT = 25
_WEAK_F1 = 0.8
_FEWEST_JUDGED = 10  # Events in a gate of a left-out sample. Fewer say nothing of the learning.
_ORIGINS = {
    "own": "their own gates in the workspace",
    "group": "the gates of the group {}, as they were drawn",
    "moved": "the gates of {}, moved with their drift",
    "learned": "gates learned from {}",
}


class LabGateTables(NamedTuple):
    counts: pd.DataFrame
    drift: pd.DataFrame
    overlap: pd.DataFrame
    accuracy: pd.DataFrame | None


class _Content(NamedTuple):
    origins: list[tuple[int, str, str]]  # So many samples, some of their names, and their gates.
    ungated: list[str]
    compared: pd.DataFrame
    differing: pd.DataFrame
    accuracy: pd.DataFrame | None
    doubts: list[tuple[str, str, str]]  # Sample, gates and reason.
    unexplained: list[tuple[int, str, str]]  # Number, name and the gate that comes nearest.
    drift: Figure | None
    overlap: Figure | None


def lab_gates_section(tables: LabGateTables, samples: Sequence[str]) -> Section:
    """`samples` are those that did not fail."""
    counts = tables.counts
    compared = counts.dropna(subset="stored")
    names = _short_names(counts)
    gated = set(counts["sample"].unique())
    content = _Content(
        origins=_origins(counts),
        ungated=[sample for sample in samples if sample not in gated],
        compared=compared,
        differing=compared[compared["differs"]].head(_MOST_ROWS),
        accuracy=_accuracy(tables.accuracy, gated),
        doubts=_doubts(tables.drift, names),
        unexplained=_unexplained(tables.overlap, names),
        drift=_drift_figure(tables.drift, names) if len(tables.drift) else None,
        overlap=_overlap_figure(tables.overlap, names) if len(tables.overlap) else None,
    )
    weak = 0 if content.accuracy is None else int(content.accuracy["weak"].sum())
    alerts = {
        "Samples not gated": len(content.ungated),
        "Counts unlike the workspace's": int(compared["differs"].sum()),
        "Samples with doubtful gates": len({sample for sample, _, _ in content.doubts}),
        "Gates learned poorly": weak,
    }
    return Section(
        id="lab-gates",
        title="Your gates",
        template="cohort/lab_gates.html",
        content=content,
        figures=[figure for figure in (content.drift, content.overlap) if figure],
        alerts=[f"{what}: {number}" for what, number in alerts.items() if number],
    )


def with_drawings(
    views: Sequence[GateView], drawings: Sequence[GateDrawing], channels: Sequence[StoredChannel]
) -> list[GateView]:
    """Return the gates, with the lab's on the axes that they were drawn on."""
    places = {name_key(unmarked(channel.channel)): at for at, channel in enumerate(channels)}
    by_path = {drawing.path: drawing for drawing in drawings}

    def drawn(view: GateView) -> GateView:
        drawing = by_path.get(view.path)
        keys = [name_key(unmarked(name)) for name in drawing.channels] if drawing else []
        if not drawing or view.cuts or not set(keys) <= places.keys():
            return view
        axes = tuple(places[key] for key in keys)
        columns = zip(np.array(drawing.outline).T, axes, strict=False)
        outline = [apply(values, channels[axis].transform).tolist() for values, axis in columns]
        return view._replace(axes=axes, outline=tuple(zip(*outline, strict=True)))

    return [drawn(view) for view in views]


def _short_names(counts: pd.DataFrame) -> dict[str, str]:
    """Return each gate's name, after as many of its parents' as tell it from the others."""
    parents = dict(zip(counts["population"], counts["parent"], strict=True))
    starts = dict(parents)  # What is left off each path.
    while True:
        names = pd.Series({path: path[len(start) + 1 :] for path, start in starts.items()})
        alike = [path for path in names.index[names.duplicated(keep=False)] if starts[path]]
        if not alike:
            return names.to_dict()
        starts |= {path: parents.get(starts[path], "") for path in alike}


def _origins(counts: pd.DataFrame) -> list[tuple[int, str, str]]:
    samples = counts.drop_duplicates("sample")
    words = [_ORIGINS[a].format(b) for a, b in zip(samples["origin"], samples["from"], strict=True)]
    groups = samples["sample"].groupby(np.array(words), sort=False)
    return [(len(names), listed(names), str(text)) for text, names in groups]


def _accuracy(table: pd.DataFrame | None, gated: set[str]) -> pd.DataFrame | None:
    if table is None or gated.isdisjoint(table["sample"]):  # They may be of another panel.
        return None
    judged = table[table["drawn"] >= _FEWEST_JUDGED].groupby("population", sort=False)
    summary = judged.agg(
        samples=("f1", "size"),
        f1=("f1", "mean"),
        worst=("f1", "min"),
        error=("frequency_error", "median"),
    ).reindex(table["population"].unique())
    return summary.assign(weak=summary["f1"] < _WEAK_F1).reset_index()


def _doubts(drift: pd.DataFrame, names: dict[str, str]) -> list[tuple[str, str, str]]:
    doubted = drift[drift["doubt"] != ""].groupby(["sample", "doubt"], sort=False)["population"]
    return [(s, listed(map(names.__getitem__, paths.unique())), why) for (s, why), paths in doubted]


def _unexplained(overlap: pd.DataFrame, names: dict[str, str]) -> list[tuple[int, str, str]]:
    found = []
    for (number, name), rows in overlap.groupby(["population", "name"], sort=False):
        if not rows["explains"].any():
            holding = rows[rows["percent_of_population"] >= 50]
            nearest = holding.nlargest(1, "percent_of_gate")["gate"]
            found.append((number, name, names[nearest.iloc[0]] if len(nearest) else ""))
    return found


def _drift_figure(drift: pd.DataFrame, names: dict[str, str]) -> Figure:
    """Show each gate's larger shift, in the samples that are in doubt or moved most."""
    ranked = drift.assign(size=drift["shift"].abs(), doubted=drift["doubt"] != "")
    larger = ranked.sort_values("size").drop_duplicates(["sample", "population"], keep="last")
    worst = ranked.groupby("sample")[["doubted", "size"]].max().sort_values(["doubted", "size"])
    samples, paths = sorted(worst.index[-_MOST_ROWS:]), list(drift["population"].unique())

    def grid(column: str) -> np.ndarray:
        table = larger.pivot(index="sample", columns="population", values=column)
        return table.reindex(index=samples, columns=paths).to_numpy()

    larger["tip"] = larger["channel"] + larger["shift"].map(": {:+.1f}% ".format) + larger["doubt"]
    larger["mark"] = np.where(larger["doubted"], "!", "")
    layout = lay_out_grid(
        samples,
        [names[path] for path in paths],
        shades(grid("shift").astype(float) / (2 * _DARKEST_SHIFT) + 0.5, DIVERGING),
        marks=np.where(pd.isna(grid("mark")), "", grid("mark")),
        tips=np.where(pd.isna(grid("tip")), "", grid("tip")),
        key=ColourKey(DIVERGING, f"−{_DARKEST_SHIFT}%", f"+{_DARKEST_SHIFT}%"),
    )
    return Figure("gate-drift", layout.canvas.svg(), drift)


def _overlap_figure(overlap: pd.DataFrame, names: dict[str, str]) -> Figure:
    populations, paths = overlap.drop_duplicates("population"), overlap["gate"].unique()
    tips = [
        f"{row.percent_of_population:.0f}% of {row.name} is in {row.gate}, "
        f"and is {row.percent_of_gate:.0f}% of it"
        for row in overlap.itertuples()
    ]
    shape = len(populations), len(paths)
    layout = lay_out_grid(
        populations["name"].tolist(),
        [names[path] for path in paths],
        shades(overlap["percent_of_population"].to_numpy().reshape(shape) / 100, SEQUENTIAL),
        marks=np.where(overlap["explains"], "●", "").reshape(shape),
        tips=np.array(tips).reshape(shape),
        key=ColourKey(SEQUENTIAL, "0", "100% of the population"),
        populations=populations["population"].tolist(),
    )
    return Figure("populations-in-gates", layout.canvas.svg(), overlap)
