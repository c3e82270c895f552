"""Score `misty.cluster`, with its defaults, against manual gates and beside FlowSOM.

    python -m benchmarks.accuracy [FOLDER]

`benchmarks/scoring.py` gives the folder's layout. The last table names each set's public source.
"""

import sys
from pathlib import Path

import pandas as pd

import misty
from benchmarks.measure import print_table
from benchmarks.scoring import (
    Method,
    Sample,
    default_folder,
    describe_sets,
    flowsom,
    load_samples,
    score_sets,
)

SEEDS = 3
METHODS: dict[str, Method] = {
    "Misty": lambda sample: misty.cluster(sample.events).labels,
    "FlowSOM, true count": lambda sample: flowsom(sample.events, sample.gate_count, seed=0),
    "FlowSOM, 20": lambda sample: flowsom(sample.events, 20, seed=0),
}


def by_seed(samples: list[Sample]) -> pd.DataFrame:
    """Return Misty's F1 by set, and their mean, with a column for each seed."""

    def f1(seed: int) -> pd.Series:
        return score_sets(samples, lambda sample: misty.cluster(sample.events, seed=seed).labels).F1

    table = pd.DataFrame({seed: f1(seed) for seed in range(SEEDS)})
    table.loc["mean"] = table.mean()
    return table


def main(folder: Path | None = None) -> None:
    folder = folder or default_folder()
    samples = load_samples(folder)
    scores = {name: score_sets(samples, method) for name, method in METHODS.items()}
    for table in scores.values():
        table.loc["mean"] = table.mean()
    seeded = by_seed(samples)
    rows = [
        {"set": name}
        | {way: f"{by.F[name]:.3f} / {by.F1[name]:.3f}" for way, by in scores.items()}
        | {"Misty's clusters": round(clusters)}
        | {"F1 by seed": f"{seeded.loc[name].min():.3f} to {seeded.loc[name].max():.3f}"}
        for name, clusters in scores["Misty"].clusters.items()
    ]
    print_table("F / F1 against the manual gates", rows)
    sources = [
        {
            "set": name,
            "gated by": about["labelled_by"],
            "source": "github.com/{repo} at {commit:.7}, {path}".format(**about["source"]),
            "licence": about["licence"],
        }
        for name, about in describe_sets(folder).items()
    ]
    print_table("Sources", sources)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
