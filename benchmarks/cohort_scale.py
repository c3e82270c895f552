"""Time and memory of the cohort steps on 500 and on 5,000 samples of 20 channels.

Forty simulated samples of 24 populations are clustered, and their files linked to fill the cohort.
One more sample has a population of its own, 1% of its events, which the atlas must keep.
The times include counting every sample, one after the other.

    python -m benchmarks.cohort_scale
"""

import os
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import print_table
from misty._io.study.sheet import Sample
from misty._run.in_process import COHORT_STEPS, TO_CLUSTERS, run_steps
from misty._run.worker.client import STEP_ENVIRONMENT
from misty._store.parquet import read_frame

SIZES = (500, 5_000)
_DISTINCT, _EVENTS, _CHANNELS, _POPULATIONS, _RARE_EVENTS = 40, 10_000, 20, 24, 100
_FILES = ("transformed", "labels", "summary", "clusters")


def main() -> None:
    os.environ.update(STEP_ENVIRONMENT)  # As in a run. The measured processes inherit it.
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        _cluster_originals(work)
        rows = [_measure(work, size) for size in SIZES]
    print_table("The cohort steps", rows)
    print(
        f"\n{SIZES[1]:,} samples take {rows[1]['seconds'] / rows[0]['seconds']:.1f} times as long."
    )


def _cluster_originals(work: Path) -> None:
    rng = np.random.default_rng(0)
    centres = 1 + 3.0 * (rng.random((_POPULATIONS + 1, _CHANNELS)) < 0.35)
    (work / "data").mkdir()
    for name in [*map(str, range(_DISTINCT)), "rare"]:
        shares = rng.dirichlet(np.geomspace(100, 3, _POPULATIONS))
        truth = rng.choice(_POPULATIONS, _EVENTS, p=shares)
        truth[: _RARE_EVENTS * (name == "rare")] = _POPULATIONS
        X = rng.normal(centres[truth] + rng.normal(0, 0.1, _CHANNELS), 0.4)
        table = pd.DataFrame(X.astype(np.float32)).rename(columns=lambda d: f"CD{d + 1}")
        table.to_parquet(work / "data" / f"{name}.parquet")
    run_steps({"samples": str(work / "data"), "outdir": str(work)}, TO_CLUSTERS + COHORT_STEPS)


def _measure(work: Path, size: int) -> dict[str, Any]:
    outdir, rows = work / f"cohort{size}", []
    for number in range(size):
        name, original = f"s{number:04}", str(number % _DISTINCT) if number else "rare"
        (outdir / "samples" / name).mkdir(parents=True)
        for file in (f"{name}.parquet" for name in _FILES):
            os.link(work / "samples" / original / file, outdir / "samples" / name / file)
        columns = {"group": "AB"[number % 2]}
        rows.append(Sample(name, Path(f"{name}.fcs"), "sample", None, columns))
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        seconds, cpu_seconds, megabytes = fresh.submit(_run, outdir, rows).result()
    present = read_frame(outdir / "cohort/abundance.parquet").query("events > 0")
    alone = present.groupby("population").filter(lambda rows: list(rows["sample"]) == ["s0000"])
    return {
        "samples": size,
        "seconds": seconds,
        "CPU seconds": cpu_seconds,
        "peak MB": megabytes,
        "populations": present["population"].nunique(),
        f"events kept of the {_RARE_EVENTS} in one sample": int(alone["events"].sum()),
    }


def _run(outdir: Path, rows: list[Sample]) -> tuple[float, float, float]:
    contrasts = {"B_vs_A": {"column": "group", "test": "B", "reference": "A"}}
    config = {"samples": "samples.csv", "outdir": str(outdir), "contrasts": contrasts}
    start, cpu = time.perf_counter(), time.process_time()
    run_steps(config, COHORT_STEPS, rows)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    return time.perf_counter() - start, time.process_time() - cpu, peak


if __name__ == "__main__":
    main()
