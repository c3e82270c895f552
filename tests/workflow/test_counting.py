"""What is counted again, and what is not."""

import shutil

import pandas as pd

import misty
from tests.workflow.lab import onward, write_sample


def counted(lab):
    return {p.parent.name: p.stat().st_mtime_ns for p in lab.out.glob("cohort/counts/*/tally.*")}


def recounted(lab):
    before = counted(lab)
    jobs = lab.reruns()
    return {sample for sample, date in counted(lab).items() if before.get(sample) != date}, jobs


def test_with_a_frozen_atlas_a_new_sample_recounts_only_its_own_batch(finished):
    shutil.copy(finished.out / "cohort/atlas.parquet", finished.folder / "frozen.parquet")
    finished.config = {"atlas": "frozen.parquet"}
    assert recounted(finished)[0] == set("abcd")
    finished.groups["e"] = "KO"
    write_sample(finished.file("e"), seed=5)
    assert recounted(finished)[0] == {"e"}
    assert "\ne\t" in finished.tables()["abundance"]

    finished.config["batch"] = "group"
    finished.run()
    write_sample(finished.file("e"), seed=6)
    assert recounted(finished)[0] == set("cde")


def test_a_new_first_sample_takes_over_the_bundle_and_leaves_no_old_counts(finished):
    assert list(counted(finished)) == ["a"]
    finished.groups["0"] = "KO"
    write_sample(finished.file("0"), seed=5)
    finished.run()
    assert list(counted(finished)) == ["0"]
    assert set(misty.load(finished.out, "d")["population"]) == {1, 2, 3}


def test_exports_and_subclusters_do_not_need_the_events_that_users_may_delete(finished):
    finished.config = {
        "exports": ["fcs"],
        "cell_types": {"T": "CD3+"},
        "subclusters": {"T": {"markers": ["CD4"]}},
    }
    for path in finished.out.glob("samples/*/events.parquet"):
        path.unlink()
    write_sample(finished.file("b"), seed=9)
    assert {job for job in finished.reruns() if "/" in job} == onward("ingest", "b")
    gated = pd.read_csv(finished.out / "cohort/gated.tsv", sep="\t").query("sample == 'a'")
    exported = misty.read_fcs(finished.out / "cohort/exports/fcs/a.fcs").events
    assert list(gated["population"]) == ["/T", "/T/CD4+", "/T/CD4-"]
    assert list(exported[gated["population"]].sum()) == list(gated["count"])
