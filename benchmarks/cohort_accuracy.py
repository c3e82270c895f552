"""Score the cohort's populations against manual gates, all samples pooled, beside pooled FlowSOM.

    python -m benchmarks.cohort_accuracy [FOLDER [SEED]]

It takes the sets whose gates mean the same in every sample. `benchmarks/scoring.py` gives the
folder's layout. A set with batches is scored with and without `batch`.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import misty
from benchmarks.measure import print_table
from benchmarks.scoring import default_folder, describe_sets, f_scores, flowsom
from misty._run.in_process import TO_CLUSTERS, TO_TABLES, run_steps

_UNALIGNED = "Misty, batches not aligned"


def main(folder: Path | None = None, seed: int = 0) -> None:
    folder = folder or default_folder()
    scores, counts = {}, {}
    for name, about in describe_sets(folder).items():
        if about.get("labels_shared_across_samples") == "yes":
            scores[name], counts[name] = _score_set(folder / name, about, seed)
    unaligned = {name: by.pop(_UNALIGNED) for name, by in scores.items() if _UNALIGNED in by}
    ways = next(iter(scores.values()))
    scores["mean"] = {way: np.mean([by[way] for by in scores.values()], axis=0) for way in ways}
    counts["mean"] = round(np.mean(list(counts.values())))
    rows = [
        {"set": name}
        | {way: f"{f:.3f} / {f1:.3f}" for way, (f, f1) in by.items()}
        | {"Misty's populations": counts[name]}
        for name, by in scores.items()
    ]
    print_table("F / F1 against the manual gates, all samples pooled", rows)
    for name, (f, f1) in unaligned.items():
        print(f"\n{name} without `batch`: {f:.3f} / {f1:.3f}")


def _score_set(folder: Path, about: dict[str, Any], seed: int) -> tuple[dict[str, Any], int]:
    """Return F and F1 by method, and how many populations Misty finds."""
    tables = {path.stem: pd.read_parquet(path) for path in sorted(folder.glob("*.parquet"))}
    pooled = pd.concat(tables.values())
    gates, names = pd.factorize(pooled["label"].mask(pooled["label"] == ""))
    events = pooled[about["channels"]].to_numpy(np.float32)
    channels = {name: table[about["channels"]] for name, table in tables.items()}
    found = _populations(channels, about, seed)
    found["FlowSOM, true count"] = flowsom(events, len(names), seed)
    found["FlowSOM, 20"] = flowsom(events, 20, seed)
    return {way: f_scores(gates, labels) for way, labels in found.items()}, found[
        "Misty"
    ].max().item()


def _populations(
    tables: dict[str, pd.DataFrame], about: dict[str, Any], seed: int
) -> dict[str, np.ndarray]:
    batches, found = about.get("batches"), {}
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        for name, table in tables.items():
            table.astype(np.float32).to_parquet(work / f"{name}.parquet")
        sheet = pd.DataFrame({"sample": list(tables), "file": [f"{n}.parquet" for n in tables]})
        sheet["batch"] = sheet["sample"].map(batches or {})
        sheet.to_csv(work / "samples.csv", index=False)
        config = {"samples": f"{work}/samples.csv", "outdir": folder, "channels": about["channels"]}
        config["seed"] = seed
        run_steps(config, TO_CLUSTERS)
        ways = {"Misty": {"batch": "batch"}, _UNALIGNED: {}} if batches else {"Misty": {}}
        for way, more in ways.items():
            run_steps(config | more, TO_TABLES)
            found[way] = np.concatenate([misty.load(work, name)["population"] for name in tables])
    return found


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None, *map(int, sys.argv[2:]))
