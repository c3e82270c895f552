"""The cohort's page, its figures, and the file that lends names and colours to sample pages."""

import json
import math
from typing import Any, NamedTuple

import pandas as pd

from misty._channels.transforms.words import describe_transform
from misty._records.report import ReportSettings
from misty._report.cohort.answers.answer import Measures, answer_questions
from misty._report.cohort.answers.wording import measure_title
from misty._report.cohort.atlas_sections import (
    abundance_section,
    by_hand_section,
    map_section,
    populations_section,
)
from misty._report.cohort.draws import Draws
from misty._report.cohort.gates.sections import cuts_section, gates_script, hierarchy_section
from misty._report.cohort.outliers import find_outliers
from misty._report.cohort.results import Results
from misty._report.cohort.ridges import ridges_section
from misty._report.cohort.section import Section
from misty._report.figures.figure import Figure
from misty._report.page import render
from misty._report.plots.colours import colour_of, ink_on
from misty._report.wording import EXCLUSIONS, describe_gate
from misty._statistics.estimate import SIGNIFICANT

# A cluster with less than this percent in one population is named with its percent.
_WHOLE = 90


class CohortPage(NamedTuple):
    html: str
    figures: list[Figure]


def render_cohort(
    results: Results,
    settings: ReportSettings,
    measures: Measures,
    draws: Draws | None,
    others: list[Section],
    outdir: str = "..",
) -> CohortPage:
    """Draw the page. Without `draws`, only the `others` sections and the samples are shown.

    `outdir` is the output folder's address, as seen from the page.
    """
    context: dict[str, Any] = {"answers": [], "outliers": [], "parts": others}
    if draws:
        own = [
            hierarchy_section(results, draws),
            populations_section(results),
            abundance_section(results),
            map_section(results),
            cuts_section(results, draws),
            by_hand_section(results),
            ridges_section(results),
        ]
        parts = [*filter(None, own), *others]
        context = {
            "answers": answer_questions(results, measures, draws),
            "outliers": find_outliers(results),
            "parts": parts,
            "gates_script": gates_script(results, parts),
            "axes": [{"label": axis.label, "values": axis.edges()} for axis in results.cloud.axes],
            "transforms": _transforms(results),
            "frequencies": _frequencies(results),
        }
    html = render(
        "cohort/page.html",
        results=results,
        settings=settings,
        draws=draws,
        outdir=outdir,
        samples=_records(results.samples.reset_index()),
        gates=[describe_gate(gate) for gate in settings.gates],
        exclusions=EXCLUSIONS,
        significant=SIGNIFICANT,
        measure_title=measure_title,
        **context,
    )
    drawn = [*context["answers"], *context["parts"]]
    return CohortPage(html, [figure for part in drawn for figure in part.figures])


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
