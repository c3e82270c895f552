import os
import random
import resource
import signal
import time

import pandas as pd

from misty._io.digest import hash_file
from tests.workflow.lab import COHORT, onward


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def logs(lab):
    return {log: log.stat().st_mtime_ns for log in lab.out.glob("samples/*/logs/*.log")}


def start_and_let_jobs_begin(lab, jobs):
    def begun():
        try:
            return len(logs(lab).items() - before.items()) >= jobs
        except FileNotFoundError:  # Snakemake removes a log just before its job starts.
            return False

    before = logs(lab)
    run = lab.start()
    wait_for(lambda: run.poll() is not None or begun())
    assert run.poll() is None
    return run


def test_a_run_killed_or_interrupted_leaves_no_process_and_the_same_command_finishes(
    lab, first_run
):
    hashes = {path: hash_file(path) for path in lab.folder.glob("*.fcs")}
    moments = random.Random(0)
    for kill, sign in [(os.kill, signal.SIGKILL), (os.killpg, signal.SIGINT), (os.killpg, 9)]:
        run = start_and_let_jobs_begin(lab, jobs=moments.randint(3, 6))
        time.sleep(moments.uniform(0, 0.05))
        kill(run.pid, sign)
        assert run.wait(60) != 0
        wait_for(lambda: not lab.processes(), seconds=30)
    lab.run()
    assert lab.tables() == first_run.tables()
    assert not lab.processes()
    assert not list(lab.out.rglob(".partial-*"))
    assert hashes == {path: hash_file(path) for path in hashes}


def test_a_write_that_fails_is_no_verdict_on_the_sample(lab, first_run):
    def allow_only_small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (17_000, 17_000))  # Less than a sample's events.

    del lab.groups["b"], lab.groups["c"], lab.groups["d"]
    said = lab.run(status=1, preexec_fn=allow_only_small_files)
    assert "samples/a/events.parquet: File too large. Check the free space" in said
    assert not list(lab.out.rglob("*.parquet"))
    lab.groups = first_run.groups
    lab.run()
    assert lab.tables() == first_run.tables()


def test_a_second_run_on_a_folder_is_refused_and_the_first_is_unharmed(lab, first_run):
    first = start_and_let_jobs_begin(lab, jobs=1)
    first.send_signal(signal.SIGSTOP)
    try:
        assert "another run is using" in lab.run("--config", "transform=log", status=2)
        assert "another run is using" in lab.snakemake("--cores", "1", status=2)
    finally:
        first.send_signal(signal.SIGCONT)
    assert first.wait(300) == 0
    assert lab.tables() == first_run.tables()


def test_damaged_and_missing_files_fail_alone_and_rerun_when_mended(finished, first_run):
    whole = {name: finished.file(name).read_bytes() for name in "bc"}
    finished.file("b").write_bytes(whole["b"][:5000])
    finished.file("c").unlink()
    last = finished.run(status=1).splitlines()[-3:]
    assert [line[:9] for line in last] == ["failed: b", "failed: c", "Samples: "]
    samples = pd.read_csv(finished.out / "cohort/samples.tsv", sep="\t", index_col="sample")
    assert list(samples.index[samples.status == "failed"]) == ["b", "c"]
    assert "b.fcs" in samples.message["b"]

    for name, content in whole.items():
        finished.file(name).write_bytes(content)
    assert finished.reruns() == onward("ingest", "bc") | COHORT
    assert finished.tables() == first_run.tables()


def test_a_job_that_runs_out_of_memory_or_is_killed_is_retried(finished, first_run):
    with (finished.own_copy_of_the_code() / "misty/_steps/cluster.py").open("a") as file:
        file.write(FAIL_TWICE)
    finished.run()
    assert (finished.out / "samples/a/attempts").read_text() == "xxx"
    assert finished.tables() == first_run.tables()


