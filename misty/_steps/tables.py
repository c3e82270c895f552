"""Write the cohort's tables: samples, clusters, populations, abundance and expression."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from misty._cohort.atlas.members import summary_path
from misty._cohort.atlas.model import Atlas
from misty._cohort.counting.tally import Tally
from misty._cohort.counting.verdict import Verdict
from misty._cohort.summaries.micros import HISTOGRAM_COLUMNS
from misty._prepare.events import REASONS
from misty._statistics.design import Samples
from misty._store.assignments import Assignments
from misty._store.atlas_file import read_atlas
from misty._store.parquet import About, read_about, read_matrix, read_table, write_result
from misty._store.paths import folder_name

_COUNTS = ["events", "kept", *(f"excluded_{why}" for why in REASONS), "clusters", "unassigned"]
_NO_CLUSTERS = pd.DataFrame(columns=["sample", "cluster", "events", "percent"])


def tables(outdir: Path, *, samples: Samples, config: dict[str, Any]) -> None:
    folder = outdir / "cohort"
    atlas, assignments = read_atlas(folder / "atlas.parquet"), Assignments(outdir)
    labels = [channel["label"] for channel in atlas.channels]
    tally = Tally(atlas, read_matrix(folder / "cells.parquet", labels))
    statuses, clusters = [], []
    for sample in samples:
        name, path = sample["sample"], summary_path(outdir, sample["sample"])
        about = read_about(path)
        verdict = None if "failed" in about else assignments.of(name)
        statuses.append(_status(sample, about, verdict))
        if verdict and not verdict.failed:
            clusters.append(
                _clusters(name, path.with_name("clusters.parquet"), about, verdict, labels)
            )
        if verdict and verdict.order is not None:
            control = sample["role"] != "sample"
            tally.add(name, read_table(path, HISTOGRAM_COLUMNS), verdict, control=control)

    status = pd.DataFrame(statuses).astype(dict.fromkeys(_COUNTS, "Int64"))
    write_result(folder / "samples.tsv", status, {"warnings": assignments.warnings})
    write_result(folder / "clusters.tsv", _stacked(clusters))
    write_result(folder / "populations.tsv", tally.populations(), _described(atlas))
    write_result(folder / "abundance.tsv", tally.abundance())
    write_result(folder / "expression.tsv", tally.expression())


def _status(sample: Mapping[str, Any], about: About, verdict: Verdict | None) -> dict[str, Any]:
    failed = verdict.failed if verdict else about["failed"]
    warnings = [*about["warnings"], *(verdict.warnings if verdict else [])]
    if verdict and failed:
        failed = f"{about['file']}: {failed}"
    assigned = verdict.events[verdict.population > 0].sum() if verdict and not failed else None
    row = {
        "sample": sample["sample"],
        "status": "failed" if failed else "warning" if warnings else "ok",
        "message": failed or " ".join(warnings),
        "events": about.get("events"),
        "kept": about.get("kept"),
        **{f"excluded_{why}": about.get("excluded", {}).get(why) for why in REASONS},
        "clusters": about.get("clustering", {}).get("clusters"),
        "unassigned": None if assigned is None else about["kept"] - assigned,
        "role": sample["role"],
        "file": about["file"],
        "folder": folder_name(sample["sample"]),
    }
    # A sheet may well have a column called `status`, of patients.
    return row | {f"sheet_{k}" if k in row else k: text for k, text in sample["columns"].items()}


def _clusters(
    sample: str, path: Path, about: About, verdict: Verdict, labels: list[str]
) -> pa.Table:
    """Return a sample's cluster table, with its markers spelled as the cohort spells them."""
    table = read_table(path).replace_schema_metadata()
    if verdict.order is not None:
        own = [channel["label"] for channel in about["channels"]]
        spelled = {own[i]: label for i, label in zip(verdict.order, labels, strict=True) if i >= 0}
        table = table.rename_columns([spelled.get(name, name) for name in table.column_names])
    return table.add_column(0, "sample", pa.repeat(sample, len(table)))


def _stacked(clusters: list[pa.Table]) -> pd.DataFrame:
    if not clusters:
        return _NO_CLUSTERS
    table = pa.concat_tables(clusters, promote_options="permissive")
    whole = {pa.int32(): pd.Int32Dtype(), pa.int64(): pd.Int64Dtype()}
    return table.to_pandas(types_mapper=whole.get, use_threads=False)


def _described(atlas: Atlas) -> About:
    cuts = {channel["label"]: cut for channel, cut in zip(atlas.channels, atlas.cuts, strict=True)}
    return {
        "markers": [channel["label"] for channel in atlas.channels if channel["clustered"]],
        "channels": atlas.channels,
        "cuts": {label: cut.value for label, cut in cuts.items()},
        "cut_sources": {label: cut.source for label, cut in cuts.items()},
        "signatures": {number: p.signature for number, p in enumerate(atlas.populations, 1)},
    }
