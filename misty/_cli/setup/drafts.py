"""The text of a first sheet, panel and config."""

import csv
import io
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from msgspec.structs import asdict

from misty._io.study.panel import PANEL_COLUMNS
from misty._io.study.sheet import Sample, readable
from misty._records.preparation import PanelRow
from misty._store.parquet import as_text

SHEET, PANEL, CONFIG = "samples.csv", "panel.csv", "config.yaml"

_CONFIG = """\
# Run with: misty run --configfile {config}
samples: {sheet}   # add a column for each thing to compare or adjust for
panel: {panel}       # `use` picks the channels to cluster
outdir: results
{dataset}
compensation: auto     # or none, or the path of a matrix file
qc: true               # leave out margin events, doublets and unstable stretches of time

# Gates, applied before clustering. Limits are in scale units.
# gates:
#   - {gate}

# Comparisons between groups, by a column of the sheet.
# contrasts:
#   treated_vs_control: {{column: group, test: treated, reference: control}}

# batch: day                       # a column of the sheet, whose batches are aligned
# exports: [fcs, anndata, wide]    # for FlowJo, scanpy and Prism
"""


def draft_sheet(samples: Sequence[Sample], folder: Path) -> str:
    has_matrix = any(sample.matrix for sample in samples)
    header = ["sample", "file", "role", *["matrix"] * has_matrix, *samples[0].columns]
    rows = [
        [
            sample.name,
            _path_from(folder, sample.file),
            sample.role,
            *[_path_from(folder, sample.matrix) if sample.matrix else ""] * has_matrix,
            *sample.columns.values(),
        ]
        for sample in samples
    ]
    return _csv([header, *rows])


def draft_panel(panel: Sequence[PanelRow]) -> str:
    shown = [
        asdict(row) | {"use": "yes" if row.use else "no", "aliases": "|".join(row.aliases)}
        for row in panel
    ]
    return _csv([list(PANEL_COLUMNS), *([row[key] for key in PANEL_COLUMNS] for row in shown)])


def draft_config(panel: Sequence[PanelRow], dye: str | None, dataset: int | None) -> str:
    # A JSON string is YAML too, whatever the name holds.
    channel = json.dumps(dye or panel[0].channel, ensure_ascii=False)
    return _CONFIG.format(
        config=CONFIG,
        sheet=SHEET,
        panel=PANEL,
        dataset=f"dataset: {dataset}\n" if dataset else "",
        gate=f"{{channel: {channel}, {'keep: low}   # live cells' if dye else 'min: 0}'}",
    )


def _path_from(folder: Path, file: Path) -> str:
    """Return a relative path if the two are near enough to be moved together."""
    file = file.parent.resolve() / file.name
    relative = Path(os.path.relpath(file, folder.resolve()))
    text = str(relative if relative.parts.count("..") <= 1 else file)
    text = "/".join(map(readable, text.split("/")))
    return text if as_text(text) == text else f"./{text}"


def _csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_text, row) for row in rows)
    return text.getvalue()
