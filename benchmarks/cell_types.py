"""Score `cell_types` against manual gates, event by event.

    python -m benchmarks.cell_types [FOLDER]

It takes the sets that have a cell_types.yaml. That holds the config's `cell_types`, under `expert`
the gates that each scored path stands for, and under `overlapping` those whose events may be in a
sibling too.
"""

import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

import misty
from benchmarks.measure import print_table
from benchmarks.scoring import default_folder, describe_sets
from misty._run.in_process import TO_CLUSTERS, TO_TABLES, run_steps

_FEWEST_EVENTS = 20  # A frequency of fewer events is mostly chance.


def main(folder: Path | None = None) -> None:
    folder, scores = folder or default_folder(), {}
    for name, about in describe_sets(folder).items():
        if (path := folder / name / "cell_types.yaml").is_file():
            with tempfile.TemporaryDirectory() as work:
                table = yaml.safe_load(path.read_text("utf-8"))
                scores[name] = _score(_count(folder / name, about["channels"], table, Path(work)))
    scores["mean"] = np.mean(list(scores.values()), axis=0)
    rows = [
        {"set": name, "F1": f"{f1:.3f}", "frequency error": f"{error:.3f}"}
        for name, (f1, error) in scores.items()
    ]
    print_table("Cell types against the manual gates", rows)


def _count(folder: Path, channels: list[str], table: Mapping[str, Any], work: Path) -> pd.DataFrame:
    """Return the expert's, Misty's and their common events, for each sample and path."""
    (work / "data").mkdir()
    labels = {}
    for file in sorted(folder.glob("*.parquet")):
        events = pd.read_parquet(file)
        events[channels].astype(np.float32).to_parquet(work / "data" / file.name)
        labels[file.stem] = events["label"].astype("string").fillna("")
    config = {"samples": str(work / "data"), "outdir": str(work), "channels": channels}
    run_steps(config | {"cell_types": table["cell_types"]}, TO_CLUSTERS + TO_TABLES)
    rows = []
    for sample, label in labels.items():
        found = misty.load(work, sample, gates=True)
        for path, gates in table["expert"].items():
            unscored = {"", *table.get("overlapping", [])} - set(gates)
            theirs, ours = label.isin(gates), found[path] & ~label.isin(unscored)
            rows.append((path, theirs.sum(), ours.sum(), (theirs & ours).sum()))
    return pd.DataFrame(rows, columns=["path", "expert", "found", "both"])


def _score(counts: pd.DataFrame) -> np.ndarray:
    """Return the paths' mean F1, and the median relative error of a sample's count."""
    pooled = counts.groupby("path").sum()
    f1 = 2 * pooled["both"] / (pooled["expert"] + pooled["found"])
    large = counts[counts["expert"] >= _FEWEST_EVENTS]
    return np.array([f1.mean(), (large["found"] / large["expert"] - 1).abs().median()])


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
