import os
import shutil

import pytest

from misty._run.reruns.fingerprint import hash_code
from tests.workflow.lab import COHORT, onward, write_sample

CONTRAST = {"KO_vs_WT": {"column": "group", "test": "KO", "reference": "WT"}}


def replace_with_an_older_file_of_the_same_size(lab, sample):
    size = lab.file(sample).stat().st_size
    write_sample(lab.file(sample), seed=99)
    os.utime(lab.file(sample), (1e9, 1e9))
    assert lab.file(sample).stat().st_size == size


def test_nothing_reruns_in_a_moved_study_or_for_a_file_touched_or_copied_back(finished, tmp_path):
    assert finished.reruns() == set()
    finished.file("a").touch()
    shutil.move(finished.file("b"), tmp_path / "away")
    shutil.copyfile(tmp_path / "away", finished.file("b"))
    assert finished.reruns() == set()


def test_an_older_file_of_the_same_size_reruns_its_sample_though_results_are_dated_ahead(finished):
    finished.run()
    for path in finished.out.rglob("*"):
        os.utime(path, (path.stat().st_mtime + 3600,) * 2)
    replace_with_an_older_file_of_the_same_size(finished, "b")
    assert finished.reruns() == onward("ingest", "b") | COHORT


def test_adding_a_sample_reruns_no_other_sample(finished):
    finished.groups["e"] = "KO"
    write_sample(finished.file("e"), seed=5)
    assert finished.reruns() == onward("ingest", "e") | COHORT


def test_removing_a_sample_reruns_the_cohort_without_it(finished):
    del finished.groups["b"]
    assert finished.reruns() == COHORT
    for name in ("samples", "clusters", "abundance", "expression"):
        rows = finished.tables()[name].splitlines()[1:]
        assert {row.split("\t")[0] for row in rows} == {"a", "c", "d"}


def test_a_group_a_contrast_or_a_name_reruns_cohort_steps_only(finished):
    finished.groups |= {"a": "KO", "c": "WT"}
    assert finished.reruns() == COHORT - {"atlas"}
    finished.config["contrasts"] = CONTRAST
    assert finished.reruns() == {"differential", "cohort_report"}
    assert "KO_vs_WT" in finished.tables()["differential"]
    finished.config["populations"] = {"B cells": "CD19+"}
    assert finished.reruns() == COHORT
    assert "B cells" in finished.tables()["differential"]


@pytest.mark.parametrize(
    ("setting", "step"), [({"detail": 1.5}, "cluster"), ({"transform": "arcsinh"}, "transform")]
)
def test_a_setting_reruns_its_step_onward(finished, setting, step):
    finished.config |= setting
    assert finished.reruns() == onward(step) | COHORT


def test_new_code_reruns_its_step_onward(finished):
    with (finished.own_copy_of_the_code() / "misty/_steps/histogram.py").open("a") as file:
        file.write("# A new version.\n")
    assert finished.reruns() == onward("histogram") | COHORT


def test_a_steps_code_includes_the_kernels_that_it_reaches_and_no_others(lab):
    root = lab.own_copy_of_the_code()
    with (root / "misty/_numerics/kmeans/nearest.py").open("a") as file:
        file.write("# A new version.\n")
    steps = ["ingest", "cluster"]
    program = f"from misty._run.reruns.fingerprint import *; print(*map(hash_code, {steps}))"
    ingest, cluster = lab.call([lab.command()[0].with_name("python"), "-c", program]).split()
    assert ingest == hash_code("ingest")
    assert cluster != hash_code("cluster")


def test_a_dry_run_tells_what_would_rerun_and_changes_nothing(finished):
    words = finished.run("-n", "--config", "detail=2").split()
    assert "cluster" in words
    assert "ingest" not in words
    assert finished.reruns() == set()


def test_after_many_changes_by_either_command_the_tables_equal_a_fresh_runs(finished):
    finished.config = {"transform": "arcsinh", "contrasts": CONTRAST}
    finished.groups["e"] = "WT"
    write_sample(finished.file("e"), seed=5)
    finished.snakemake("--cores", "32")
    finished.config = {"seed": 3, "contrasts": CONTRAST}
    replace_with_an_older_file_of_the_same_size(finished, "c")
    del finished.groups["a"]
    finished.run()
    assert finished.reruns(lambda: finished.snakemake("--cores", "1")) == set()

    finished.groups = dict(reversed(finished.groups.items()))
    finished.run("--cores", "1", out="fresh")
    assert finished.tables() == finished.tables("fresh")
