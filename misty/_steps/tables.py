"""Write the cohort's tables: its samples, clusters, populations and gates."""

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from misty._cohort.atlas.model import Atlas
from misty._cohort.counting.tables import CohortTables
from misty._cohort.counting.verdict import Verdict
from misty._prepare.events import ALL_REASONS, MASS_REASONS
from misty._records.clustering import Clustered
from misty._records.counts import SampleTally
from misty._records.gated import GatedSample
from misty._records.sample import Failure, SampleRecord
from misty._records.sheet import SheetRow
from misty._records.tables import CohortWarnings, GatedRecord, PopulationsRecord, TablesSettings
from misty._steps.concentrations import add_concentrations
from misty._store.assignments import Assignments
from misty._store.atlas_file import read_atlas
from misty._store.counts import Counts
from misty._store.gated import read_gated
from misty._store.parquet import read_matrix, read_record, read_sample, read_table, write_result
from misty._store.paths import folder_name, path_of

_COUNTS = ["events", "kept", *(f"excluded_{why}" for why in ALL_REASONS), "clusters", "unassigned"]
_NO_CLUSTERS = pd.DataFrame(columns=["sample", "cluster", "events", "percent"])


def tables(
    outdir: Path,
    atlas: Path,
    assignments: Path,
    cells: Path,
    samples: Path,
    all_clusters: Path,
    populations: Path,
    abundance: Path,
    expression: Path,
    gated: Path,
    gated_expression: Path,
    sample_cuts: Path,
    subclusters: Path | None = None,
    *,
    settings: TablesSettings,
) -> None:
    model, assigned = read_atlas(atlas), Assignments(assignments)
    labels = [channel.label for channel in model.channels]
    cohort = CohortTables(model, read_matrix(cells, labels))
    counted_samples = Counts(outdir, assigned.bundles)
    statuses, clusters = [], []
    for row in settings.sheet.rows:
        record = read_sample(path_of(outdir, "summary", row.sample), Clustered)
        gates = path_of(outdir, "gates", row.sample)
        warnings = read_record(gates, GatedSample).warnings if settings.has_gating else []
        tally = counted_samples.tally(row.sample)
        if tally:
            cohort.add(row.sample, tally, control=row.is_control)
        elif settings.has_gating:
            _add_uncounted(cohort, row.sample, gates)
        if isinstance(record, Failure):
            statuses.append(_status(row, record, record.failed, [], {}))
            continue
        verdict = assigned.of(row.sample)
        failed = verdict.failed and f"{record.file}: {verdict.failed}"
        counts = _counts(record, verdict, tally)
        statuses.append(_status(row, record, failed, [*verdict.warnings, *warnings], counts))
        if not failed:
            path = path_of(outdir, "clusters", row.sample)
            clusters.append(_clusters(row.sample, path, record, verdict, labels))

    status = pd.DataFrame(statuses).astype(dict.fromkeys(_COUNTS, "Int64"))
    mass = [f"excluded_{why}" for why in MASS_REASONS]
    status = status.drop(columns=[name for name in mass if not status[name].any()])
    more = read_record(subclusters, CohortWarnings).warnings if subclusters else []
    counted, in_gates = cohort.abundance(), cohort.gated()
    if settings.per_ul:
        more += add_concentrations(
            outdir, status, counted, in_gates, settings.per_ul, settings.sheet
        )
    write_result(samples, status, CohortWarnings([*assigned.warnings, *more]))
    write_result(all_clusters, _stacked(clusters))
    write_result(populations, cohort.populations(), _described(model))
    write_result(abundance, counted)
    write_result(expression, cohort.expression())
    write_result(gated, in_gates, GatedRecord(cohort.gate_markers))
    write_result(gated_expression, cohort.gated_expression())
    write_result(sample_cuts, cohort.sample_cuts())


def _add_uncounted(cohort: CohortTables, sample: str, gates: Path) -> None:
    """A sample that has no populations still has the gates that count all of its file."""
    record, inside = read_gated(gates)
    nodes = [node for node in record.nodes if node.all_events]
    counts = {path: int(mask.sum()) for path, mask in inside.items()}
    if nodes:
        cohort.add_gated(sample, nodes, counts, len(inside[nodes[0].path]), kept=0)


def _counts(record: Clustered, verdict: Verdict, tally: SampleTally | None) -> dict[str, int]:
    counts = {"events": record.events, "kept": record.kept, "clusters": record.clustering.clusters}
    if not verdict.failed:
        counts["unassigned"] = int(tally.sizes[0]) if tally else record.kept
    return counts | {f"excluded_{why}": record.excluded.get(why, 0) for why in ALL_REASONS}


def _status(
    row: SheetRow,
    record: SampleRecord,
    failed: str | None,
    from_cohort: list[str],
    counts: dict[str, int],
) -> dict[str, Any]:
    warnings = [*record.warnings, *from_cohort]
    own = {
        "sample": row.sample,
        "status": "failed" if failed else "warning" if warnings else "ok",
        "message": failed or " ".join(warnings),
        **{column: counts.get(column) for column in _COUNTS},
        "role": row.role,
        "file": record.file,
        "folder": folder_name(row.sample),
    }
    # A sheet may well have a column called `status`, of patients.
    return own | {f"sheet_{k}" if k in own else k: text for k, text in row.columns.items()}


def _clusters(
    sample: str, path: Path, record: Clustered, verdict: Verdict, labels: list[str]
) -> pa.Table:
    """Return a sample's cluster table, with its markers spelled as the cohort spells them."""
    table = read_table(path).replace_schema_metadata()
    if verdict.order is not None:
        own = [channel.label for channel in record.channels]
        spelled = {own[i]: label for i, label in zip(verdict.order, labels, strict=True) if i >= 0}
        table = table.rename_columns([spelled.get(name, name) for name in table.column_names])
    return table.add_column(0, "sample", pa.repeat(sample, len(table)))


def _stacked(clusters: list[pa.Table]) -> pd.DataFrame:
    if not clusters:
        return _NO_CLUSTERS
    table = pa.concat_tables(clusters, promote_options="permissive")
    whole = {pa.int32(): pd.Int32Dtype(), pa.int64(): pd.Int64Dtype()}
    return table.to_pandas(types_mapper=whole.get, use_threads=False)


def _described(atlas: Atlas) -> PopulationsRecord:
    cuts = {channel.label: cut for channel, cut in zip(atlas.channels, atlas.cuts, strict=True)}
    return PopulationsRecord(
        markers=[channel.label for channel in atlas.channels if channel.clustered],
        channels=atlas.channels,
        cuts={label: cut.value for label, cut in cuts.items()},
        cut_sources={label: cut.source for label, cut in cuts.items()},
        signatures={number: p.signature for number, p in enumerate(atlas.populations, 1)},
    )
