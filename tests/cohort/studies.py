"""Small cohorts whose samples are clustered by their truth, so only the cohort steps are tested."""

from pathlib import Path

import numpy as np
import pandas as pd

import misty
from misty._cohort.summaries.summary import summarise
from misty._io.study.sheet import Sample
from misty._records.preparation import CompensationOutcome
from misty._records.sample import Failure
from misty._records.sheet import Sheet, SheetRow
from misty._run.in_process import TO_TABLES, run_steps
from misty._store.parquet import read_frame, write_parquet, write_result
from misty._store.paths import sample_folder
from tests.stored import channel, outcome, read_about, sample_record

MARKERS = ["CD3", "CD4", "CD8", "CD19"]
SD = 0.3
CENTRES = {
    "CD4 T": [4, 4, 1, 1],
    "CD8 T": [4, 1, 4, 1],
    "B": [1, 1, 1, 4],
    "NK": [1, 1, 1, 1],
    "odd": [1, 4, 4, 4],
}
BLOOD = {"CD4 T": 500, "CD8 T": 300, "B": 150, "NK": 100}


def cells(counts, seed):
    """Return events, and the name of each one's population."""
    truth = np.repeat(list(counts), list(counts.values()))
    centres = np.repeat([CENTRES[name] for name in counts], list(counts.values()), axis=0)
    return np.random.default_rng(seed).normal(centres, SD), truth


class Study:
    def __init__(self, outdir, seed=None):
        self.seed = seed
        self.outdir, self.rows, self.truth = outdir, [], {}

    def add(self, name, counts=BLOOD, *, seed=None, change=np.asarray, **more):
        X, truth = cells(
            counts, next(s for s in (seed, self.seed, len(self.rows)) if s is not None)
        )
        return self.add_events(name, change(X), truth, **more)

    def add_events(self, name, X, truth, *, channels=None, role="sample", applied=True, **columns):
        X, labels = X.astype(np.float32), np.unique(truth, return_inverse=True)[1] + 1
        channels = channels or [channel(marker) for marker in MARKERS]
        clustered = sum(entry.clustered for entry in channels)
        micro, summary = summarise(X[:, :clustered].copy(), X[:, clustered:], labels, seed=0)
        self._enrol(name, role, columns)
        record = sample_record(
            name,
            len(X),
            channels=channels,
            compensation=CompensationOutcome(applied, "file" if applied else None, ""),
            clustering=outcome(labels.max()),
        )
        folder, sizes = sample_folder(self.outdir, name), np.bincount(labels)[1:]
        values = {entry.label: x for entry, x in zip(channels, X.T, strict=True)}
        rows = {"event": np.arange(len(X)), "excluded": [""] * len(X), "cluster": labels}
        write_parquet(
            folder / "transformed.parquet", {"excluded": rows["excluded"], **values}, record
        )
        write_parquet(folder / "labels.parquet", {**rows, "micro": micro})
        write_parquet(folder / "summary.parquet", summary, record)
        clusters = pd.DataFrame({"cluster": np.arange(len(sizes)) + 1, "events": sizes})
        write_result(folder / "clusters.tsv", clusters)
        self.truth[name] = truth
        return self

    def add_failed(self, name, reason):
        self._enrol(name, "sample", {})
        record = Failure(sample=name, file=f"{name}.fcs", warnings=[], failed=reason)
        write_parquet(sample_folder(self.outdir, name) / "summary.parquet", {}, record)
        return self

    def run(self, **config):
        config = {"samples": "samples.csv", "outdir": str(self.outdir), **config}
        run_steps(config, TO_TABLES, sorted(self.rows, key=lambda row: row.name))
        return self

    def table(self, name):
        return read_frame(self.outdir / "cohort" / f"{name}.parquet")

    def about(self, name):
        return read_about(self.outdir / "cohort" / f"{name}.parquet")

    def status(self, sample):
        return self.table("samples").set_index("sample").loc[sample]

    def counts(self, column="events"):
        return self.table("abundance").pivot(index="sample", columns="name", values=column)

    def populations(self, sample):
        return misty.load(self.outdir, sample)["population"].to_numpy()

    def name_of(self, kind):
        """Return the name of the one population that holds all events of a true kind."""
        found = [self.populations(sample)[truth == kind] for sample, truth in self.truth.items()]
        (number,) = np.unique(np.concatenate(found))
        return self.table("populations").set_index("population")["name"][number]

    def _enrol(self, name, role, columns):
        self.rows.append(Sample(name, Path(f"{name}.fcs"), role, None, columns))

    @property
    def sheet(self):
        return Sheet([SheetRow(sample=s.name, role=s.role, columns=s.columns) for s in self.rows])
