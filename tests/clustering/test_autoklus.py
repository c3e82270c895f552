from types import SimpleNamespace

import numpy as np
import pytest

import misty
from benchmarks.autoklus import relative_error, simulated_blood
from misty._clustering.autoklus.merge import MergeGroups, modified_distance, murphy_distance
from misty._clustering.autoklus.method import last_state, sup_distance_seeds


def literal_seeds(X, count):
    seeds, threshold = [0], np.ptp(X, axis=0).max() / 2
    while True:
        for row, event in enumerate(X):
            if len(seeds) == count:
                return seeds
            if np.abs(X[seeds] - event).max(axis=1).min() >= threshold:
                seeds.append(row)
        threshold /= 2


@pytest.mark.parametrize(("channels", "count"), [(1, 9), (2, 40), (6, 75), (3, 1)])
def test_seeds_are_those_of_the_papers_passes(channels, count):
    X = np.random.default_rng(0).integers(256, size=(300, channels)).astype(np.float32)
    assert sup_distance_seeds(X, count).tolist() == literal_seeds(X, count)


def test_seeding_ends_when_the_distinct_events_run_out():
    assert sup_distance_seeds(np.float32([[0], [0], [1], [8], [1]]), 4).tolist() == [0, 3, 2]


def two_groups():
    """Means (0, 0) and (10, 4), SDs (√3, 1) and (2, 8)."""
    X = np.float32([[-1, 1], [-1, -1], [-1, 1], [3, -1], [8, -4], [12, 12]])
    return MergeGroups(X, np.array([0, 0, 0, 0, 1, 1]))


def test_the_modified_distance_takes_off_the_facing_spreads():
    # First channel: 10 − 3/√1 − 2/√1. In the second the spreads overlap, which counts as 0.
    assert modified_distance(two_groups(), 0)[1] == pytest.approx(5)
    assert modified_distance(two_groups(), 1)[0] == pytest.approx(5)


@pytest.mark.parametrize(
    ("within_sd", "both", "allowed"),
    [(4.9, False, False), (5.1, False, True), (5.1, True, False), (5.8, True, True)],
)
def test_murphys_rules_ask_for_one_or_both_clusters(within_sd, both, allowed):
    distance = murphy_distance(two_groups(), 0, within_sd=within_sd, both=both)[1]
    assert distance == pytest.approx(np.hypot(10, 4) if allowed else np.inf)


@pytest.mark.parametrize(("clusters", "state"), [(2, 2), (3, 1), (1, 3), (9, 1), (None, 3)])
def test_the_last_state_with_the_asked_number_of_large_clusters_is_taken(clusters, state):
    sizes = [[500, 484, 8, 8], [500, 484, 16], [984, 16], [1000]]
    states = (SimpleNamespace(sizes=np.array(s), group_of=np.array(i)) for i, s in enumerate(sizes))
    assert last_state(states, clusters) == state


def test_re_counts_only_misplaced_events_of_gates_over_one_percent():
    gates = np.repeat(["a", "b", "b", "b", "rare"], [100, 10, 44, 45, 1])
    assert relative_error(gates, np.repeat([1, 1, 2, 3, 1], [100, 10, 44, 45, 1])) == 5


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [{"clusters": 7}, {"clusters": 7, "precluster": 0.5}, {}])
def test_simulated_blood_has_an_re_under_one_percent(seed, options):
    X, truth = simulated_blood(seed)
    found = misty.cluster(X, method="autoklus", seeds=75, **options)
    assert relative_error(truth, found.labels) < 1
    assert (found.table["percent"] > 1).sum() == 7


@pytest.mark.parametrize("channels", [2, 10, 30])
def test_the_valley_stop_leaves_one_gaussian_whole(channels):
    X = np.random.default_rng(0).standard_normal((4000, channels))
    assert misty.cluster(X, method="autoklus").labels.max() == 1


def test_a_count_out_of_reach_is_reported():
    with pytest.warns(misty.InputWarning, match="is 5: the 7 asked for"):
        misty.cluster(simulated_blood(0)[0], method="autoklus", seeds=5, clusters=7)
