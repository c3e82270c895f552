"""Where each result lies under the output folder. Rules and steps know a file by its name here."""

import hashlib
import re
from pathlib import Path

#: Misty's own bookkeeping.
STATE = ".misty"
#: Beside a sample's files, it says that they tell of a fault of Misty's, and not of the sample's.
BROKE = ".broke"
#: Each panel but the largest has a folder in here, which stands in for `cohort`.
PANELS = "cohort/panels"

FILES = {
    # The fits. For controls, {fit} is empty or the folder of one set of them.
    "spillover": "controls/{fit}spillover.parquet",
    "spectra": "controls/{fit}spectra.parquet",
    "beads": "controls/beads/{fit}.parquet",
    "barcodes": "controls/barcodes/{fit}.parquet",
    # A sample
    "events": "samples/{sample}/events.parquet",
    "transformed": "samples/{sample}/transformed.parquet",
    "projected": "samples/{sample}/projected.parquet",
    "histogram": "samples/{sample}/histogram.parquet",
    "labels": "samples/{sample}/labels.parquet",
    "summary": "samples/{sample}/summary.parquet",
    "clusters": "samples/{sample}/clusters.parquet",
    "page": "samples/{sample}/report.html",
    # The lab's own gates
    "workspace": "gating/workspace.json",
    "gate_model": "gating/model.npz",
    "gate_accuracy": "gating/accuracy.parquet",
    "gates": "samples/{sample}/gates.parquet",
    # The atlas
    "atlas": "cohort/atlas.parquet",
    "assignments": "cohort/assignments.parquet",
    "cells": "cohort/cells.parquet",
    "cuts": "cohort/cuts.parquet",
    # The counts. A bundle is some samples, and goes by the folder name of its first.
    "membership": "cohort/counts/{bundle}/membership.parquet",
    "tally": "cohort/counts/{bundle}/tally.parquet",
    "draw": "cohort/counts/{bundle}/draw.parquet",
    "parents": "cohort/counts/{bundle}/parents.parquet",
    "subclusters": "cohort/subclusters.parquet",
    # The tables
    "samples": "cohort/samples.parquet",
    "all_clusters": "cohort/clusters.parquet",
    "populations": "cohort/populations.parquet",
    "abundance": "cohort/abundance.parquet",
    "expression": "cohort/expression.parquet",
    "gated": "cohort/gated.parquet",
    "gated_expression": "cohort/gated_expression.parquet",
    "sample_cuts": "cohort/sample_cuts.parquet",
    "gate_counts": "cohort/gating/counts.parquet",
    "gate_drift": "cohort/gating/drift.parquet",
    "gate_overlap": "cohort/gating/populations.parquet",
    # The tests
    "differential": "cohort/differential.parquet",
    "tests": "cohort/tests.parquet",
    # The report
    "cohort_page": "cohort/report.html",
    "names": "cohort/populations.js",
    "figures": "cohort/figures/.drafts",  # `published.py` copies them out.
    # The exports
    "fcs": "cohort/exports/fcs/{sample}.fcs",
    "h5ad": "cohort/exports/anndata/{sample}.h5ad",
    "corrected": "cohort/exports/corrected/{sample}.fcs",
    "exported_gates": "cohort/exports/gates/.drafts",
    "wide": "cohort/exports/abundance_wide.tsv",
}

_PLAIN = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.+-]{0,99}")


def pattern_of(name: str, panel: str = "") -> str:
    """Return one of `FILES` for a panel. The largest panel is ""."""
    pattern = FILES[name]
    if panel and pattern.startswith("cohort/"):
        return f"{PANELS}/{panel}/{pattern.removeprefix('cohort/')}"
    return pattern


def path_of(outdir: Path, name: str, sample: str = "") -> Path:
    """Return the path of one of `FILES`. A sample's file also needs the sample's name, and
    a bundle's that of its first sample.

    For the files of a further panel, `outdir` is that `panel_folder`.
    """
    root, panel = (outdir.parents[2], outdir.name) if is_panel_folder(outdir) else (outdir, "")
    folder = sample and folder_name(sample)
    return root / pattern_of(name, panel).format(sample=folder, bundle=folder)


def outdir_of(path: Path, name: str) -> Path:
    """Return the `outdir` for which `path_of` gives this path of one of `FILES`."""
    depth = FILES[name].count("/")
    in_cohort = FILES[name].startswith("cohort/")
    if in_cohort and is_panel_folder(path.parents[depth - 1]):
        return path.parents[depth - 1]
    return path.parents[depth]


def panel_folder(outdir: Path, panel: str) -> Path:
    """Return what stands for the output folder in `path_of`, for a panel's files."""
    root = outdir.parents[2] if is_panel_folder(outdir) else outdir
    return root / PANELS / panel if panel else root


def panel_folders(outdir: Path) -> list[Path]:
    """Return the `panel_folder` of each panel that has results, the largest first."""
    further = sorted(outdir.glob(f"{PANELS}/*"))
    return [outdir, *(folder for folder in further if path_of(folder, "assignments").exists())]


def is_panel_folder(folder: Path) -> bool:
    return folder.parts[-3:-1] == Path(PANELS).parts


def as_tsv(parquet: str) -> str:
    return parquet.removesuffix(".parquet") + ".tsv"


def fit_path(outdir: Path, name: str, fit: str) -> Path:
    return outdir / FILES[name].format(fit=fit)


def folder_name(sample: str) -> str:
    """Return the sample's name if it is safe in paths, commands and URLs, or else a stand-in."""
    if _PLAIN.fullmatch(sample):
        return sample
    digest = hashlib.sha256(sample.encode(errors="surrogatepass")).hexdigest()
    readable = re.sub(r"[^A-Za-z0-9]+", "_", sample).strip("_")[:60] or "sample"
    return f"{readable}-{digest[:8]}"


def sample_folder(outdir: Path, sample: str) -> Path:
    return path_of(outdir, "events", sample).parent
