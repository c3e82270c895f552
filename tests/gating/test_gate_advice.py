"""Each test meets a message about gates or quality control, and does what that advises."""

import re

import numpy as np
import pytest

import misty
from misty import InputError
from misty._cli.main import main
from misty._io.gates import document
from misty._run.config.gather import checked, gather
from misty._run.plan import make_plan
from misty._simulate.blood import simulate_tube
from tests.advice import advises, quietly
from tests.gating import workspaces as w
from tests.gating.test_lab_gates_in_a_run import gated, gates, write_tube
from tests.gating.test_valleys import USUAL, write_study
from tests.run.tubes import Results, prepared
from tests.stored import read_about


@pytest.mark.parametrize(
    ("study", "advice"),
    [
        ({"odd": {"kept": (1, 2000, 0.9)}}, "give it a `max` instead"),
        (
            {"a": USUAL, "b": USUAL, "odd": {"kept": (0.9, 300, 0.4), "more": (0.1, 2500, 1.6)}},
            "`max`",
        ),
    ],
    ids=["no sample has one", "others have one"],
)
def test_a_gate_without_a_valley_gets_a_limit(tmp_path, study, advice):
    signal = write_study(tmp_path, study, "Dump")[1]["odd"][0]
    record = prepared(tmp_path, tmp_path / "out", "gates=[{channel: Dump, keep: low}]")("odd")
    assert advice in " ".join(record["warnings"] + record["choices"])
    record = prepared(tmp_path, tmp_path / "out", "gates=[{channel: Dump, max: 5000}]")("odd")
    assert not record["warnings"]
    assert record["excluded"]["gate"] == np.sum(signal > 5000)


def test_a_limit_in_transformed_units_is_given_in_scale_units(tmp_path):
    _, unwanted = write_study(tmp_path, {"a": USUAL}, "Dump")[1]["a"]
    record = prepared(tmp_path, tmp_path / "out", "gates=[{channel: Dump, max: 2.5}]")("a")
    assert "limits are in scale units" in record["failed"]
    record = prepared(tmp_path, tmp_path / "out", "gates=[{channel: Dump, max: 2500}]")("a")
    assert record["excluded"]["gate"] == unwanted.sum()


@pytest.fixture
def ungated(tmp_path):
    """Return the config and the truth of a tube that the workspace of two groups does not list."""
    bright = write_tube(tmp_path / "data", "new")
    groups = [w.group("Wide", ["a.fcs"], gates(60)), w.group("Tight", [], gates(100))]
    file = tmp_path / "lab.wsp"
    file.write_text(w.workspace(w.sample("a.fcs", gates(60)), groups=groups))
    paths = {"samples": tmp_path / "data", "gating": file, "outdir": tmp_path / "out"}
    return {key: str(path) for key, path in paths.items()}, bright


def test_a_file_without_gates_of_its_own_gets_the_group_that_is_chosen(ungated):
    config, bright = ungated
    record, _ = gated(config)
    assert "Set `gating_group` to choose among" in repr(record)
    record, inside = gated(config | {"gating_group": "Tight"})
    assert "`gating_group`" not in repr(record)
    assert np.array_equal(inside["/Bright"], bright)


def test_gates_follow_drift_from_the_sample_that_is_named(ungated, tmp_path):
    config = ungated[0] | {"gating_group": "Tight"}
    bright = write_tube(tmp_path / "data", "shifted", shift=30, seed=3)
    with pytest.raises(InputError, match="Name it") as refusal:
        gated(config | {"follow_drift": "true"})
    offered = re.search(r"`follow_drift: (\w+)`", str(refusal.value))[1]
    _, inside = gated(config | {"follow_drift": offered}, "shifted")
    assert np.mean(inside["/Bright"] != bright) < 0.005


def test_a_check_that_excludes_much_is_turned_off(bench):
    events = simulate_tube(5000, doublets=0.3).events
    assert "`qc` can turn a check off" in bench.tube(events).warnings
    done = bench.tube(events, qc={"doublets": False})
    assert not done.warnings
    assert done.removed.mean() < 0.02


@pytest.fixture
def examples(tmp_path):
    """Return the config and the truth of a drifted tube, beside two gated alike and an odd one."""
    for seed, name in enumerate(["a", "b", "odd"]):
        write_tube(tmp_path / "data", name, seed=seed)
    bright = write_tube(tmp_path / "data", "new", shift=30, seed=3)
    odd = w.sample("odd.fcs", w.population("Low", w.box(("Y", None, 100))))
    alike = [w.sample(f"{name}.fcs", gates(100)) for name in "ab"]
    file = tmp_path / "lab.wsp"
    file.write_text(w.workspace(*alike, odd, groups=[w.group("All", ["a.fcs"], gates(100))]))
    paths = {"samples": tmp_path / "data", "gating": file, "outdir": tmp_path / "out"}
    return {key: str(path) for key, path in paths.items()}, bright


