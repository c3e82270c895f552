import os
import subprocess
import sys

import pytest

from misty._simulate.blood import write_cohort
from tests.raw.studies import RawStudy, mass_cells

PREPARE = """
import sys
from pathlib import Path
from misty._run.worker import rehearsal

compile_kernels = rehearsal.compile_kernels

def compile_and_check(lifeline):
    compile_kernels(lifeline)
    with rehearsal.only_cached():
        rehearsal.rehearse(Path(sys.argv[1]))

rehearsal.compile_kernels = compile_and_check
rehearsal.prepare("ingest", Path(sys.argv[1]))
"""
COMMAND = "import sys; from misty._cli.main import main; sys.exit(main(sys.argv[1:]))"


@pytest.fixture
def new_install(tmp_path):
    """Run Python with an empty cache of kernels. Return what it said, and what it compiled."""
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    env.pop("NUMBA_CACHE_LOCATOR_CLASSES", None)

    def run(*arguments, run_goes_on=True):
        lifeline, held = os.pipe()
        done = subprocess.run(
            [sys.executable, "-c", *arguments],
            env=env,
            stdin=lifeline if run_goes_on else subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        os.close(lifeline)
        os.close(held)
        assert done.returncode == 0, done.stderr
        return done.stderr, list((tmp_path / "kernels").rglob("*.nbi"))

    return run


def test_helpers_compile_all_that_a_sample_needs_and_only_once(new_install, tmp_path):
    said, compiled = new_install(PREPARE, tmp_path)
    assert [line[:6] for line in said.splitlines()[1:]] == [f"{n} of 6" for n in range(1, 7)]
    again, cached = new_install(PREPARE, tmp_path)
    assert again == ""
    assert sorted(cached) == sorted(compiled)


def test_helpers_end_with_the_run(new_install):
    script = "from misty._run.worker.compiling import compile_kernels; compile_kernels(0)"
    said, compiled = new_install(script, run_goes_on=False)
    assert "compiled" not in said
    assert not [file for file in compiled if "merge_unseparated" in file.name]


def test_help_compiles_nothing(new_install):
    assert new_install(COMMAND, "--help")[1] == []


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: write_cohort(folder, per_group=1, events=4000),
        lambda folder: RawStudy(folder).stains().cells(),
        lambda folder: RawStudy(folder).spectral(),
        lambda folder: RawStudy(folder).counts("cells", mass_cells()[0]),
    ],
    ids=["a stored matrix", "single stains", "spectral", "mass"],
)
def test_inspect_and_init_compile_nothing(new_install, tmp_path, write):
    write(tmp_path)
    assert new_install(COMMAND, "inspect", min(tmp_path.glob("*.fcs")))[1] == []
    assert new_install(COMMAND, "init", tmp_path, "-o", tmp_path / "drafts")[1] == []
    assert (tmp_path / "drafts/config.yaml").exists()
