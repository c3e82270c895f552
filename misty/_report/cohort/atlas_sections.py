"""The sections on the populations that clustering found."""

from typing import Any, NamedTuple

import pandas as pd

from misty._report.cohort.figures.abundance import MOST_BARS, draw_abundance
from misty._report.cohort.figures.atlas_map import draw_map
from misty._report.cohort.figures.heatmap import draw_heatmap
from misty._report.cohort.results import Results
from misty._report.cohort.section import Section
from misty._report.plots.panels import GatingPath, Panel, density_panels, gating_paths


class MapContent(NamedTuple):
    panels: list[Panel]
    colouring: dict[str, Any] | None


class HandGates(NamedTuple):
    """Each population's rectangles as plots, and as a table in scale units."""

    paths: dict[int, GatingPath]
    table: pd.DataFrame


def populations_section(results: Results) -> Section:
    figures = [draw_heatmap(results)]
    return Section("populations", "Populations", "cohort/populations.html", figures=figures)


def abundance_section(results: Results) -> Section:
    return Section(
        id="abundance",
        title="Abundance",
        template="cohort/abundance.html",
        content=len(results.percent) <= MOST_BARS,
        figures=[draw_abundance(results)],
    )


def map_section(results: Results) -> Section:
    """Two channels need no map: their own plot is one."""
    panels = density_panels(results.cloud)
    if results.cloud.clustered <= 2:
        return Section("map", "Plots", "cohort/map.html", MapContent(panels, None))
    figure, colouring = draw_map(results)
    return Section("map", "Map", "cohort/map.html", MapContent(panels, colouring), [figure])


def by_hand_section(results: Results) -> Section:
    paths = gating_paths(results.cloud, results.names)
    axes = results.cloud.axes
    edges = [axis.edges() for axis in axes]
    rows = [
        (number, step, axes[axis].label, edges[axis][low], edges[axis][high + 1], *path[1:])
        for number, path in paths.items()
        for step, (box, _) in enumerate(path.steps, 1)
        for axis, (low, high) in ((box.x, box.x_span), (box.y, box.y_span))
        if axes[axis].ticked
    ]
    columns = ["population", "gate", "channel", "min", "max", "purity", "yield"]
    content = HandGates(paths, pd.DataFrame(rows, columns=columns))
    return Section("gates", "Gating by hand", "cohort/by_hand.html", content)
