"""The size of the cohort page, and the time to draw it, from 10 to 1,000 samples.

The cohort's tables are made up, so that no sample has to be analysed.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import best_seconds, print_table
from misty._io.study.sheet import Sample
from misty._records.preparation import CompensationOutcome, Instrument, Prepared, StoredChannel
from misty._records.tables import PopulationsRecord
from misty._records.transforms import Arcsinh
from misty._report.wording import EXCLUSIONS
from misty._run.in_process import run_steps
from misty._store.parquet import write_parquet
from misty._store.paths import path_of

EVENTS = 100_000
CELLS = 50_000
BATCHES = 5
CONTRAST = {"column": "group", "test": "treated", "reference": "control"}


def invent_cohort(
    outdir: Path, samples: int, populations: int, markers: int
) -> Callable[[], object]:
    """Write a cohort's tables, and return a function that draws its page.

    Every fifth population doubles with treatment, and the first sample has far too much of the
    last population.
    """
    rng = np.random.default_rng(0)
    sheet = pd.DataFrame({"sample": [f"donor{number:04}" for number in range(samples)]})
    sheet["group"] = np.resize(["control", "treated"], samples)
    sheet["batch"] = [f"run {1 + number * BATCHES // samples}" for number in range(samples)]
    shares = rng.lognormal(0, 0.25, (samples, populations)) * np.geomspace(1, 0.005, populations)
    shares[1::2, 4::5] *= 2
    shares[0, -1] = shares[0].sum()
    counts = rng.multinomial(EVENTS, shares / shares.sum(axis=1, keepdims=True))
    names = _write_populations(outdir / "cohort", sheet, counts, markers)
    _write_samples(outdir, sheet, counts, names)
    rows = [
        Sample(name, Path(f"{name}.fcs"), "sample", None, columns)
        for name, columns in sheet.set_index("sample").to_dict("index").items()
    ]
    config = {"samples": ".", "outdir": str(outdir), "batch": "batch"}
    run = partial(run_steps, config | {"contrasts": {"drug": CONTRAST}}, samples=rows)
    run(["differential"])
    return partial(run, ["cohort_report"])


def _write_populations(
    folder: Path, sheet: pd.DataFrame, counts: np.ndarray, markers: int
) -> np.ndarray:
    rng, populations = np.random.default_rng(1), counts.shape[1]
    labels = [f"CD{number}" for number in range(1, markers + 1)]
    centres = rng.choice([0.2, 2.5, 4.5], (populations, markers), p=[0.7, 0.1, 0.2])
    signatures = [
        {labels[i]: "+" if centre[i] > 1 else "-" for i in np.sort(rng.permutation(markers)[:5])}
        for centre in centres
    ]
    names = [" ".join(map("".join, signature.items())) for signature in signatures]
    channels = [
        StoredChannel(
            label=m, channel=m, marker=m, kind="marker", clustered=True, transform=Arcsinh(150)
        )
        for m in labels
    ]
    record = PopulationsRecord(
        markers=labels,
        channels=channels,
        cuts={},
        cut_sources={},
        signatures=dict(enumerate(signatures, 1)),
    )
    table = {"population": np.arange(populations) + 1, "name": names, "events": counts.sum(axis=0)}
    medians = dict(zip(labels, centres.T, strict=True))
    write_parquet(folder / "populations.parquet", table | medians, record)

    own, drawn = rng.integers(populations, size=CELLS), rng.integers(len(sheet), size=CELLS)
    values = (centres[own] + rng.normal(0, 0.5, (CELLS, markers))).astype(np.float32)
    shifts = rng.normal(0, 0.25, (BATCHES, markers))[drawn * BATCHES // len(sheet)]
    cells = {
        **sheet.iloc[drawn][["sample", "batch"]].to_dict("series"),
        "population": own + 1,
        "weight": counts.sum(axis=0)[own] * populations / CELLS,
        **dict(zip(labels, values.T, strict=True)),
        **{f"raw:{label}": raw for label, raw in zip(labels, (values + shifts).T, strict=True)},
    }
    write_parquet(folder / "cells.parquet", cells)
    return np.array(names)


def _write_samples(
    outdir: Path, sheet: pd.DataFrame, counts: np.ndarray, names: np.ndarray
) -> None:
    sample, population = np.indices(counts.shape).reshape(2, -1)
    abundance = pd.DataFrame(
        {
            "sample": sheet["sample"].to_numpy()[sample],
            "population": population + 1,
            "name": names[population],
            "events": counts.ravel(),
            "percent": 100 * counts.ravel() / EVENTS,
        }
    )
    status = sheet.assign(status="ok", message="", role="sample", folder=sheet["sample"])
    status = status.assign(events=EVENTS, kept=EVENTS, clusters=len(names), unassigned=0)
    status = status.assign(**{f"excluded_{reason}": 0 for reason in EXCLUSIONS})
    folder = outdir / "cohort"
    write_parquet(folder / "abundance.parquet", abundance)
    assignments = abundance[abundance["events"] > 0].assign(cluster=abundance["population"])
    write_parquet(folder / "assignments.parquet", assignments)
    write_parquet(folder / "samples.parquet", status)
    record = Prepared(
        sample="",
        file="",
        warnings=[],
        kind="fcs",
        events=EVENTS,
        kept=EVENTS,
        instrument=Instrument("", "digital"),
        channels=[],
        compensation=CompensationOutcome(True, "file", ""),
        excluded={},
        time_trace=None,
        choices=[],
    )
    for name in sheet["sample"]:
        write_parquet(path_of(outdir, "summary", name), {}, record)


def main() -> None:
    rows = []
    for samples, populations, markers in ((10, 15, 12), (100, 30, 20), (1_000, 60, 40)):
        with tempfile.TemporaryDirectory() as scratch:
            outdir = Path(scratch)
            draw = invent_cohort(outdir, samples, populations, markers)
            seconds = best_seconds(draw, repeats=2)
            size = (outdir / "cohort/report.html").stat().st_size / 1e6
        shape = {"samples": samples, "populations": populations, "markers": markers}
        rows.append({**shape, "seconds": seconds, "page (MB)": size})
    print_table("The cohort page", rows)


if __name__ == "__main__":
    main()
