import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from misty._cohort.summaries.micros import draws, histograms, outline
from misty._cohort.summaries.summary import summarise
from misty._numerics.histograms import fitted_edges, fraction_above, medians, rebin
from misty._numerics.threads import limit_threads


def summary_of(X, labels=None):
    X = np.array(X, np.float32).reshape(len(X), -1)
    labels = np.ones(len(X), np.int32) if labels is None else labels
    micro, columns = summarise(X, X[:, :0], labels, seed=0)
    return micro, pa.table(columns)


def histogram_of(x):
    counts, edges = histograms(summary_of(x)[1], np.arange(1))
    return counts.sum(axis=0, keepdims=True), edges


@pytest.fixture(scope="module")
def sample():
    rng = np.random.default_rng(0)
    labels = rng.choice(4, 70_000, p=[0.1, 0.7, 0.1995, 0.0005])
    X = (rng.normal(size=(len(labels), 3)) + 5 * labels[:, None]).astype(np.float32)
    return X, labels, *summary_of(X, labels)


def test_micro_clusters_are_a_few_hundred_and_nest_in_the_clusters(sample):
    _, labels, micro, table = sample
    assert 200 <= len(table) <= 500
    assert np.array_equal(table["cluster"].to_numpy()[micro - 1], labels)
    assert np.array_equal(table["events"], np.bincount(micro)[1:])


def test_a_clusters_centre_and_spread_come_back_from_the_summary(sample):
    X, labels, _, table = sample
    clusters = outline(table, np.array([2, 0]), 2).clusters
    members = [X[labels == k][:, [2, 0]].astype(float) for k in (1, 2, 3)]
    np.testing.assert_allclose(clusters.centre, [x.mean(axis=0) for x in members], atol=1e-4)
    np.testing.assert_allclose(clusters.spread, [x.std(axis=0) for x in members], atol=1e-4)


def test_drawn_events_are_distinct_events_of_their_micro_cluster(sample):
    X, _, micro, table = sample
    for row, drawn in enumerate(draws(table, np.arange(3), np.arange(len(table)))):
        own, drawn = set(map(bytes, X[micro == row + 1])), list(map(bytes, drawn))
        assert len(set(drawn)) == min(len(own), 12)
        assert own >= set(drawn)


def test_the_summary_is_the_same_on_any_number_of_threads(sample):
    with limit_threads(1):
        one = summary_of(*sample[:2])[1]
    with limit_threads(3):
        assert summary_of(*sample[:2])[1].equals(one)


def test_a_median_and_a_thin_tail_are_read_from_the_histograms_despite_an_outlier():
    rng = np.random.default_rng(1)
    x = np.r_[1e30, rng.normal(1, 0.2, 19_800), rng.uniform(1.5, 4, 200)]
    counts, edges = histogram_of(x)
    assert medians(counts, edges).item() == pytest.approx(np.median(x), abs=0.002)
    above = fraction_above(counts, edges, np.array([2.0])).item()
    assert above == pytest.approx(np.mean(x > 2), rel=0.03)


def test_a_pile_at_zero_keeps_a_median_of_exactly_zero_when_samples_are_added_up():
    x = np.random.default_rng(2).normal(-0.5, 1, (2, 3000)).clip(0)
    counts, edges = histogram_of(x[0])
    onto = fitted_edges(x[1][:, None], 256)
    assert medians(counts, edges).item() == 0
    assert medians(rebin(counts, edges, onto), onto).item() == 0
    assert fraction_above(counts, edges, np.zeros(1)).item() == pytest.approx(np.mean(x[0] > 0))


@given(st.lists(st.sampled_from([0, 1, 2]) | st.floats(-1e6, 1e6, width=32), min_size=1))
def test_any_values_are_all_counted_and_have_a_median_among_them(values):
    counts, edges = histogram_of(values)
    assert counts.sum() == len(values)
    assert min(values) <= medians(counts, edges).item() <= max(values)
    moved = rebin(counts, edges, fitted_edges(np.array([[-1.0], [1], [1], [5]]), 8))
    assert moved.sum() == pytest.approx(len(values))
    assert moved.min() > -1e-9
