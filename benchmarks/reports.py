"""The size of the cohort page, and the time to draw it, from 10 to 1,000 samples.

Only a few samples are analysed. Their results are then copied, to stand for many.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.measure import best_seconds, print_table
from misty._io.study.sheet import Sample
from misty._run.in_process import TO_CLUSTERS, TO_TABLES, run_steps
from misty._store.bundles import writing_bundle
from misty._store.counts import Counts, draw_row
from misty._store.paths import path_of

EVENTS = 4_000
ANALYSED = 9
GROUPS = ["control", "treated"]
CONFIG = {
    "transform": {"name": "arcsinh", "cofactor": 150},
    "cell_types": {"T": "CD1+", "Helper": {"markers": "CD2+ CD3-", "parent": "T"}},
    "contrasts": {"drug": {"column": "group", "test": GROUPS[1], "reference": GROUPS[0]}},
}
_TABLES = ["samples", "abundance", "expression", "gated", "gated_expression", "sample_cuts"]


def invent_cohort(folder: Path, samples: int, populations: int, markers: int) -> Callable[[], Path]:
    """Write a cohort's results, and return a function that draws its page.

    Every fifth population doubles with treatment. The middle sample was not stained for CD2.
    """
    originals = _write_originals(folder, populations, markers)
    config = CONFIG | {"samples": str(folder), "outdir": str(folder / "out")}
    outdir = run_steps(config, TO_CLUSTERS + TO_TABLES, originals)
    sources = [originals[number % (ANALYSED - 1)] for number in range(samples)]
    sources[samples // 2] = originals[-1]
    copies = [
        Sample(f"donor{number:04}", source.file, "sample", None, source.columns)
        for number, source in enumerate(sources)
    ]
    _multiply(outdir, {c.name: s.name for c, s in zip(copies, sources, strict=True)})
    run_steps(config, ["differential"], copies)
    return partial(run_steps, config, ["cohort_report"], copies)


def _write_originals(folder: Path, populations: int, markers: int) -> list[Sample]:
    rng = np.random.default_rng(0)
    centres = rng.choice([0, 4.5], (populations, markers), p=[0.65, 0.35])
    centres[:3, :3] = 4.5 * np.array([[1, 1, 0], [1, 0, 1], [0, 0, 1]])
    originals = []
    for number in range(ANALYSED):
        shares = rng.lognormal(0, 0.1, populations) * np.geomspace(1, 0.1, populations)
        shares[4::5] *= 1 + number % 2
        values = centres[rng.choice(populations, EVENTS, p=shares / shares.sum())]
        if number == ANALYSED - 1:
            values[:, 1] = 0
        values = 150 * np.sinh(values + rng.normal(0, 0.4, values.shape))
        file = folder / f"tube{number}.parquet"
        pd.DataFrame(values, columns=[f"CD{n + 1}" for n in range(markers)]).to_parquet(file)
        originals.append(Sample(file.stem, file, "sample", None, {"group": GROUPS[number % 2]}))
    return originals


def _multiply(outdir: Path, sources: dict[str, str]) -> None:
    """Give each new sample the rows and the files of its source."""
    pairs = pd.DataFrame({"copy": list(sources), "sample": list(sources.values())})
    for name in [*_TABLES, "assignments", "cells"]:
        path = path_of(outdir, name)
        table = pd.read_parquet(path).astype({"sample": str})
        some = pairs.drop_duplicates("sample") if name == "cells" else pairs
        table = some.merge(table).drop(columns="sample").rename(columns={"copy": "sample"})
        record = pq.read_schema(path).metadata
        pq.write_table(pa.Table.from_pandas(table).replace_schema_metadata(record), path)
    counts = Counts(outdir)
    for copy, source in sources.items():
        path_of(outdir, "summary", copy).parent.mkdir()
        path_of(outdir, "summary", copy).hardlink_to(path_of(outdir, "summary", source))
        with writing_bundle(path_of(outdir, "draw", copy), [copy]) as add:
            add((draw := counts.draw(source)) and draw_row(draw))


def main() -> None:
    rows = []
    for samples, populations, markers in ((10, 15, 12), (100, 30, 20), (1_000, 60, 40)):
        with tempfile.TemporaryDirectory() as scratch:
            draw = invent_cohort(Path(scratch), samples, populations, markers)
            seconds = best_seconds(draw, repeats=2)
            size = path_of(Path(scratch, "out"), "cohort_page").stat().st_size / 1e6
        shape = {"samples": samples, "populations": populations, "markers": markers}
        rows.append({**shape, "seconds": seconds, "page (MB)": size})
    print_table("The cohort page", rows)


if __name__ == "__main__":
    main()
