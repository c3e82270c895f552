"""The cohort's page, its figures, and the file that lends names and colours to sample pages."""

import json
import math
from typing import Any

import pandas as pd

from misty._channels.transforms.words import describe_transform
from misty._records.report import ReportSettings
from misty._report.cohort.figures.abundance import MOST_BARS, draw_abundance
from misty._report.cohort.figures.atlas_map import draw_map
from misty._report.cohort.figures.canvas import house_style
from misty._report.cohort.figures.differences import draw_differences
from misty._report.cohort.figures.heatmap import draw_heatmap
from misty._report.cohort.outliers import find_outliers
from misty._report.cohort.results import SIGNIFICANT, Results
from misty._report.cohort.ridges import batch_ridges, sample_ridges
from misty._report.page import render
from misty._report.plots.colours import colour_of, ink_on
from misty._report.plots.panels import density_panels, gating_paths
from misty._report.wording import EXCLUSIONS, describe_gate
from misty._store.paths import folder_name

# A cluster with less than this percent in one population is named with its percent.
_WHOLE = 90


def draw_figures(results: Results) -> dict[str, str]:
    """Return each figure that has something to show, as SVG, by its file's stem."""
    if not _drawable(results):
        return {}
    with house_style():
        figures = {"heatmap": draw_heatmap(results), "abundance": draw_abundance(results)}
        if results.cloud.clustered > 2:
            figures["map"] = draw_map(results.cloud)
        for contrast in results.contrasts:
            figures[_stem(contrast.name)] = draw_differences(results, contrast)
    return figures


def render_cohort(results: Results, figures: dict[str, str], settings: ReportSettings) -> str:
    context: dict[str, Any] = {
        "results": results,
        "samples": _records(results.samples.reset_index()),
        "figures": figures,
        "settings": settings,
        "outliers": [],
    }
    if _drawable(results):
        context |= {
            "significant": SIGNIFICANT,
            "contrasts": [(c, _stem(c.name), _records(c.tests)) for c in results.contrasts],
            "as_bars": len(results.percent) <= MOST_BARS,
            "panels": density_panels(results.cloud),
            "paths": gating_paths(results.cloud, results.names),
            "batches": batch_ridges(results),
            "by_sample": sample_ridges(results),
            "outliers": find_outliers(results),
            "transforms": _transforms(results),
            "exclusions": EXCLUSIONS,
            "gates": [describe_gate(gate) for gate in settings.gates],
            "frequencies": _frequencies(results),
        }
    return render("cohort.html", **context)


def populations_script(names: dict[int, str], assignments: pd.DataFrame) -> str:
    """For each cluster of each sample: its events, its main population, and that one's percent."""
    keys = ["sample", "cluster"]
    parts = assignments.groupby([*keys, "population"], observed=True)["events"].sum().reset_index()
    parts["whole"] = parts.groupby(keys, observed=True)["events"].transform("sum")
    parts["share"] = 100 * parts["events"] // parts["whole"]
    main = parts.loc[parts.groupby(keys, observed=True)["events"].idxmax()]
    samples: dict[str, list[list[int]]] = {}
    matches = main[["whole", "population", "share"]].to_numpy(int).tolist()
    for sample, match in zip(main["sample"], matches, strict=True):
        samples.setdefault(sample, []).append(match)
    populations = [
        (number, {"name": name, "colour": colour_of(number), "ink": ink_on(colour_of(number))})
        for number, name in {0: "no population", **names}.items()
    ]
    cohort = {"whole": _WHOLE, "populations": populations, "samples": list(samples.items())}
    return f"window.MISTY_COHORT = {json.dumps(cohort, separators=(',', ':'))};\n"


def _drawable(results: Results) -> bool:
    return bool(results.names) and not results.cells.empty


def _stem(contrast: str) -> str:
    return f"differences-{folder_name(contrast)}"


def _transforms(results: Results) -> dict[str, list[str]]:
    """Return the markers that each transform was used for."""
    used: dict[str, list[str]] = {}
    for channel in results.record.channels:
        if channel.clustered:
            used.setdefault(describe_transform(channel.transform), []).append(channel.label)
    return used


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """Return the rows, with None for what is absent."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _frequencies(results: Results) -> dict[int, list[float | None]]:
    """Return each population's percent in every row of the samples table, for cohort.js."""
    table = results.every_percent.reindex(results.samples.index)
    return {
        int(population): [None if math.isnan(value) else float(f"{value:.4g}") for value in column]
        for population, column in table.items()
    }
