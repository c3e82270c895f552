"""The check of time in files that join several runs, and in mass cytometry."""

import numpy as np
import pytest

from tests.prepare.bench import signal


def ticks(events, seed, gap=1.0):
    return np.cumsum(np.random.default_rng(seed).exponential(gap, events))


@pytest.mark.parametrize("sizes", [(8000, 6000, 2000), (3000, 3000, 900), (600, 9000, 300)])
def test_runs_with_clocks_of_their_own_are_each_steady(bench, sizes):
    time = np.concatenate([ticks(size, seed) for seed, size in enumerate(sizes)])
    levels = np.repeat([1, 1, 3], sizes)
    done = bench.columns({"FL1-A": levels * signal(sum(sizes)), "Time": time})
    assert not done.removed.any() and not done.warnings


def test_a_fault_in_one_of_the_joined_runs_is_still_found(bench):
    values, faulty = signal(9000), np.zeros(9000, bool)
    faulty[7000:7500] = True
    time = np.concatenate([ticks(6000, 0), ticks(3000, 1, gap=5)])
    done = bench.columns({"FL1-A": np.where(faulty, values / 3, values), "Time": time})
    assert done.removed[faulty].mean() > 0.9 and done.removed[~faulty].mean() < 0.01


@pytest.mark.parametrize("name", ["SampleID", "orig.ident", "Batch", "Run No"])
def test_a_sample_channel_parts_the_runs_of_one_long_clock(bench, name):
    donor = np.repeat(np.arange(6), 1000)
    columns = {"FL1-A": np.where(donor == 5, 3, 1) * signal(6000), "Time": ticks(6000, 0)}
    assert bench.columns(columns).removed[donor == 5].all()
    assert not bench.columns(columns | {name: donor}).removed.any()


def test_in_mass_cytometry_only_a_change_of_signal_is_a_fault(bench):
    gaps = np.repeat([1, 0.2, 1, 8, 1], [3000, 1500, 3000, 500, 2000])
    time = np.cumsum(np.random.default_rng(0).exponential(gaps))
    dim = (np.arange(10_000) // 1000) == 5
    counts = np.where(dim, 0.3, 1) * signal(10_000)
    done = bench.columns({"Nd142Di=CD19": counts, "Sm147Di=CD4": signal(10_000, 1), "Time": time})
    assert done.removed[dim].mean() > 0.9 and done.removed[~dim].mean() < 0.01
