"""Each test meets a message about gates or quality control, and does what that advises."""

import re

import numpy as np
import pytest

from misty import InputError
from misty._simulate.blood import simulate_tube
from tests.gating import workspaces as w
from tests.gating.test_lab_gates_in_a_run import gated, gates, write_tube
from tests.gating.test_valleys import USUAL, write_study
from tests.run.tubes import prepared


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
