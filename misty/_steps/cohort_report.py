"""Draw the cohort's page and its figures."""

from pathlib import Path
from typing import Any

import pandas as pd

from misty._base.spelling import name_key
from misty._cohort.atlas.members import summary_path
from misty._io.atomic import write_text
from misty._report.cohort.page import cohort_page, draw_figures, populations_script
from misty._report.cohort.results import Contrast, Results
from misty._statistics.design import Samples
from misty._store.parquet import About, read_about, read_frame

# A sheet's column with more values than this names samples rather than groups them.
_MOST_GROUPS = 8


def cohort_report(outdir: Path, *, samples: Samples, config: dict[str, Any]) -> None:
    folder = outdir / "cohort"
    results = _read_results(outdir, samples, config)
    figures = draw_figures(results)
    (folder / "figures").mkdir(exist_ok=True)
    for stem, svg in figures.items():
        write_text(folder / "figures" / f"{stem}.svg", svg)
    assignments = read_frame(folder / "assignments.parquet")
    write_text(folder / "populations.js", populations_script(results.names, assignments))
    write_text(folder / "report.html", cohort_page(results, figures, config))


def _read_results(outdir: Path, samples: Samples, config: dict[str, Any]) -> Results:
    folder = outdir / "cohort"
    status = read_frame(folder / "samples.parquet").set_index("sample")
    tested = read_about(folder / "differential.parquet")
    columns = dict.fromkeys(column for sample in samples for column in sample["columns"])
    sheet = {c: {s["sample"]: s["columns"].get(c, "") for s in samples} for c in columns}
    pooled = status.index[(status["role"] == "sample") & (status["status"] != "failed")]
    records = (read_about(summary_path(outdir, sample)) for sample in pooled)
    return Results(
        samples=status,
        populations=read_frame(folder / "populations.parquet").set_index("population"),
        about=read_about(folder / "populations.parquet"),
        abundance=read_frame(folder / "abundance.parquet", ["sample", "population", "percent"]),
        cells=read_frame(folder / "cells.parquet"),
        contrasts=_contrasts(read_frame(folder / "differential.parquet"), tested),
        sheet=sheet,
        grouping=_grouping(sheet, tested, config.get("batch")),
        compensated=sum(about["compensation"]["applied"] for about in records),
        warnings=read_about(folder / "samples.parquet")["warnings"] + tested["warnings"],
    )


def _contrasts(table: pd.DataFrame, about: About) -> list[Contrast]:
    ranked = table.dropna(subset="q_value").sort_values(["p_value", "population"])
    contrasts = (
        Contrast(
            name,
            model["test"],
            model["reference"],
            list(model["adjust"]),
            (model["reference_samples"], model["test_samples"]),
            ranked[ranked["contrast"] == name],
        )
        for name, model in about["contrasts"].items()
    )
    return [contrast for contrast in contrasts if len(contrast.tests)]


def _grouping(sheet: dict[str, dict[str, str]], tested: About, batch: str | None) -> str | None:
    """Return the first contrast's column, or the batch, or else any that puts samples in groups."""
    spelled = {name_key(column): column for column in sheet}
    named = [model["column"] for model in tested["contrasts"].values()] + [batch] * bool(batch)
    grouping = [
        column
        for column, values in sheet.items()
        if 1 < len(set(values.values())) <= min(_MOST_GROUPS, len(values) / 2)
    ]
    return next((spelled.get(name_key(column)) for column in named + grouping), None)
