"""`intermediates: false` gives the same results on less disk."""

import shutil

import pandas as pd
import pytest

import misty
from misty._run.in_process import run_steps
from misty._simulate.blood import write_cohort

CONFIG = {"cell_types": {"T cells": "CD3+"}, "exports": ["fcs", "corrected", "wide"]}
SAMPLE = "control_1"


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lean")
    write_cohort(folder / "data", per_group=1, events=6_000)
    config = CONFIG | {"samples": str(folder / "data/samples.csv")}
    for name, kept in (("full", True), ("lean", False)):
        run_steps(config | {"outdir": str(folder / name), "intermediates": kept})
    return folder


@pytest.fixture
def moved(both, tmp_path):
    """A copy of the study, whose original cannot be found."""
    copy = shutil.copytree(both, tmp_path / "moved")
    hidden = both.rename(both.with_name("hidden"))
    yield copy
    hidden.rename(both)


def test_tables_pages_exports_and_loaded_events_are_the_same(both):
    full, lean = both / "full", both / "lean"
    names = [p.relative_to(full) for s in ("tsv", "fcs", "html") for p in full.rglob(f"*.{s}")]
    assert len(names) > 20
    assert [n for n in names if (full / n).read_bytes() != (lean / n).read_bytes()] == []
    pd.testing.assert_frame_equal(*(misty.load(out, SAMPLE, gates=True) for out in (full, lean)))


def test_no_copy_of_the_values_is_left(both):
    folder = both / "lean/samples" / SAMPLE
    assert not list(folder.glob(".*"))
    stored = (
        pd.read_parquet(folder / f"{n}.parquet") for n in ("events", "transformed", "projected")
    )
    assert [list(table) for table in stored] == [[], ["excluded"], []]


def test_clustering_again_needs_no_earlier_step(moved):
    config = {"samples": str(moved / "data/samples.csv"), "detail": 2}
    for name in ("full", "lean"):
        run_steps(config | {"outdir": str(moved / name)}, ["histogram", "cluster"])
    full, lean = (moved / name / "samples" / SAMPLE / "clusters.tsv" for name in ("full", "lean"))
    assert full.read_text() == lean.read_text()


def test_load_follows_a_move_and_says_when_the_file_is_altered_or_gone(moved):
    assert len(misty.load(moved / "lean", SAMPLE)) == len(misty.load(moved / "full", SAMPLE))
    source = moved / "data" / f"{SAMPLE}.fcs"
    shutil.copy(moved / "data/treated_1.fcs", source)
    with pytest.raises(misty.InputError, match=rf"{SAMPLE}\.fcs: the file has changed"):
        misty.load(moved / "lean", SAMPLE)
    source.unlink()
    with pytest.raises(misty.InputError, match=rf"{SAMPLE}\.fcs: the file is gone"):
        misty.load(moved / "lean", SAMPLE)
