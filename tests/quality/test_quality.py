import contextlib

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from misty import InputError
from misty._simulate.blood import CHANNELS, RANGE, Fault, simulate_tube
from tests.prepare.bench import signal

EVENTS = 10_000
CLOG = Fault(0.4, 0.45, rate=0.2)
CLOCKS = {
    "coarse": lambda ticks: ticks // 25,
    "wrapping": lambda ticks: ticks % 256,
    "gaps": lambda ticks: np.where(np.arange(len(ticks)) % 50, ticks, np.nan),
}


def assert_separates(done, bad):
    assert done.removed[bad].mean() >= 0.9
    assert done.removed[~bad].mean() < 0.03


@pytest.mark.parametrize("events", [600, EVENTS, 60_000])
def test_a_clean_file_loses_almost_nothing(bench, events):
    done = bench.tube(simulate_tube(events, doublets=0).events)
    assert done.removed.mean() < 0.002
    assert not done.warnings


@pytest.mark.parametrize(
    "fault",
    [
        CLOG,
        Fault(0.4, 0.42, rate=0.1, gain=0.7),
        Fault(0, 0.05, rate=10),
        Fault(0.6, 0.7, rate=3),
        Fault(0.8, 1, gain=0.8),
        Fault(0.3, 0.4, gain=0.5, channels=["FITC-A"]),
        Fault(0.75, 1, gain=1 / 3, gradual=True),
    ],
)
def test_clogs_bursts_and_drifts_are_removed(bench, fault):
    tube = simulate_tube(EVENTS, doublets=0, faults=[fault])
    done = bench.tube(tube.events)
    assert_separates(done, tube.faulty)
    assert max(done.about["time_trace"]["excluded_fraction"]) > 0.9


@pytest.mark.parametrize("clock", CLOCKS)
def test_an_odd_clock_neither_hides_a_fault_nor_makes_one(bench, clock):
    tube = simulate_tube(EVENTS, doublets=0, faults=[CLOG])
    tube.events[:, -1] = CLOCKS[clock](tube.events[:, -1])
    assert_separates(bench.tube(tube.events), tube.faulty)


@pytest.mark.parametrize("order", ["shuffled", "by population"])
def test_time_is_read_from_the_clock_and_not_from_the_order_of_rows(bench, order):
    tube = simulate_tube(EVENTS, doublets=0, faults=[Fault(0.3, 0.4, gain=0.5)])
    keys = signal(EVENTS) if order == "shuffled" else tube.population
    rows = np.argsort(keys, kind="stable")
    assert_separates(bench.tube(tube.events[rows]), tube.faulty[rows])


def test_a_lasting_change_of_the_flow_setting_is_no_fault(bench):
    tube = simulate_tube(EVENTS, doublets=0, faults=[Fault(0, 0.3, rate=0.3)])
    assert bench.tube(tube.events).about["excluded"]["time"] == 0


def test_a_run_that_is_never_steady_is_kept_with_a_warning(bench):
    gain = np.repeat([1, 2, 4, 8, 16], 1000)
    done = bench.columns({"FL1-A": gain * signal(5000), "Time": np.arange(5000)})
    assert not done.removed.any()
    assert "unstable in FL1-A" in done.warnings


def test_tied_values_are_no_drift(bench):
    columns = {"flat": np.zeros(60_000), "switch": np.arange(60_000) % 2, "Time": np.arange(60_000)}
    done = bench.table(columns)
    assert not done.removed.any()
    assert "unstable" not in done.warnings


def test_the_trace_is_in_events_per_second(bench):
    trace = bench.tube(simulate_tube(EVENTS).events).about["time_trace"]
    assert trace["unit"] == "s"
    assert np.median(trace["rate"]) == pytest.approx(1000, rel=0.05)


@pytest.mark.parametrize("share", [0.01, 0.1, 0.3])
def test_doublets_are_removed_and_large_cells_stay(bench, share):
    tube = simulate_tube(EVENTS, doublets=share)
    done = bench.tube(tube.events)
    assert_separates(done, tube.population == "doublet")
    assert done.removed[tube.population == "Classical monocyte"].mean() < 0.01
    assert ("Quality control excluded" in done.warnings) == (share > 0.2)


