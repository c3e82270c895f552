"""The cluster profiles: Slurm for real, and PBS, SGE and LSF against stand-ins."""

import ast
import json
import os
import re
import shutil
import subprocess

import pytest
from snakemake.profiles import ProfileConfigFileParser

from misty._run import resources
from misty._run.slurm import status_command
from tests.workflow.lab import BIN, CHECKOUT

GENERIC = CHECKOUT / "profiles/generic"


@pytest.fixture
def with_slurm(shared):
    if os.geteuid() != 0 or not all(map(shutil.which, ["slurmctld", "slurmd", "munged", "ip"])):
        pytest.skip("a private Slurm needs root, slurmctld, slurmd, munge and iproute2")
    return shared / "tools/with-slurm"


def test_slurm_from_the_checkout_gives_a_local_runs_tables(lab, first_run, with_slurm):
    lab.save()
    script = '"$@" && squeue --states=all --noheader --format="job %T %m"'
    snakemake = [BIN / "snakemake", "-s", CHECKOUT / "Snakefile"]
    snakemake += ["--profile", CHECKOUT / "profiles/slurm", "--slurm-keep-successful-logs"]
    snakemake += ["--config", "samples=samples.csv", "outdir=out"]
    said = lab.call([with_slurm, "sh", "-c", script, "-", *snakemake])
    assert lab.tables() == first_run.tables()
    # One job each for the four small samples, the atlas, the counts and the rest of the cohort.
    assert re.findall(r"^job (COMPLET)", said, re.MULTILINE) == ["COMPLET"] * 4
    # Each of them starts Snakemake once more, in one job step, however many samples it holds.
    logs = [log.read_text() for log in lab.folder.glob(".snakemake/slurm_logs/**/*.log")]
    assert [log.count("\nSNAKEMAKE\n") for log in logs] == [2] * 4


def test_slurm_from_an_installed_wheel_gives_a_local_runs_tables(
    lab, first_run, with_slurm, installed
):
    command = [with_slurm, installed / "bin/misty", *lab.command("--profile", "slurm")[1:]]
    lab.call(command)
    assert lab.tables() == first_run.tables()


def install_scheduler(folder, **commands):
    folder.mkdir()
    for name, body in commands.items():
        (folder / name).write_text(f'#!/bin/sh\necho "$@" >> {folder}/{name}.calls\n{body}\n')
        (folder / name).chmod(0o755)
    return {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


def test_the_generic_profile_retries_with_more_and_gives_a_local_runs_tables(lab, first_run):
    # The first job ends as one that ran out of memory would. The others run.
    qsub = f"""
        for script; do :; done
        if mkdir {lab.folder}/first 2> /dev/null; then echo 137 > "${{script%.sh}}.exit"
        else "$script" > /dev/null 2>&1 &
        fi
        echo $$.server"""
    pbs = install_scheduler(lab.folder / "pbs", qsub=qsub, qstat="echo job_state = R")
    lab.run("--profile", "generic", env=lab.env | pbs)
    assert lab.tables() == first_run.tables()
    first, retry, *_cohort = (lab.folder / "pbs/qsub.calls").read_text().splitlines()
    memory = [int(re.search(r"mem=(\d+)mb", call)[1]) for call in (first, retry)]
    assert memory[1] == 2 * memory[0]


@pytest.mark.parametrize(
    ("names", "env", "answer", "asked", "gone"),
    [
        ("qsub qstat qdel", {}, "12", "ncpus=2:mem=3000mb -l walltime=1:05:00", "Unknown Job Id"),
        ("qsub qstat qdel", {"V": "Version: 6.1.3"}, "12", "1:ppn=2,mem=3000mb", "job_state = C"),
        ("qsub qstat qdel", {"SGE_ROOT": "x"}, "12", "1500M,h_rt=1:05:00,h_stack=", "do not exist"),
        ("sbatch scontrol scancel", {"MISTY_SCHEDULER": "slurm"}, "12", "-c 2", "Invalid job id"),
        ("bsub bjobs bkill", {}, "Job <12> is submitted", "-n 2 -W 1:05 -M 3000MB", "12 me EXIT"),
    ],
)
def test_each_scheduler_is_asked_in_its_own_words_and_a_killed_job_fails(
    tmp_path, names, env, answer, asked, gone
):
    submit, status, cancel = names.split()
    bodies = {submit: f"echo '{answer}'", status: f"cat {tmp_path}/state", cancel: ""}
    bodies["pbsnodes"] = 'echo "${V:-pbs_version = 19.1.3}" >&2'
    env = env | install_scheduler(tmp_path / "bin", **bodies)

    def call(script, word):
        command = [BIN / "python", GENERIC / script, word]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).strip()

    needs = {"threads": 2, "resources": {"mem_mb": 3000, "runtime": 65}}
    (tmp_path / "job.sh").write_text(f"#!/bin/sh\n# properties = {json.dumps(needs)}\n")
    job = call("submit.py", "job.sh")
    assert asked in (tmp_path / f"bin/{submit}.calls").read_text()

    (tmp_path / "state").write_text("cannot reach the server")
    assert call("status.py", job) == "running"
    assert not list(tmp_path.rglob("*.gone"))
    (tmp_path / "state").write_text(gone)
    assert call("status.py", job) == "running"
    os.utime(next(tmp_path.rglob("*.gone")), (0, 0))
    assert call("status.py", job) == "failed"

    call("cancel.py", job)
    assert (tmp_path / f"bin/{cancel}.calls").read_text() == "12\n"


@pytest.mark.parametrize(
    ("accounting", "age", "asked"),
    [("slurmdbd", 30, "sacct"), ("none", 300, "squeue"), ("none", 0, "squeue"), ("none", 30, None)],
)
def test_slurm_is_asked_in_a_way_that_cannot_miss_a_jobs_end(
    tmp_path, monkeypatch, accounting, age, asked
):
    shown = f"AccountingStorageType   = accounting_storage/{accounting}\nMinJobAge = {age} sec"
    path = install_scheduler(tmp_path / "bin", scontrol=f"echo '{shown}'")
    monkeypatch.setattr(os, "environ", os.environ.copy() | path)
    status_command.cache_clear()
    with (CHECKOUT / "profiles/slurm/config.yaml").open() as file:
        profile = ProfileConfigFileParser().parse(file)
    assert profile.get("slurm-status-command") == asked
    assert profile["executor"] == ("slurm" if asked else "cluster-generic")


def test_a_larger_file_asks_for_more_and_has_a_job_of_its_own():
    small, large = 10**6, 10**9
    assert resources.sample_memory(large, attempt=1) == 9_000
    assert resources.sample_minutes(large, attempt=1) > resources.sample_minutes(small, attempt=1)
    assert resources.sample_group(large) != resources.sample_group(small)


@pytest.mark.parametrize("script", sorted(GENERIC.glob("*.py")), ids=lambda path: path.name)
def test_the_generic_profile_needs_no_more_than_python_3_6(script):
    nodes = list(ast.walk(ast.parse(script.read_text(), feature_version=(3, 6))))
    names = {getattr(node, key, "") for node in nodes for key in ("attr", "module")}
    assert not names & {"removeprefix", "removesuffix", "__future__", "dataclasses"}
    options = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    assert not options & {"capture_output", "text", "missing_ok", "strict"}
    hints = [getattr(node, key, None) for node in nodes for key in ("annotation", "returns")]
    written = " ".join(ast.unparse(hint) for hint in hints if hint)
    assert not re.search(r"\||\b(list|dict|tuple|set)\[", written)