def assert_learned(config, bright):
    record, inside = gated(config)
    assert record.origin == "learned"
    assert np.mean(inside["/Bright"] != bright) < 0.005


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ({"learn_from": ["a", "new"]}, "Gate it, or name another"),
        ({"learn_from": ["a", "bb"]}, "Did you mean 'b'"),
        ({"learn_from": ["a", "b", "a.fcs"]}, "Name it once"),
        ({"learn_from": ["a", "odd"]}, "Name samples whose gates have the same names"),
        ({"follow_drift": "a"}, "Remove `follow_drift`"),
        ({"gating": None}, "Set `gating` to a workspace"),
    ],
)
def test_gates_are_learned_once_a_refused_setting_is_corrected(examples, fault, advice):
    config = examples[0] | {"learn_from": ["a", "b"]}
    with pytest.raises(InputError, match=advice):
        gated(config | fault)
    assert_learned(config, examples[1])


def test_a_model_is_applied_without_learning_again(examples, tmp_path):
    config, bright = examples
    gated(config | {"learn_from": ["a", "b"]})
    config["gating"] = str((tmp_path / "out/gating/model.npz").rename(tmp_path / "model.npz"))
    with pytest.raises(InputError, match="Remove `learn_from`"):
        gated(config | {"learn_from": ["a", "b"]})
    assert_learned(config, bright)


def test_a_name_that_two_gates_have_is_written_as_a_path(tmp_path):
    bright = write_tube(tmp_path / "data", "a")
    high = w.population("High", w.box(("Y", 100, None)))
    twins = w.population("Bright", w.box(("X", 100, None)), high)
    twins += w.population("All", w.box(("X", 0, None)), high)
    file = tmp_path / "lab.wsp"
    file.write_text(w.workspace(w.sample("a.fcs", twins)))

    def run(name):
        subclusters = f"subclusters={{{name}: {{markers: [X]}}}}"
        per_ul = f"per_ul={{beads: {name}, beads_per_ul: 10}}"
        settings = f"gating={file}", "transform=none", "qc=false", subclusters, per_ul
        results = Results(tmp_path / "data", tmp_path / "out", *settings)
        return results, " ".join(read_about(results.outdir / "cohort/samples.parquet")["warnings"])

    _, said = run("High")
    assert re.search(r"could mean /All/High.*/Bright/High\. Write the one that you mean", said)
    assert re.search(r"Give its path: [^.]*/All/High", said)
    results, said = run("/All/High")
    assert not said
    rows = results.table("gated").set_index("population")
    assert rows["count"]["/All/High/X+"] == rows["count"]["/Bright/High"]
    expected = 10 * bright.sum() / rows["count"]["/All/High"]
    assert rows["per_ul"]["/Bright"] == pytest.approx(expected, rel=1e-3)


def test_an_example_without_gates_is_learned_from_once_it_is_gated(examples, tmp_path):
    config = examples[0] | {"learn_from": ["a", "c"]}
    write_tube(tmp_path / "data", "c", seed=4)
    with pytest.raises(InputError, match=r"no gates for c\. Gate it"):
        gated(config)
    alike = [w.sample(f"{name}.fcs", gates(100)) for name in "ac"]
    groups = [w.group("All", ["a.fcs"], gates(100))]
    (tmp_path / "lab.wsp").write_text(w.workspace(*alike, groups=groups))
    assert_learned(config, examples[1])


def lab_file(*own):
    return w.workspace(*own, groups=[w.group("All", ["a.fcs"], gates(100))])


GOOD = w.sample("a.fcs", gates(100))


@pytest.mark.parametrize(
    ("faulty", "advice"),
    [
        (b"PK\x03\x04", "save it from FlowJo as a .wsp file"),
        (lab_file(GOOD)[:-9], "Save or export it again"),
        ("<!DOCTYPE Workspace>" + lab_file(GOOD), "delete the DOCTYPE"),
        ("<html/>", "Give a FlowJo workspace"),
        (lab_file(GOOD, GOOD.replace("/data/", "/copy/")), "Remove all but one of them"),
        (lab_file(w.sample("a.fcs", gates(100), gates(60))), "Rename one"),
        (lab_file(w.sample("a.fcs", gates(100, 7), events=2000)), "and save again"),
    ],
    ids=range(7),
)
def test_a_workspace_is_mended(tmp_path, saved, faulty, advice):
    bright, file = write_tube(tmp_path, "a"), tmp_path / "a.fcs"
    with advises(advice):
        misty.read_gating(saved(faulty, "lab.wsp")).apply(file)
    mended = lab_file(w.sample("a.fcs", gates(100, bright.sum()), events=2000))
    inside = quietly(misty.read_gating(saved(mended, "lab.wsp")).apply, file)
    assert np.array_equal(inside["/Bright"], bright)


