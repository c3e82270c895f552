"""Draw the cohort's page and its figures."""

from pathlib import Path

import pandas as pd

from misty._io.atomic import write_text
from misty._records.contrasts import DifferentialRecord
from misty._records.preparation import Prepared
from misty._records.report import ReportSettings
from misty._records.tables import CohortWarnings, PopulationsRecord
from misty._report.cohort.page import draw_figures, populations_script, render_cohort
from misty._report.cohort.results import Contrast, Results
from misty._store.parquet import read_frame, read_record
from misty._store.paths import path_of

# A sheet's column with more values than this names samples rather than groups them.
_MOST_GROUPS = 8


def cohort_report(
    outdir: Path,
    assignments: Path,
    cells: Path,
    samples: Path,
    populations: Path,
    abundance: Path,
    differential: Path,
    cohort_page: Path,
    names: Path,
    figures: Path,
    *,
    settings: ReportSettings,
) -> None:
    status = read_frame(samples).set_index("sample")
    tested = read_record(differential, DifferentialRecord)
    sheet = {column: settings.sheet.values(column) for column in settings.sheet.columns}
    pooled = status.index[(status["role"] == "sample") & (status["status"] != "failed")]
    records = (read_record(path_of(outdir, "summary", sample), Prepared) for sample in pooled)
    results = Results(
        samples=status,
        populations=read_frame(populations).set_index("population"),
        record=read_record(populations, PopulationsRecord),
        abundance=read_frame(abundance, ["sample", "population", "percent"]),
        cells=read_frame(cells),
        contrasts=_contrasts(read_frame(differential), tested),
        sheet=sheet,
        grouping=_grouping(settings, tested),
        compensated=sum(record.compensation.applied for record in records),
        warnings=read_record(samples, CohortWarnings).warnings + tested.warnings,
    )
    drawn = draw_figures(results)
    figures.mkdir(exist_ok=True)
    for stem, svg in drawn.items():
        write_text(figures / f"{stem}.svg", svg)
    write_text(names, populations_script(results.names, read_frame(assignments)))
    write_text(cohort_page, render_cohort(results, drawn, settings))


def _contrasts(table: pd.DataFrame, tested: DifferentialRecord) -> list[Contrast]:
    ranked = table.dropna(subset="q_value").sort_values(["p_value", "population"])
    contrasts = (
        Contrast(
            name,
            model.test,
            model.reference,
            list(model.adjust),
            (model.reference_samples, model.test_samples),
            ranked[ranked["contrast"] == name],
        )
        for name, model in tested.contrasts.items()
    )
    return [contrast for contrast in contrasts if len(contrast.tests)]


def _grouping(settings: ReportSettings, tested: DifferentialRecord) -> str | None:
    """Return the first contrast's column, or the batch, or else any that puts samples in groups."""
    sheet = settings.sheet
    for model in tested.contrasts.values():
        return model.column
    if settings.batch:
        return sheet.column(settings.batch)
    most = min(_MOST_GROUPS, len(sheet.rows) / 2)
    return next((c for c in sheet.columns if 1 < len(set(sheet.values(c).values())) <= most), None)
