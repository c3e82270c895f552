"""Misty among Snakemake's own features: modules, storage plugins and profiles."""

import os
import shutil
import signal
import subprocess

import pytest

from tests.workflow.lab import BIN, CHECKOUT
from tests.workflow.test_faults import wait_for

OUTER = """
module misty:
    snakefile: "{snakefile}"
    config: {{"samples": "samples.csv", "outdir": "out"}}

use rule * from misty as misty_*
"""


def test_as_a_module_it_takes_the_config_that_is_handed_in(lab, first_run):
    lab.save()
    (lab.folder / "Snakefile").write_text(OUTER.format(snakefile=CHECKOUT / "workflow/Snakefile"))
    lab.call([BIN / "snakemake", "misty_all", "--cores", "2", "--config", "of_the_outer=1"])
    assert lab.tables() == first_run.tables()


def test_a_storage_plugin_gets_the_same_tables(lab, first_run):
    if not shutil.which("rsync"):
        pytest.skip("the plugin copies with rsync")
    storage = ["--default-storage-provider", "fs", "--default-storage-prefix", "remote"]
    lab.snakemake("--cores", "2", *storage)
    assert lab.tables("remote/out") == first_run.tables()


def test_only_a_profile_that_is_asked_for_is_used(lab):
    (lab.folder / "mine").mkdir()
    (lab.folder / "mine/profile.yaml").write_text("cores: 1\nuntil: [ingest]\n")
    assert "cluster" in lab.run("-n", env=lab.env | {"SNAKEMAKE_PROFILE": "mine"}).split()
    assert "cluster" not in lab.run("-n", "--profile", "mine").split()


def test_ctrl_c_ends_a_run_without_an_error(lab):
    run = lab.start(stderr=subprocess.PIPE)
    wait_for(lambda: run.poll() is not None or list(lab.out.glob("samples/*/events.parquet")))
    os.killpg(run.pid, signal.SIGINT)
    said = run.communicate(timeout=60)[1]
    assert run.returncode == 130
    assert "error" not in said


def test_jobs_run_the_code_that_was_hashed_and_not_an_installed_copy(finished):
    root = finished.own_copy_of_the_code()
    with (root / "misty/_steps/differential.py").open("a") as file:
        file.write("\ndef differential(**_):\n    raise InputError('from the clone')\n")
        file.write("from misty._base.errors import InputError\n")
    del finished.env["PYTHONPATH"]
    config = ["--config", f"samples={finished.folder}/samples.csv", f"outdir={finished.out}"]
    assert "from the clone" in finished.call(
        [BIN / "snakemake", "--cores", "1", *config], cwd=root, status=1
    )


def test_an_output_folder_that_snakemake_cannot_use_gives_way_to_another(finished):
    command = [BIN / "snakemake", "-s", CHECKOUT / "Snakefile", "-n", "--config"]
    command.append("samples=samples.csv")
    for outdir, advice in {"o{x}": "or use `misty run`", "out/cohort/panels/T": "another"}.items():
        assert advice in finished.call([*command, f"outdir={outdir}"], status=2)
    assert "Nothing to be done" in finished.call([*command, "outdir=out"])
