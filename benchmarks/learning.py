"""Score `misty.learn` against manual gates, learning from each set's first samples.

    python -m benchmarks.learning [FOLDER]

`benchmarks/scoring.py` gives the folder's layout.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import misty
from benchmarks.measure import print_table
from benchmarks.scoring import default_folder, describe_sets

GATED = (1, 3)
_FEWEST_EVENTS = 10  # Of a gate that is scored.


def main(folder: Path | None = None) -> None:
    folder = folder or default_folder()
    sets = {
        name: [
            pd.read_parquet(path, columns=[*about["channels"], "label"])
            for path in sorted((folder / name).glob("*.parquet"))
        ]
        for name, about in describe_sets(folder).items()
        if about.get("labels_shared_across_samples") == "yes"
    }
    for gated in GATED:
        scores = {name: _score(own, gated) for name, own in sets.items() if len(own) > max(GATED)}
        scores["mean"] = np.mean(list(scores.values()), axis=0).tolist()
        rows = [{"set": k, "F1": f1, "frequency error": off} for k, (f1, off) in scores.items()]
        print_table(f"From {gated} gated (target for 3: F1 0.95, error 0.04)", rows)


def _score(samples: list[pd.DataFrame], gated: int) -> list[float]:
    """Return the mean F1 of gates and then of samples, and the median error of a count."""
    events = [sample.drop(columns="label") for sample in samples]
    labels = [sample["label"].to_numpy(str) for sample in samples]
    model = misty.learn(events[:gated], labels[:gated])
    f1, errors = [], []
    for own, gates in zip(events[gated:], labels[gated:], strict=True):
        predicted = model.predict(own)
        names, sizes = np.unique(gates, return_counts=True)
        scored = (sizes >= _FEWEST_EVENTS) & ~np.isin(names, ["", "-"])
        found = np.array([np.sum(predicted == name) for name in names[scored]])
        right = np.array([np.sum(gates[predicted == name] == name) for name in names[scored]])
        f1.append(np.mean(2 * right / (found + sizes[scored])))
        errors += list(np.abs(found / sizes[scored] - 1))
    return [float(np.mean(f1)), float(np.median(errors))]


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
