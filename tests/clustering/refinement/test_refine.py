import numpy as np
import pytest

import misty
from benchmarks.scoring import adjusted_rand, f_scores, load_samples
from benchmarks.shapes import BLOBS, PAIRS
from misty._clustering.refinement.refine import refine
from misty._numerics.threads import limit_threads


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def blobs(rng, centres, each=1000):
    which = np.repeat(np.arange(len(centres)), each)
    X = np.array(centres, float)[which]
    return (X + rng.normal(size=X.shape)).astype(np.float32), which


def without_peaks(X, **options):
    return refine(X, np.zeros(len(X), np.int32), **options)


@pytest.mark.parametrize("name", BLOBS)
@pytest.mark.parametrize(("events", "channels"), [(1000, 2), (1000, 10), (1000, 30), (30_000, 2)])
def test_one_blob_is_one_cluster(rng, name, events, channels):
    assert misty.cluster(BLOBS[name](rng, events, channels)).labels.max() == 1


def test_a_strongly_bent_gaussian_keeps_its_arms(rng):
    X = rng.normal(size=(20_000, 10)) * [190, 20, *[120] * 8]
    X[:, 1] += 0.004 * X[:, 0] ** 2
    assert misty.cluster(X).labels.max() == 1


def test_channels_that_are_nine_tenths_zero_make_no_clusters(rng):
    assert misty.cluster((rng.normal(size=(10_000, 10)) - 1.3).clip(0)).labels.max() == 1


def test_a_spike_at_zero_stays_apart_from_a_bright_population(rng):
    X = rng.normal(3, 0.7, (5000, 2))
    X[500:, 0] = 0
    assert np.bincount(misty.cluster(X).labels) == pytest.approx([0, 4500, 500], abs=5)


@pytest.mark.parametrize("name", PAIRS)
@pytest.mark.parametrize("noise_channels", [0, 6])
def test_curved_populations_stay_whole(rng, name, noise_channels):
    X, which = PAIRS[name](rng, 6000)
    labels = misty.cluster(np.hstack([X, rng.normal(0, 0.07, (6000, noise_channels))])).labels
    assert labels.max() == 2
    assert adjusted_rand(which, labels) > 0.97


def test_two_long_populations_in_line_are_not_taken_for_one_strand(rng):
    X, _ = blobs(rng, [[0, 0], [4.5, 0]], 3000)
    assert misty.cluster(X * [3, 1]).labels.max() == 2


def test_200_events_among_a_million_are_their_own_cluster(rng):
    X = rng.standard_normal((1_000_000, 20), np.float32)
    X[:200, :2] += 8
    assert np.array_equal(np.flatnonzero(misty.cluster(X).labels == 2), np.arange(200))


def test_repeating_every_row_changes_nothing(rng):
    X, which = blobs(rng, [[0, 0, 0], [10, 0, 0]], 25)
    assert adjusted_rand(np.repeat(which, 40), misty.cluster(np.repeat(X, 40, axis=0)).labels) == 1


def test_two_points_repeated_are_two_clusters():
    labels = misty.cluster(np.repeat([[0, 0], [10, 10]], [300, 200], axis=0)).labels
    assert labels.tolist() == [1] * 300 + [2] * 200


def test_a_channel_in_other_units_does_not_hide_the_others(rng):
    X, which = blobs(rng, [[0, 0, 0], [8, 0, 0], [0, 8, 0]])
    assert adjusted_rand(which, misty.cluster(X * [1, 1, 50_000]).labels) > 0.99


def test_separation_is_the_distance_in_sd_to_the_nearest_cluster(rng):
    X, _ = blobs(rng, [[0, 0], [6, 0], [6, 10]], [3000, 2000, 1000])
    found = without_peaks(X)
    assert found.neighbour.tolist() == [2, 1, 2]
    assert found.separation == pytest.approx([6, 6, 10], rel=0.04)


def test_confidence_falls_to_a_half_midway(rng):
    X, _ = blobs(rng, [[0, 0], [6, 0]], 5000)
    X[:2] = [[3, 0], [0, 0]]
    assert without_peaks(X).confidence[:2] == pytest.approx([0.5, 1], abs=0.05)


def test_weights_order_the_clusters_and_are_no_evidence_of_valleys(rng):
    X, which = blobs(rng, [[0, 0, 0], [9, 0, 0]], [30_000, 1000])
    weights = rng.lognormal(size=len(X)) * np.where(which, 1e6, 1e3)
    assert np.mean(without_peaks(X, weights=weights).labels == 2 - which) > 0.999


def test_less_detail_joins_near_populations_first(rng):
    X, which = blobs(rng, [[0, 0], [5, 0], [0, 30], [5, 30]])
    assert without_peaks(X).labels.max() == 4
    assert adjusted_rand(which // 2, without_peaks(X, detail=0.5).labels) == 1


def test_more_detail_parts_overlapping_populations(rng):
    X, _ = blobs(rng, [[0, 0, 0, 0], [1.4, 1.4, 1.4, 1.4]], 8000)
    assert [without_peaks(X, detail=detail).labels.max() for detail in (1, 3)] == [1, 2]


@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_a_given_count_is_met(rng, count):
    X, _ = blobs(rng, [[0, 0], [7, 0], [0, 30]])
    assert set(without_peaks(X, clusters=count).labels) == set(range(1, count + 1))


def test_the_threads_change_nothing(rng):
    X, _ = blobs(rng, rng.uniform(0, 7, (6, 4)), 12_000)
    with limit_threads(1):
        alone = without_peaks(X)
    with limit_threads(3):
        shared = without_peaks(X)
    assert all(map(np.array_equal, alone, shared))


def test_shuffled_rows_and_another_seed_give_nearly_the_same(shared, rng):
    (sample,) = load_samples(shared / "labelled", ["flowsom_68983"])
    order = rng.permutation(len(sample.events))
    shuffled = misty.cluster(sample.events[order], seed=1).labels
    assert adjusted_rand(misty.cluster(sample.events).labels[order], shuffled) > 0.95


def test_each_of_the_20_barcodes_has_its_own_cluster(shared):
    (sample,) = load_samples(shared / "labelled", ["barcode"])
    labels = misty.cluster(sample.events).labels
    assert len({np.bincount(labels[sample.gates == gate]).argmax() for gate in range(20)}) == 20


@pytest.mark.parametrize(
    ("name", "flowsoms_f1"), [("flowsom_68983", 0.797), ("samusik01_10k", 0.638)]
)
def test_gates_are_found_better_than_by_flowsom_told_their_count(shared, name, flowsoms_f1):
    (sample,) = load_samples(shared / "labelled", [name])
    assert f_scores(sample.gates, misty.cluster(sample.events).labels)[1] > flowsoms_f1
