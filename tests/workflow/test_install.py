import subprocess
import sys
import tomllib

import pytest
import yaml

import misty
from tests.workflow.installs import install
from tests.workflow.lab import CHECKOUT, onward


def test_a_git_url_installs_the_workflow_too(lab, tmp_path_factory):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("this copy is no git repository")
    env = tmp_path_factory.mktemp("from-git")
    install(f"git+{CHECKOUT.as_uri()}", env)
    said = lab.call([env / "bin/misty", "run", ".", "-o", "out", "-n"])
    assert {job.split("/")[1] for job in onward("ingest")} <= set(said.split())
    assert not lab.out.exists()


def test_the_public_names_are_the_documented_ones():
    assert all(callable(getattr(misty, name)) for name in misty.__all__)
    manual = (CHECKOUT / "docs/api.md").read_text()
    assert [name for name in misty.__all__ if f"misty.{name}" not in manual] == []
    modules = {path.stem for path in (CHECKOUT / "misty").iterdir()}
    assert [name for name in modules if not name.startswith("_")] == ["py"]


KERNEL = """
from misty._numerics.jit import kernel

@kernel
def twice(x):
    return 2 * x

assert twice(2) == 4
print(len(twice.stats.cache_misses))
"""


def test_jobs_that_start_together_compile_a_kernel_once(tmp_path):
    (tmp_path / "job.py").write_text(KERNEL)
    command = [sys.executable, tmp_path / "job.py"]
    jobs = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(3)]
    assert sorted(int(job.communicate()[0]) for job in jobs) == [0, 0, 1]


def test_kernels_are_cached_where_neither_the_install_nor_home_can_be_written(tmp_path):
    (tmp_path / "job.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()
    env = {"HOME": str(tmp_path / "job.py"), "TMPDIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "job.py"]
    assert [int(subprocess.check_output(command, env=env)) for _ in range(2)] == [1, 0]


def test_the_conda_environment_has_the_libraries_and_floors_of_the_package():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    needed = {*project["dependencies"], *project["optional-dependencies"]["anndata"]}
    for_steps = {each for each in needed if not each.startswith(("snakemake", "jsonschema"))}
    environment = yaml.safe_load((CHECKOUT / "workflow/envs/misty.yaml").read_text())
    *from_conda, from_pip = environment["dependencies"]
    listed = {each.replace(" ", "") for each in from_conda + from_pip["pip"]}
    assert listed == for_steps | {"pip", f"python{project['requires-python']}"}
    assert environment["channels"] == ["conda-forge"]
