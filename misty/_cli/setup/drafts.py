"""The text of a first sheet, panel and config."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence

from msgspec.structs import asdict

from misty._cli.setup.contribution import Contribution, Setup
from misty._io.study.panel import GROUP_COLUMN, PANEL_COLUMNS
from misty._records.preparation import PanelRow
from misty._store.parquet import as_text

SHEET, PANEL, CONFIG = "samples.csv", "panel.csv", "config.yaml"

_CONFIG = """\
# Run with: misty run --configfile {config}
samples: {sheet}   # add a column for each thing to compare or adjust for
panel: {panel}       # `use` picks the channels to cluster
outdir: results
intermediates: false   # keep no copy of the events; `misty.load` then reads your files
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


def draft_sheet(setup: Setup) -> str:
    rows = [
        {
            "sample": sample.name,
            "file": setup.path(sample.file),
            "file_part": str(sample.part or ""),
            "role": sample.role,
            "matrix": setup.path(sample.matrix) if sample.matrix else "",
            **sample.columns,
        }
        for sample in setup.samples
    ]
    unused = [key for key in ("file_part", "matrix") if not any(row[key] for row in rows)]
    header = [key for key in rows[0] if key not in unused]
    return _csv([header, *([row[key] for key in header] for row in rows)])


def draft_panel(panels: Mapping[str, Sequence[PanelRow]]) -> str:
    header = [GROUP_COLUMN, *PANEL_COLUMNS] if len(panels) > 1 else list(PANEL_COLUMNS)
    shown = [
        asdict(row)
        | {GROUP_COLUMN: name, "use": "yes" if row.use else "no", "aliases": "|".join(row.aliases)}
        for name, rows in panels.items()
        for row in rows
    ]
    return _csv([header, *([row[key] for key in header] for row in shown)])


def draft_config(setup: Setup, dye: str | None, added: Sequence[Contribution]) -> str:
    """`dye` is the panel's name for a viability dye."""
    example = dye or (setup.panel[0].channel if setup.panel else "FSC-A")
    # A JSON string is YAML too, whatever the name holds.
    channel = json.dumps(example, ensure_ascii=False)
    text = _CONFIG.format(
        config=CONFIG,
        sheet=SHEET,
        panel=PANEL,
        dataset=f"dataset: {setup.dataset}\n" if setup.dataset else "",
        gate=f"{{channel: {channel}, {'keep: low}   # live cells' if dye else 'min: 0}'}",
    )
    replaced = {key for each in added for key in each.sets} | (set() if setup.panels else {"panel"})
    lines = text.splitlines(keepends=True)
    text = "".join(line for line in lines if line.partition(":")[0].lstrip("# ") not in replaced)
    return text + "".join(f"\n{each.config.strip()}\n" for each in added if each.config)


def _csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_text, row) for row in rows)
    return text.getvalue()
