import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from tests.cohort.studies import Study
from tests.prepare.bench import Bench

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("quick")

# Without these, Chromium calls home as it starts.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def pytest_collection_modifyitems(items):
    """Start with the tests that run commands. They take longest, and some mostly wait on Slurm."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data: $MISTY_DATA, or `shared` beside the checkout."""
    folder = Path(os.environ.get("MISTY_DATA", Path(__file__).parents[2] / "shared")).resolve()
    if not (folder / "labelled").is_dir():
        pytest.skip("the public data are absent: set MISTY_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def save(content, name="tube.fcs"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "out")


@pytest.fixture
def pair(tmp_path):
    """Two samples of four populations. They and later ones are copies, which is quick to fit."""
    return Study(tmp_path / "out", seed=0).add("a").add("b")