def test_samples_that_leave_a_large_workspace_get_their_groups_gates(tmp_path, saved, monkeypatch):
    bright = write_tube(tmp_path, "b")
    monkeypatch.setattr(document, "MAX_MEGABYTES", len(lab_file(GOOD)) / 1e6 + 1e-5)
    with advises("Save a copy with fewer samples: the others will get their group's gates"):
        misty.read_gating(saved(lab_file(GOOD, w.sample("b.fcs", gates(100))), "lab.wsp"))
    inside = misty.read_gating(saved(lab_file(GOOD), "lab.wsp")).apply(tmp_path / "b.fcs")
    assert np.array_equal(inside["/Bright"], bright)


def test_a_gate_that_moved_far_is_drawn_on_the_sample_itself(ungated, tmp_path):
    config = ungated[0] | {"gating_group": "Tight", "follow_drift": "a"}
    write_tube(tmp_path / "data", "a")
    bright = write_tube(tmp_path / "data", "new", shift=30, seed=3)
    (tmp_path / "lab.wsp").write_text(lab_file(GOOD).replace('"All"', '"Tight"'))
    assert "If it is wrong, gate this sample too" in gated(config)[0].warnings[0]
    own = w.sample("new.fcs", gates(130))
    (tmp_path / "lab.wsp").write_text(lab_file(GOOD, own).replace('"All"', '"Tight"'))
    record, inside = gated(config)
    assert not record.warnings and np.array_equal(inside["/Bright"], bright)


@pytest.mark.filterwarnings("ignore:.*it moved far")
def test_a_model_of_a_workspace_is_read_as_gates(examples, tmp_path):
    config, bright = examples
    gated(config | {"learn_from": ["a", "b"]})
    with advises("or to misty.read_gating"):
        misty.read_model(tmp_path / "out/gating/model.npz")
    inside = misty.read_gating(tmp_path / "out/gating/model.npz").apply(tmp_path / "data/new.fcs")
    assert np.mean(inside["/Bright"] != bright) < 0.005


def test_the_gates_that_init_passes_over_are_used_once_the_config_names_them(
    tmp_path, saved, capfd
):
    bright = write_tube(tmp_path / "data", "new")
    saved(lab_file(w.sample("a.fcs", gates(60))).replace('"100"', '"60"'), "data/first.wsp")
    saved(lab_file(GOOD), "data/second.wsp")
    assert main(["init", str(tmp_path / "data"), "-o", str(tmp_path)]) == 0
    words = " ".join(capfd.readouterr().out.split())
    assert "more gates in second.wsp. Change `gating` to use them" in words
    assert "so `gating` is commented out" in words
    file = tmp_path / "config.yaml"
    file.write_text(file.read_text().replace('# gating: "data/first', 'gating: "data/second'))
    config = gather([file], []) | {"outdir": str(tmp_path / "out")}
    assert np.array_equal(gated(config)[1]["/Bright"], bright)


def test_gates_that_were_exported_without_their_scales_come_from_the_workspace(tmp_path, saved):
    bright, file = write_tube(tmp_path, "a"), tmp_path / "a.fcs"
    corners = [(100, 0), (250, 0), (250, 250), (100, 250)]
    shape = w.polygon("X", "Y", corners, 'gating:id="Bright" eventsInside="1"')
    with advises("Give the .wsp file instead"):
        misty.read_gating(saved(w.gatingml(shape), "lab.xml")).apply(file)
    text = w.workspace(w.sample("a.fcs", w.population("Bright", shape)))
    inside = quietly(misty.read_gating(saved(text, "lab.wsp")).apply, file)
    assert np.array_equal(inside["/Bright"], bright)


def test_gates_for_another_panel_give_way_to_this_ones(tmp_path, saved):
    bright, file = write_tube(tmp_path, "a"), tmp_path / "a.fcs"
    with pytest.raises(InputError, match="Give gates drawn for this panel"):
        misty.read_gating(saved(lab_file(GOOD).replace('"X"', '"CD3"'), "lab.wsp")).apply(file)
    inside = quietly(misty.read_gating(saved(lab_file(GOOD), "lab.wsp")).apply, file)
    assert np.array_equal(inside["/Bright"], bright)


def test_gates_follow_drift_from_another_sample_than_the_one_that_was_taken(
    examples, tmp_path, capfd
):
    config = examples[0] | {"follow_drift": "true"}
    make_plan(checked(config, []), [], scratch=tmp_path)
    assert "from a. Set `follow_drift` to name another sample" in capfd.readouterr().err
    record, inside = gated(config | {"follow_drift": "b"})
    assert record.lender == "b" and np.mean(inside["/Bright"] != examples[1]) < 0.005
