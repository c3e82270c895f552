"""What release 0.1.0 stored still opens. The expected values are read from its own files."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import misty
from misty._run.config.gather import gather
from misty._run.in_process import run_steps
from misty._store.parquet import read_frame
from tests.stored import read_about
from tests.workflow.lab import BIN, Lab

RELEASED = Path(__file__).with_name("format_1")


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "old") / "results"


def counts(outdir):
    abundance = pd.read_parquet(outdir / "cohort/abundance.parquet")
    return abundance.pivot(index="sample", columns=["population", "name"], values="events")


@pytest.mark.parametrize("sample", "abcd")
def test_load_gives_each_event_the_population_that_was_counted(old, sample):
    events = misty.load(old, sample)
    assert list(events) == [
        *("CD3", "CD4", "CD19", "event", "excluded", "peak", "cluster", "confidence", "population")
    ]
    assert events.groupby("population").size().tolist() == counts(old).loc[sample].tolist()


def test_load_says_why_a_sample_had_failed(old):
    with pytest.raises(misty.InputError, match=r"'broken' failed.*not an FCS file"):
        misty.load(old, "broken")


def test_the_stored_config_repeats_the_run(old, tmp_path):
    new = run_steps(gather([old / "config.yaml"], [f"outdir={tmp_path / 'new'}"]))
    pd.testing.assert_frame_equal(counts(new), counts(old))
    for name in ("samples", "clusters", "populations", "abundance", "expression", "differential"):
        released, today = (set(read_frame(out / f"cohort/{name}.parquet")) for out in (old, new))
        assert released <= today


def test_an_atlas_keeps_its_numbers_names_cuts_and_mapping(old, tmp_path):
    config = {"samples": str(old.parent / "data/samples.csv"), "batch": "day"}
    new = run_steps(config | {"outdir": str(tmp_path), "atlas": str(old / "cohort/atlas.parquet")})
    pd.testing.assert_frame_equal(counts(new), counts(old))
    released, today = (read_about(out / "cohort/populations.parquet") for out in (old, new))
    assert today["cuts"] == pytest.approx(released["cuts"])
    for sample in "ad":  # One of the reference batch, and one that is aligned to it.
        assert misty.load(new, sample)["population"].equals(misty.load(old, sample)["population"])


def test_a_run_into_the_old_folder_replaces_its_results_and_none_of_the_users(old):
    (old / "cohort/gated.tsv").write_text("mine")
    command = [BIN / "misty", "run", "--configfile", old / "config.yaml", "-o", old]
    lab, before = Lab(old.parent), counts(old)
    assert "cohort/gated.tsv: this run would replace" in lab.call(command, status=2)
    (old / "cohort/gated.tsv").rename(old / "cohort/mine.tsv")
    assert "4 ok" in lab.call(command, status=1)
    pd.testing.assert_frame_equal(counts(old), before)
    assert (old / "cohort/mine.tsv").read_text() == "mine"
