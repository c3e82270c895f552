"""Small files of four populations, and runs on them."""

import numpy as np
import pandas as pd

from misty._io.fcs.write import write_fcs
from misty._run.config.gather import checked, gather
from misty._run.decisions.decide import decide
from misty._run.decisions.looks import Looks
from misty._run.in_process import TO_CLUSTERS, TO_TABLES, run_steps
from misty._store.paths import path_of
from tests.stored import read_about

PANEL = {"FITC-A": "CD3", "PE-A": "CD4", "APC-A": "CD8", "BV421-A": "CD19"}
COUNTS = [400, 300, 200, 100]


def cells(seed=0, channels=4, counts=COUNTS):
    """Return events in which population i is bright in channel i."""
    random = np.random.default_rng(seed)
    kinds = random.permutation(np.repeat(np.arange(len(counts)), counts))
    events = random.normal(50, 30, (len(kinds), channels))
    for kind in range(min(len(counts), channels)):
        events[kinds == kind, kind] = random.lognormal(9.5, 0.2, counts[kind])
    return events


def tube(path, panel=PANEL, events=None, *, limit=262_144, more=None, keywords=None):
    """Write a file. A `limit` of None takes each range from the data, as R does."""
    events = cells(len(path.name), len(panel)) if events is None else events
    events = np.column_stack([events, *(more or {}).values()])
    path.parent.mkdir(parents=True, exist_ok=True)
    write_fcs(
        path,
        events,
        [*panel, *(more or {})],
        markers=[*panel.values(), *[""] * len(more or {})],
        ranges=[limit] * events.shape[1] if limit else list(events.max(axis=0)),
        keywords=keywords,
    )
    return path


def plate(path, wells):
    """Write a file with a data set for each of the wells, given as keywords and events."""
    sets = [tube(path, events=events, keywords=keys).read_bytes() for keys, events in wells]
    # Each writes `$NEXTDATA|0`. The blank keyword makes room for the real offset.
    old = b"$BEGINDATA|0000"
    chained = [
        data.replace(old, old[:-4], 1).replace(b"$NEXTDATA|0", b"$NEXTDATA|%05d" % len(data), 1)
        for data in sets[:-1]
    ]
    path.write_bytes(b"".join([*chained, sets[-1]]))
    return path


def config_of(source, *assignments, files=()):
    config = gather(list(files), assignments)
    return checked({"samples": str(source)} | config, [])


def decided(source, *assignments):
    return decide(config_of(source, *assignments), Looks())


class Results:
    def __init__(self, source, outdir, *assignments, files=(), steps=TO_CLUSTERS + TO_TABLES):
        config = config_of(source, *assignments, files=files) | {"outdir": str(outdir)}
        self.outdir = run_steps(config, steps)

    def table(self, name):
        return pd.read_csv(self.outdir / f"cohort/{name}.tsv", sep="\t", keep_default_na=False)

    def prepared(self, sample):
        return read_about(path_of(self.outdir, "transformed", sample))

    def message(self, sample):
        return self.table("samples").set_index("sample")["message"][sample]

    def counts(self, sample):
        rows = self.table("abundance").query("sample == @sample and events > 0")
        return sorted(rows["events"], reverse=True)


def prepared(source, outdir, *assignments):
    return Results(source, outdir, *assignments, steps=["ingest", "transform"]).prepared
