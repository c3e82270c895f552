"""Choose the refinement's constants by leaving sets out, and show the spread over seeds.

    python -m benchmarks.held_out [--folder FOLDER] [--seeds N] [CONSTANT ...]

The candidates are the defaults, the defaults without one-marker subsets, and each constant changed
by a quarter. Each is scored on a set's first samples, whole and thinned. For every set in turn, the
best candidate on the other sets is then scored on the one left out. A change is worth making only
if that beats the defaults. With no constant named, all are tried, which takes a quarter of an hour.
"""

import argparse
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import print_table
from benchmarks.scoring import Sample, default_folder, f_scores, load_samples
from misty._clustering.mountain.method import misty_mountain
from misty._clustering.refinement.refine import refine
from misty._clustering.refinement.settings import DEFAULTS, Tuning
from misty._numerics.units import in_like_units

SAMPLES_A_SET = 2
# Shallow samples are common, and reward other constants than deep ones do.
THINNED_EVENTS = 3_000
FACTORS = (0.75, 1.25)
CONSTANTS = DEFAULTS.rules._asdict() | DEFAULTS._asdict()
del CONSTANTS["rules"]


def changed(name: str, value: float) -> Tuning:
    """Return the defaults with one constant replaced."""
    change: dict[str, Any] = {name: round(value) if isinstance(CONSTANTS[name], int) else value}
    if name in DEFAULTS.rules._fields:
        return DEFAULTS._replace(rules=DEFAULTS.rules._replace(**change))
    return DEFAULTS._replace(**change)


def candidates(names: Sequence[str]) -> dict[str, Tuning]:
    varied = {
        f"{name} × {factor}": changed(name, CONSTANTS[name] * factor)
        for name in names
        for factor in FACTORS
    }
    return {"defaults": DEFAULTS, "no subsets": changed("subset_reach", math.inf)} | varied


def whole_and_thinned(samples: Sequence[Sample]) -> list[Sample]:
    """Return the first samples of every set, each followed by a random draw of its events."""
    rng, chosen = np.random.default_rng(0), []
    for name in dict.fromkeys(sample.set for sample in samples):
        for sample in [sample for sample in samples if sample.set == name][:SAMPLES_A_SET]:
            events = in_like_units(np.ascontiguousarray(sample.events))
            rows = rng.permutation(len(events))[:THINNED_EVENTS]
            gates, _ = pd.factorize(pd.Series(sample.gates[rows]).replace(-1, None))
            chosen += [Sample(name, events, sample.gates), Sample(name, events[rows], gates)]
    return chosen


def score(samples: Sequence[Sample], tunings: dict[str, Tuning], seeds: int) -> pd.DataFrame:
    """Return F and F1 by candidate, set and seed."""
    rows = []
    for sample in samples:
        basins = misty_mountain(sample.events).basins
        for name, tuning in tunings.items():
            for seed in range(seeds):
                labels = refine(sample.events, basins, seed=seed, settings=tuning).labels
                rows.append((name, sample.set, seed, *f_scores(sample.gates, labels)))
    keys = ["candidate", "set", "seed"]
    return pd.DataFrame(rows, columns=[*keys, "F", "F1"]).groupby(keys, sort=False).mean()


def chosen_without(merit: pd.DataFrame) -> dict[str, str]:
    """Return for each set (a column) the candidate (a row) of most merit on the other sets."""
    return {name: str(merit.drop(columns=name).mean(axis=1).idxmax()) for name in merit.columns}


def _both(scores: pd.Series) -> str:
    return f"{scores.F:.3f} / {scores.F1:.3f}"


def report(scores: pd.DataFrame) -> None:
    by_set = scores.groupby(["candidate", "set"], sort=False).mean()
    merit = by_set.sum(axis=1).unstack("set").loc[by_set.index.unique("candidate")]
    gain = merit - merit.loc["defaults"]
    rows = [
        {"candidate": name, "F / F1": _both(by_set.loc[name].mean())}
        | {"sets better": (gain.loc[name] > 0).sum(), "sets worse": (gain.loc[name] < 0).sum()}
        for name in merit.index
    ]
    print_table("Every candidate on all sets", rows)

    choices = chosen_without(merit)
    left_out = pd.DataFrame({name: by_set.loc[choice, name] for name, choice in choices.items()}).T
    defaults = by_set.loc["defaults"]
    spread = scores.loc["defaults"].F1.groupby("set").agg(np.ptp)
    rows = [
        {
            "set left out": name,
            "chosen on the others": choice,
            "its F / F1": _both(left_out.loc[name]),
        }
        | {"defaults": _both(defaults.loc[name]), "their F1's range by seed": f"{spread[name]:.3f}"}
        for name, choice in choices.items()
    ]
    print_table("Each set, scored with the candidate that the others choose", rows)
    print(f"\nLeft out: {_both(left_out.mean())}. Defaults: {_both(defaults.mean())}.")


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=default_folder())
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("names", nargs="*", default=list(CONSTANTS), metavar="CONSTANT")
    args = parser.parse_args(arguments)
    if unknown := set(args.names) - set(CONSTANTS):
        parser.error(f"no constant is called {min(unknown)}. Choose from: {', '.join(CONSTANTS)}.")
    samples = whole_and_thinned(load_samples(args.folder))
    report(score(samples, candidates(args.names), args.seeds))


if __name__ == "__main__":
    main(sys.argv[1:])
