"""Each test meets a message about the output folder or the install, and does what it advises."""

import re
import sys

import anndata
import pytest

import misty
from misty._channels.transforms import scales
from misty._cli.main import main
from misty._run import launch
from misty._run.plan import make_plan
from misty._store import published
from misty._store.lean import drop_scratch
from misty._store.paths import path_of
from tests.advice import advises
from tests.run.test_advice import assert_right
from tests.run.tubes import COUNTS, Results, cells, config_of, tube


def planned_and_run(source, outdir):
    scratch = outdir.with_name("scratch")
    scratch.mkdir(exist_ok=True)
    make_plan(config_of(source) | {"outdir": str(outdir)}, [], scratch=scratch)
    return Results(source, outdir)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("config.yaml", "Choose another output folder"),
        ("provenance.json", "Choose another folder"),
        ("cohort/atlas.parquet", "or choose another output folder"),
    ],
)
def test_a_folder_that_holds_a_file_of_the_users_gives_way(tmp_path, saved, name, advice):
    file, mine = tube(tmp_path / "a.fcs"), saved("mine", f"out/{name}")
    with advises(advice):
        planned_and_run(file, tmp_path / "out")
    assert_right(planned_and_run(file, tmp_path / "other"), "a")
    assert mine.read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "advice"),
    [("cohort/atlas.parquet", "Move that away"), ("samples/a.fcs", "Copy it elsewhere")],
)
def test_a_file_in_the_way_of_results_is_moved(tmp_path, name, advice):
    file, mine = tube(tmp_path / "a.fcs"), tube(tmp_path / "out" / name)
    with advises(advice):
        planned_and_run(mine if mine.suffix == ".fcs" else file, tmp_path / "out")
    assert_right(planned_and_run(mine.replace(file), tmp_path / "out"), "a")


def test_a_figure_is_published_once_the_users_file_of_that_name_is_moved(tmp_path, saved):
    def publish():
        with published.publishing([tmp_path / published.DRAFTS]):
            saved("drawn", f"{published.DRAFTS}/map.svg")

    mine = saved("mine", "map.svg")
    with advises("Move that away"):
        publish()
    moved = mine.rename(tmp_path / "my map.svg")
    publish()
    assert (mine.read_text(), moved.read_text()) == ("drawn", "mine")


@pytest.mark.parametrize(
    ("faulty", "advice"),
    [
        (["--cores", "0"], "Give 1 or more, or all"),
        (["--profile", "generik"], "Did you mean 'generic'"),
        (["--profile", "generic", "-o", "it's"], "Choose a plainer output folder"),
    ],
)
def test_the_options_of_a_run_are_corrected(tmp_path, monkeypatch, capfd, faulty, advice):
    started = []
    monkeypatch.setattr(launch, "_snakemake", lambda *arguments: started.append(arguments) or True)
    monkeypatch.chdir(tmp_path)
    command = ["run", "a.fcs", "--dry-run", "--cores", "all", "--profile", "generic", "-o", "its"]
    with pytest.raises(SystemExit):
        main([*command, *faulty])
    assert advice in capfd.readouterr().err and not started
    assert main(command) == 0
    assert re.search(r"--profile \S+/generic/config.yaml .*--cores all", " ".join(started[0][3]))


def test_anndata_is_exported_once_it_is_installed(tmp_path, monkeypatch):
    settings = tube(tmp_path / "a.fcs"), tmp_path / "out", "exports=[anndata]"
    with monkeypatch.context() as absent, advises("pip install anndata"):
        absent.setitem(sys.modules, "anndata", None)
        Results(*settings)
    exported = anndata.read_h5ad(path_of(Results(*settings).outdir, "h5ad", "a"))
    assert exported.obs["population"].value_counts().tolist()[:4] == COUNTS


@pytest.mark.parametrize("change", ["altered", "moved", "upgraded"])
def test_lean_results_are_loaded_once_misty_has_run_again(tmp_path, monkeypatch, change):
    def run(file):
        outdir = Results(file, tmp_path / "out", "intermediates=false").outdir
        drop_scratch(path_of(outdir, "transformed", "a"))

    run(file := tube(tmp_path / "data/a.fcs"))
    if change == "altered":
        tube(file, events=cells(seed=9))
    elif change == "moved":
        file = file.parent.rename(tmp_path / "archive") / file.name
    else:
        monkeypatch.setattr(scales, "LOGICLE_WIDTH", 0.8)
    with advises("[Rr]un Misty again"):
        misty.load(tmp_path / "out", "a")
    run(file)
    assert misty.load(tmp_path / "out", "a")["population"].value_counts().tolist() == COUNTS
