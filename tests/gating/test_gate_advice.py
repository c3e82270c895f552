"""Each test meets a message about gates or quality control, and does what that advises."""

import re

import numpy as np
import pytest

from misty import InputError
from misty._simulate.blood import simulate_tube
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
