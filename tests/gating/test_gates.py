import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path

from misty import InputError
from misty._gating.gates import in_polygon
from misty._numerics.valley import valleys_among
from misty._run.config.checks import check_settings
from misty._simulate.blood import simulate_tube
from tests.prepare.bench import signal


def test_limits_are_inclusive_and_in_scale_units(bench):
    gates = [{"channel": "CD3", "min": 1000, "max": 5000}, {"channel": "Time", "max": 39}]
    done = bench.columns({"FL1-A=CD3": 100.0 * np.arange(100), "Time": np.arange(100)}, gates=gates)
    assert list(np.flatnonzero(~done.removed)) == list(range(10, 40))
    assert done.about["excluded"]["gate"] == 70
    assert list(done.events) == ["excluded", "CD3"]


def test_gates_see_compensated_values(bench):
    first, second = np.repeat([[20_000.0, 0], [0, 3000]], 50, axis=0).T
    done = bench.columns(
        {"FL1-A": first, "FL2-A": second + first / 4},
        keywords={"SPILL": "2,FL1-A,FL2-A,1,0.25,0,1"},
        gates=[{"channel": "FL2-A", "min": 2000}],
        qc=False,
    )
    assert list(done.removed) == [True] * 50 + [False] * 50


def test_a_polygon_keeps_its_inside_and_its_edges(bench):
    x, y = 1000.0 * np.indices((11, 11)).reshape(2, -1)
    gate = {"channels": ["FSC-A", "SSC-A"], "polygon": [[0, 0], [10_000, 0], [0, 10_000]]}
    done = bench.columns({"FSC-A": x, "SSC-A": y}, gates=[gate], qc=False)
    np.testing.assert_array_equal(~done.removed, x + y <= 10_000)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=3, max_size=8))
def test_any_polygon_holds_the_points_that_matplotlib_finds(corners):
    points = np.random.default_rng(0).uniform(-1, 10, (300, 2))
    expected = Path([*corners, corners[0]]).contains_points(points)
    np.testing.assert_array_equal(in_polygon(*points.T, corners), expected)


@pytest.mark.parametrize(("dead", "debris"), [(0.005, 0.02), (0.04, 0.06), (0.6, 0.1)])
def test_valley_gates_remove_dead_cells_and_debris(bench, dead, debris):
    tube = simulate_tube(8000, dead=dead, debris=debris, doublets=0)
    gates = [{"channel": "LiveDead", "keep": "low"}, {"channel": "FSC-A", "keep": "high"}]
    done = bench.tube(tube.events, gates=gates)
    bad = np.isin(tube.population, ["dead", "debris"])
    assert done.removed[bad].mean() > 0.99
    assert done.removed[~bad].mean() < 0.002
    assert "LiveDead" in done.events
    assert "LiveDead" not in done.clustered


def test_without_a_valley_nothing_is_cut(bench):
    done = bench.tube(
        simulate_tube(8000, dead=0, doublets=0).events,
        gates=[{"channel": "LiveDead", "keep": "low"}],
    )
    assert done.about["excluded"]["gate"] == 0
    assert "LiveDead has no valley" in done.warnings


@pytest.mark.parametrize("shape", ["normal", "exponential", "uniform", "laplace"])
@pytest.mark.parametrize("events", [50, 1000, 50_000])
def test_counting_noise_makes_no_valley(shape, events):
    draw = getattr(np.random.default_rng(0), shape)
    assert not any(valleys_among(draw(size=events)) for _ in range(10))


def test_the_valley_of_two_equal_populations_lies_midway():
    values = np.random.default_rng(0).normal(np.repeat([0, 4], 5000))
    [valley] = valleys_among(values)
    assert valley.position == pytest.approx(2, abs=0.15)


def test_a_gate_that_leaves_too_little_is_explained(bench):
    with pytest.raises(
        InputError, match=r"0 of 200 are left \(200 outside the gates\).*scale units"
    ):
        bench.columns({"FL1-A": signal()}, gates=[{"channel": "FL1-A", "max": 2.5}])
    with pytest.raises(InputError, match="'FL2-A', named in gate 1, is missing"):
        bench.columns({"FL1-A": signal()}, gates=[{"channel": "FL2-A", "min": 1}])


@pytest.mark.parametrize(
    ("gate", "message"),
    [
        ({"channel": "CD3"}, "not a gate"),
        ({"channel": "CD3", "min": 1, "keep": "low"}, "not a gate"),
        ({"channel": "CD3", "min": 2, "max": 1}, "keeps nothing"),
        ({"channels": ["a", "b"], "polygon": [[0, 0], [1, 1], [3, 3]]}, "one line"),
    ],
)
def test_a_senseless_gate_is_refused_before_any_sample_runs(gate, message):
    with pytest.raises(InputError, match=f"gate 2 .*{message}"):
        check_settings({"gates": [{"channel": "CD3", "keep": "low"}, gate]})


def test_monocytes_do_not_pass_for_dead_cells_nor_lymphocytes_for_debris(bench):
    random = np.random.default_rng(0)
    sizes = [500, 3000, 1500]  # Debris, lymphocytes and monocytes, as in a real all-alive sample.
    dye = np.repeat([40.0, 260, 680], sizes) * random.lognormal(0, 0.2, 5000)
    done = bench.columns({"FL1-A=Viability": dye}, gates=[{"channel": "Viability", "keep": "low"}])
    assert not done.removed.any()
    assert "no valley that parts dead cells from live ones" in done.warnings

    clean = simulate_tube(8000, debris=0, dead=0, doublets=0)
    done = bench.tube(clean.events, gates=[{"channel": "FSC-A", "keep": "high"}])
    assert done.about["excluded"]["gate"] == 0
