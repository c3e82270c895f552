"""The workflow's steps called in this process, without Snakemake."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from misty._io.study.sheet import read_samples
from misty._run.config.gather import checked
from misty._run.reruns.settings import sheet_rows, stamps_by_name, versions
from misty._run.worker.job import step_function
from misty._store.paths import folder_name

# Each per-sample step's files, in the order of its arguments. Ingest's source comes before them.
_FILES = {
    "ingest": "events",
    "transform": "events transformed",
    "project": "transformed projected",
    "histogram": "transformed projected histogram",
    "cluster": "transformed projected histogram labels summary clusters.tsv",
}


def run_samples(config: dict[str, Any]) -> list[dict[str, Any]]:
    """Cluster every sample, and return the sheet's rows."""
    config, samples = checked(config, []), read_samples(Path(config["samples"]))
    stamps = stamps_by_name(config, samples)
    for sample in samples:
        name = folder_name(sample.name)
        folder = Path(config["outdir"], "samples", name)
        for step, files in _FILES.items():
            settings = dict((stamps.get(f"{step}/{name}") or stamps[step]).settings)
            paths = [Path(settings.pop("source"))] if step == "ingest" else []
            paths += [folder / (f if "." in f else f"{f}.parquet") for f in files.split()]
            step_function(step)(*paths, **settings)
    return sheet_rows(samples)


def run_cohort(
    config: dict[str, Any],
    rows: list[dict[str, Any]],
    steps: Sequence[str] = ("atlas", "tables", "differential"),
) -> None:
    config = checked(config, []) | {"versions": versions()}
    for step in steps:
        step_function(step)(Path(config["outdir"]), samples=rows, config=config)
