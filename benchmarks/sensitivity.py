"""Whether the refinement's accuracy hangs on a seed or on one of its constants.

    python -m benchmarks.sensitivity [--folder FOLDER] [seeds] [CONSTANT ...]

Each constant goes down and up by a quarter, and each setting is scored on every labelled sample.
With nothing named, the seeds and all constants run, which takes several minutes.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table
from benchmarks.scoring import Sample, default_folder, load_samples, score_sets
from misty._clustering.mountain.method import misty_mountain
from misty._clustering.refinement.refine import refine
from misty._clustering.refinement.settings import DEFAULTS, Tuning
from misty._numerics.units import in_like_units

SEEDS = (0, 1, 2)
FACTORS = (0.75, 1.25)
CONSTANTS = DEFAULTS.rules._asdict() | DEFAULTS._asdict()
del CONSTANTS["rules"]


def varied(name: str, factor: float) -> Tuning:
    value = CONSTANTS[name] * factor
    change = {name: round(value) if isinstance(CONSTANTS[name], int) else value}
    if name in DEFAULTS.rules._fields:
        return DEFAULTS._replace(rules=DEFAULTS.rules._replace(**change))
    return DEFAULTS._replace(**change)


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=default_folder())
    parser.add_argument("names", nargs="*", default=["seeds", *CONSTANTS])
    args = parser.parse_args(arguments)
    samples = [
        sample._replace(events=in_like_units(np.ascontiguousarray(sample.events)))
        for sample in load_samples(args.folder)
    ]
    basins = {id(sample): misty_mountain(sample.events).basins for sample in samples}

    def scored(settings: Tuning, seed: int = 0) -> str:
        def method(sample: Sample) -> np.ndarray:
            return refine(sample.events, basins[id(sample)], seed=seed, settings=settings).labels

        return "{F:.3f} / {F1:.3f}".format(**score_sets(samples, method).mean())

    if "seeds" in args.names:
        rows = [{"seed": seed, "F / F1": scored(DEFAULTS, seed)} for seed in SEEDS]
        print_table("Mean scores by seed", rows)
    rows = [
        {"constant": name, "default": value}
        | {f"× {factor}": scored(varied(name, factor)) for factor in FACTORS}
        for name, value in CONSTANTS.items()
        if name in args.names
    ]
    if rows:
        print_table("Mean F / F1 with one constant changed", rows)


if __name__ == "__main__":
    main(sys.argv[1:])
