"""What format version 2 stored still opens. The expected values are read from its own tables."""

from pathlib import Path

import pandas as pd

import misty
from misty._run.in_process import TO_CLUSTERS, TO_TABLES, run_steps
from misty._store.counts import Counts

OLD = Path(__file__).with_name("format_2") / "results"


def table(name, outdir=OLD):
    return pd.read_parquet(outdir / f"cohort/{name}.parquet").query("sample == 'a'")


def test_load_gives_each_event_the_population_and_the_gates_that_were_counted():
    events, gated = misty.load(OLD, "a", gates=True), table("gated")
    assert events.groupby("population").size().tolist() == table("abundance")["events"].tolist()
    assert events[["/T", "/T/CD4 T"]].sum().tolist() == gated["count"].tolist()


def test_tallies_and_draws_open_and_a_failed_sample_has_none():
    counts = Counts(OLD)
    assert counts.tally("a").sizes[1:].tolist() == table("abundance")["events"].tolist()
    assert counts.draw("a").labels == ["CD3", "CD4", "CD19"]
    assert counts.tally("broken") is None


def test_an_atlas_counts_as_it_did(tmp_path):
    config = {
        "samples": str(OLD.parents[1] / "format_1/data/samples.csv"),
        "atlas": str(OLD / "cohort/atlas.parquet"),
        "outdir": str(tmp_path),
    }
    new = run_steps(config, TO_CLUSTERS + TO_TABLES)
    for name, columns in (("abundance", ["name", "events"]), ("gated", ["population", "count"])):
        assert table(name, new)[columns].values.tolist() == table(name)[columns].values.tolist()
