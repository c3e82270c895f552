import itertools
import os
import re
from pathlib import Path

import numpy as np
import pytest

from misty._cli.main import main
from misty._io.fcs.write import write_fcs
from misty._io.study.sheet import read_samples
from misty._run.config.gather import checked, gather
from misty._run.decisions.roles import guess_role
from misty._run.in_process import run_steps
from misty._store.paths import path_of
from tests.io.odd_files import build
from tests.stored import read_about, read_panel

PANEL = {"FSC-A": "", "FL1-A": "CD3", "FL2-A": "=CD4", "FL3-A": "Live/Dead"}
NOISE = 100


def tube(path, panel=PANEL):
    events = np.random.default_rng(0).normal(0, NOISE, (4000, len(panel)))
    events[:, 0] += 50_000
    events[::2, 1:] += 20_000
    write_fcs(path, events, list(panel), markers=list(panel.values()), ranges=[2**18] * len(panel))


def init(source, folder):
    assert main(["init", str(source), "-o", str(folder)]) == 0
    return read_samples(folder / "samples.csv"), read_panel(folder / "panel.csv")


def test_what_init_writes_runs_as_it_is_whatever_the_names(tmp_path):
    names = ["007", "=1+1", '-a, "b" {c}', "é $(x) ", os.fsdecode(b"caf\xe9"), "NA", "na"]
    for name in names:
        tube(tmp_path / f"{name}.fcs")
    samples, panel = init(tmp_path, tmp_path)
    config = checked(gather([tmp_path / "config.yaml"], []), [])
    assert (config["samples"], config["panel"]) == tuple(
        str(tmp_path / f"{n}.csv") for n in ("samples", "panel")
    )
    assert {sample.file.stem for sample in samples} == set(names)
    assert {"007", "=1+1", "café", "NA", "na_2"} <= {sample.name for sample in samples}
    assert [row.marker for row in panel if row.use] == ["CD3", "=CD4", "Live/Dead"]
    for name in ("samples.csv", "panel.csv"):
        assert not {"\n=", ",=", '"=', "\n-", '"-'} & {*map("".join, pairs(tmp_path / name))}
    run_steps(config | {"outdir": str(tmp_path / "out")}, ["ingest", "transform"], samples[:1])
    assert "failed" not in read_about(path_of(tmp_path / "out", "transformed", samples[0].name))


def pairs(path):
    return itertools.pairwise(path.read_text(encoding="utf-8"))


def test_the_commented_settings_are_valid_too(tmp_path):
    tube(tmp_path / "a.fcs")
    init(tmp_path, tmp_path)
    path = tmp_path / "config.yaml"
    path.write_text(re.sub(r"(?m)^# (?![A-Z])", "", path.read_text()))
    config = checked(gather([path], []), [])
    assert config["gates"] == [{"channel": "Live/Dead", "keep": "low"}]
    assert config["contrasts"] and config["exports"]


def test_the_width_comes_from_the_noise_below_zero(tmp_path):
    tube(tmp_path / "a.fcs")
    # 5% of the negative half of a normal distribution lies below -1.96 deviations.
    width = (4.5 - np.log10(2**18 / (1.96 * NOISE))) / 2
    assert init(tmp_path, tmp_path)[1][1].width == pytest.approx(width, abs=0.03)


def test_init_says_how_each_odd_file_differs(tmp_path, capsys):
    odd = {
        "lacks": (dict(list(PANEL.items())[:3]), "'FL3-A' (Live/Dead) is missing"),
        "swapped": (PANEL | {"FL1-A": "=CD4", "FL2-A": "CD3"}, "swapped"),
        "more": (PANEL | {"FL4-A": "CD8"}, "also has CD8"),
        "spelt": ({k.replace("FL1-", "FL1."): v for k, v in PANEL.items()}, "'FL1.A'"),
    }
    for name, panel in {
        "fine1": PANEL,
        "fine2": PANEL,
        **{k: v[0] for k, v in odd.items()},
    }.items():
        tube(tmp_path / f"{name}.fcs", panel)
    (tmp_path / "cut.fcs").write_bytes(build()[:-9])
    samples, panel = init(tmp_path, tmp_path / "study")
    said = dict(re.findall(r"(?m)^  (\w+): (.*)", capsys.readouterr().out))
    assert len(samples) == 7 and set(said) == {*odd, "cut"}
    assert all(words in said[name] for name, (_, words) in odd.items())
    assert [row.aliases for row in panel] == [[], ["FL1.A"], [], []]


def test_files_of_one_name_are_named_after_their_folders(tmp_path):
    for name in ("day1/A1", "day2/A1", "day2/B1", "day2/Beads"):
        tube(tmp_path / "data" / f"{name}.fcs")
    samples, _ = init(tmp_path / "data", tmp_path)
    assert {s.name: s.role for s in samples} == {
        **dict.fromkeys(["B1", "day1_A1", "day2_A1"], "sample"),
        "Beads": "beads",
    }


def test_init_overwrites_nothing(tmp_path):
    tube(tmp_path / "a.fcs")
    (tmp_path / "panel.csv").write_text("mine")
    with pytest.raises(SystemExit, match="2"):
        init(tmp_path, tmp_path)
    assert (tmp_path / "panel.csv").read_text() == "mine"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.fcs", "panel.csv"]


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("Compensation Controls_FITC Stained Control.fcs", "single_stain"),
        ("Compensation Controls_Unstained Control.fcs", "unstained"),
        ("Reference Group/CD4 BV421 (Cells).fcs", "single_stain"),
        ("comp_PE.fcs", "single_stain"),
        ("SingleStain-APC.fcs", "single_stain"),
        ("CD25FMO.fcs", "fmo"),
        ("8peakBeads.fcs", "beads"),
        ("control_1.fcs", "sample"),
        ("compound7.fcs", "sample"),
        ("tube3_comp.fcs", "sample"),
        ("single cells.fcs", "sample"),
    ],
)
def test_a_role_is_guessed_only_from_words_that_mean_a_technical_control(name, role):
    assert guess_role(Path(name)) == role


def test_inspect_shows_channels_repairs_and_what_a_run_would_pick(saved, capsys):
    path = saved(build(P1S="CD3\x1b[31m", P1E="4,1", CYT="Aria"))
    assert main(["inspect", str(path), "--keywords"]) == 0
    out = capsys.readouterr().out
    assert re.search(r"Events +5\n", out) and re.search(r"\$CYT +Aria\n", out)
    assert re.search(r"1 +FL1 +CD3 +float +1,024 +1.5 +7 +300 +yes", out)
    assert "Warning: $PnE was ignored" in out and "\x1b" not in out