FAIL_TWICE = """
import functools, os
_cluster = cluster

@functools.wraps(_cluster)
def cluster(**arguments):
    attempts = arguments["labels"].with_name("attempts")
    if attempts.parent.name == "a":
        with attempts.open("a") as file:
            file.write("x")
        if attempts.read_text() == "x":
            raise MemoryError
        if attempts.read_text() == "xx":
            os.kill(os.getpid(), 9)
    _cluster(**arguments)
"""


def test_a_name_that_matches_no_population_ends_in_one_line(finished):
    finished.config["populations"] = {"Nothing": "CD19+ CD3+ CD4+"}
    errors = [line for line in finished.run(status=1).splitlines() if line.startswith("error:")]
    assert len(errors) == 1
    assert "Nothing" in errors[0]
    # The folder now has this run's config, so the earlier run's answers must be gone.
    assert "Nothing" in (finished.out / "config.yaml").read_text()
    assert not [*finished.out.glob("cohort/*.*"), *finished.out.glob("cohort/figures/*.svg")]


def test_a_run_never_writes_over_the_users_files(finished):
    finished.config["atlas"] = "out/cohort/atlas.parquet"
    assert "Copy it elsewhere" in finished.run(status=2)
    assert (finished.out / "cohort/atlas.parquet").exists()

    finished.config = {}
    (finished.folder / "again.csv").write_text("sample,file\na,out/samples/a/events.parquet\n")
    again = [finished.command()[0], "run", "again.csv", "-o", "out"]
    assert "Copy it elsewhere" in finished.call(again, status=2)

    (finished.folder / "config.yaml").write_text("detail: 2\n")
    assert "would replace this file" in finished.run(out=".", status=2)
    assert (finished.folder / "config.yaml").read_text() == "detail: 2\n"


def test_a_file_that_misty_did_not_write_is_never_replaced(lab):
    for name in ("cohort/samples.tsv", "provenance.json", "samples/a/report.html"):
        mine = lab.folder / name.replace("/", "-") / name
        mine.parent.mkdir(parents=True)
        mine.write_text("mine")
        assert name in lab.run(out=name.replace("/", "-"), status=2)
        assert mine.read_text() == "mine"


def test_damaged_and_missing_results_are_made_again_and_the_users_stay(finished, first_run):
    out = finished.out
    (out / "cohort/figures/mine.svg").write_text("mine")
    labels = out / "samples/a/labels.parquet"
    whole, date = labels.read_bytes(), labels.stat().st_mtime_ns
    labels.write_bytes(whole[:100])
    os.utime(labels, ns=(date, date))
    (out / "samples/b/clusters.tsv").unlink()
    with (out / "cohort/abundance.tsv").open("a") as table:
        table.write("my note\n")
    assert per_sample(finished.reruns()) == onward("cluster", "ab")
    assert labels.read_bytes() == whole
    assert finished.tables() == first_run.tables()
    assert (out / ".misty/replaced/cohort/abundance.tsv").read_text().endswith("my note\n")

    (out / "cohort/figures/heatmap.svg").unlink()
    assert finished.reruns() == {"cohort_report"}
    assert (out / "cohort/figures/heatmap.svg").exists()
    assert (out / "cohort/figures/mine.svg").read_text() == "mine"


def per_sample(jobs):
    return {job for job in jobs if job in onward("ingest")}


def test_a_bug_fails_a_sample_for_one_run_only(finished, first_run):
    with (finished.own_copy_of_the_code() / "misty/_steps/cluster.py").open("a") as file:
        file.write(BREAK_ONCE)
    assert "broke on this file" in finished.run(status=1, env=finished.env | {"BREAK": "a"})
    assert per_sample(finished.reruns()) == onward("ingest", "a")
    assert finished.tables() == first_run.tables()


BREAK_ONCE = """
import os
_cluster = cluster

def cluster(**arguments):
    if arguments["labels"].parent.name == os.environ.get("BREAK"):
        raise ValueError("from a library")
    _cluster(**arguments)
"""


def test_a_run_recovers_from_empty_files_of_its_own_state(finished, first_run):
    state = finished.out / ".misty"
    for path in [*state.glob("*.json"), state / "exports.json"]:
        path.write_text("")
    finished.run()
    assert finished.tables() == first_run.tables()