def test_doublets_that_are_taller_than_every_single_cell_are_removed(bench):
    random = np.random.default_rng(0)
    paired = random.random(EVENTS) < 0.1
    size = random.normal(60_000, 3000, EVENTS)
    area = size * np.where(paired, 1.9, 1) * random.normal(1, 0.03, EVENTS)
    columns = {"FSC-A": area, "FSC-H": size * np.where(paired, 1.25, 1), "FL1-A": signal(EVENTS)}
    assert_separates(bench.columns(columns), paired)


def test_a_width_serves_where_there_is_no_height(bench):
    tube = simulate_tube(EVENTS)
    area, height = tube.events[:, :2].T
    columns = {"FSC-A": area, "FSC-W": 65_536 * area / height, "FL1-A": signal(EVENTS)}
    assert_separates(bench.columns(columns), tube.population == "doublet")


def test_checks_that_a_file_does_not_allow_are_named(bench):
    done = bench.columns({name: signal(1000, i) for i, name in enumerate(CHANNELS[:4])})
    assert not done.removed.any()
    said = " ".join(done.about["choices"])
    assert "Doublets were not sought" in said
    assert "no running Time channel" in said


def test_margins_go_but_zeros_in_fluorescence_stay(bench):
    scatter, dye = signal(1000), signal(1000)
    scatter[:10], scatter[10:30], dye[30:60], dye[60:110] = 0, RANGE - 1, RANGE - 1, 0
    done = bench.columns({"FSC-A": scatter, "FL1-A": dye})
    assert list(np.flatnonzero(done.events["excluded"] == "margin")) == list(range(60))


def test_a_detector_is_clipped_where_events_pile_up_and_not_where_the_file_says(bench):
    early, unclipped = signal(1000), signal(1000)
    early[:20], unclipped[20:30] = 200_000, np.linspace(300_000, 900_000, 10)
    done = bench.columns({"FL1-A": early, "FL2-A": unclipped})
    assert list(np.flatnonzero(done.removed)) == list(range(20))


def test_a_large_pile_stays_with_a_warning(bench):
    bright, other = signal(1000), signal(1000)
    bright[:250], other[:50] = RANGE - 1, RANGE - 1
    done = bench.columns({"FL1-A": bright, "FL2-A": other})
    assert not done.removed.any()
    assert "25% at the top of FL1-A" in done.warnings


@pytest.mark.parametrize(
    ("qc", "expected"),
    [
        (True, {"non_finite", "margin", "doublet", "time"}),
        ({"margins": False}, {"non_finite", "doublet", "time"}),
        ({"doublets": False}, {"non_finite", "margin", "time"}),
        ({"time": False}, {"non_finite", "margin", "doublet"}),
        (False, {"non_finite"}),
    ],
)
def test_each_check_can_be_turned_off(bench, qc, expected):
    events = simulate_tube(3000, faults=[Fault(0.4, 0.5, rate=0.2)]).events
    events[:5, 3], events[5:9, 4], events[9:30, 5] = np.nan, np.inf, RANGE - 1
    done = bench.tube(events, qc=qc)
    counts = {reason: n for reason, n in done.about["excluded"].items() if n}
    assert set(counts) == expected
    assert counts["non_finite"] == 9
    assert counts | {"": done.about["kept"]} == dict(
        done.events["excluded"].astype(str).value_counts()
    )


def test_gaps_in_a_channel_that_is_not_clustered_cost_no_events(bench):
    columns = {"CD3": signal(), "CD4": np.where(np.arange(200) < 150, np.nan, 1)}
    done = bench.table(columns, channels=["CD3"])
    assert not done.removed.any()
    assert "CD4 was not stored" in done.warnings
    with pytest.raises(InputError, match="most values of CD4 are missing"):
        bench.table(columns)


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    st.lists(st.floats(width=32), min_size=1, max_size=4),
    st.lists(st.sampled_from([0, 0, 0.01, 0.3, 1]), min_size=len(CHANNELS), max_size=len(CHANNELS)),
    st.sampled_from(["auto", "arcsinh", "log", "none"]),
    st.booleans(),
)
def test_any_values_give_finite_events_or_a_refusal(bench, odd, shares, transform, qc):
    events = simulate_tube(700).events
    random = np.random.default_rng(0)
    replaced = random.random(events.shape) < shares
    events[replaced] = random.choice(odd, replaced.sum())
    gates = [{"channel": "CD3", "keep": "high"}]
    with contextlib.suppress(InputError):
        done = bench.tube(events, transform=transform, qc=qc, gates=gates)
        assert np.isfinite(done.events[~done.removed].drop(columns="excluded")).all(axis=None)
