"""Draw the cohort's page and its figures."""

from os.path import relpath
from pathlib import Path
from typing import NamedTuple

from misty._io.atomic import write_text
from misty._records.gated import GateDrawings
from misty._records.preparation import Prepared
from misty._records.questions import Questions
from misty._records.report import ReportSettings
from misty._records.tables import CohortWarnings, PopulationsRecord
from misty._report.cohort.draws import Draws, gather_draws
from misty._report.cohort.gates.from_tables import gate_views, marker_views, pinned_cuts
from misty._report.cohort.gates.sections import gate_axes
from misty._report.cohort.page import populations_script, render_cohort
from misty._report.cohort.results import Results, pooled_samples
from misty._report.cohort.section import Section
from misty._report.cohort.sections.lab_gates import LabGateTables, lab_gates_section, with_drawings
from misty._report.cohort.sections.panels import OtherPanel, panels_section
from misty._report.controls.section import controls_section
from misty._store.atlas_file import read_atlas
from misty._store.counts import Counts
from misty._store.fits import read_all_fits
from misty._store.measures import read_measures
from misty._store.parquet import read_frame, read_record, write_tsv
from misty._store.paths import panel_folder, path_of


class _Files(NamedTuple):
    atlas: Path
    cells: Path
    samples: Path
    populations: Path
    abundance: Path
    gated: Path
    sample_cuts: Path
    tests: Path


def cohort_report(
    outdir: Path,
    atlas: Path,
    assignments: Path,
    cells: Path,
    samples: Path,
    populations: Path,
    abundance: Path,
    expression: Path,
    gated: Path,
    gated_expression: Path,
    sample_cuts: Path,
    tests: Path,
    cohort_page: Path,
    names: Path,
    figures: Path,
    gate_counts: Path | None = None,
    gate_drift: Path | None = None,
    gate_overlap: Path | None = None,
    gate_accuracy: Path | None = None,
    *,
    settings: ReportSettings,
) -> None:
    files = _Files(atlas, cells, samples, populations, abundance, gated, sample_cuts, tests)
    results = _read_results(outdir, files, settings)
    sections = _other_sections(outdir, settings)
    if gate_counts and gate_drift and gate_overlap:
        drawings = read_record(gate_counts, GateDrawings).gates
        results.gates = with_drawings(results.gates, drawings, results.record.channels)
        accuracy = read_frame(gate_accuracy) if gate_accuracy else None
        lab = LabGateTables(
            read_frame(gate_counts), read_frame(gate_drift), read_frame(gate_overlap), accuracy
        )
        sections.insert(0, lab_gates_section(lab, list(results.pooled.index)))
    tables = (samples, abundance, expression, gated, gated_expression)
    measures = read_measures(*tables) if results.questions.questions else {}
    draws = _read_draws(outdir, results) if results.drawable else None
    root = _address(panel_folder(outdir, ""), cohort_page)
    page = render_cohort(results, settings, measures, draws, sections, root)
    for figure in page.figures:
        write_text(figures / f"{figure.stem}.svg", figure.svg)
        write_tsv(figures / f"{figure.stem}.tsv", figure.table)
    write_text(names, populations_script(results.names, read_frame(assignments)))
    write_text(cohort_page, page.html)


def _read_results(outdir: Path, files: _Files, settings: ReportSettings) -> Results:
    status, sheet = read_frame(files.samples).set_index("sample"), settings.sheet
    kept = pooled_samples(status)["kept"]
    prepared = (read_record(path_of(outdir, "summary", name), Prepared) for name in kept.index)
    record = read_record(files.populations, PopulationsRecord)
    questions = read_record(files.tests, Questions)
    hierarchy, cuts = read_atlas(files.atlas).hierarchy, read_frame(files.sample_cuts)
    labels = [channel.label for channel in record.channels]
    warnings = read_record(files.samples, CohortWarnings).warnings
    return Results(
        samples=status,
        populations=read_frame(files.populations).set_index("population"),
        record=record,
        abundance=read_frame(files.abundance, ["sample", "population", "percent"]),
        cells=read_frame(files.cells),
        tests=read_frame(files.tests),
        questions=questions,
        gates=gate_views(hierarchy, record.channels, read_frame(files.gated), cuts, kept),
        marker_cuts=marker_views(hierarchy, record.channels, cuts),
        pins=pinned_cuts(settings.cuts, settings.cell_types, labels),
        sheet={column: sheet.values(column) for column in sheet.columns},
        batch=sheet.column(settings.batch) if settings.batch else None,
        compensated=sum(each.compensation.applied for each in prepared),
        warnings=settings.decision_warnings + warnings + questions.warnings,
    )


def _read_draws(outdir: Path, results: Results) -> Draws:
    samples = [sample for block in results.blocks.values() for sample in block]
    return gather_draws(
        samples,
        Counts(outdir).draw,
        [gate.path for gate in results.gates],
        gate_axes(results),
    )


def _other_sections(outdir: Path, settings: ReportSettings) -> list[Section]:
    sections = [
        panels_section(_other_panels(outdir, settings)),
        controls_section(read_all_fits(outdir)),
    ]
    return [section for section in sections if section]


def _other_panels(outdir: Path, settings: ReportSettings) -> list[OtherPanel]:
    others = []
    for entry in settings.panels:
        if entry.folder != settings.panel_folder:
            folder = panel_folder(outdir, entry.folder)
            page = _address(path_of(folder, "cohort_page"), path_of(outdir, "cohort_page"))
            populations = len(read_frame(path_of(folder, "populations"), ["population"]))
            others.append(
                OtherPanel(entry, page, populations, read_frame(path_of(folder, "tests")))
            )
    return others


def _address(target: Path, page: Path) -> str:
    return Path(relpath(target, page.parent)).as_posix()
