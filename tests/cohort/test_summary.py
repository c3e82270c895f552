import numpy as np
import pyarrow as pa
import pytest

from misty._cohort.summaries.micros import draws, even_events, outline
from misty._cohort.summaries.summary import summarise
from misty._numerics.histograms import fitted_edges, medians
from misty._numerics.threads import limit_threads


def summary_of(X, labels=None):
    X = np.array(X, np.float32).reshape(len(X), -1)
    labels = np.ones(len(X), np.int32) if labels is None else labels
    micro, columns = summarise(X, X[:, :0], labels, seed=0)
    return micro, pa.table(columns)


def histogram_of(x):
    values = np.array(x, np.float32)[:, None]
    edges = fitted_edges(values, 64)
    return np.histogram(values, edges[0])[0][None, None], edges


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


def test_a_median_is_read_from_a_histogram_despite_an_outlier():
    rng = np.random.default_rng(1)
    x = np.r_[1e30, rng.normal(1, 0.2, 19_800), rng.uniform(1.5, 4, 200)]
    counts, edges = histogram_of(x)
    assert medians(counts, edges).item() == pytest.approx(np.median(x), abs=0.002)


def test_a_pile_at_zero_or_at_the_lowest_value_is_a_floor():
    x = np.random.default_rng(2).normal(-0.5, 1, 3000)
    table = summary_of(np.column_stack([x.clip(0), x.clip(-1), x]))[1]
    np.testing.assert_equal(outline(table, np.arange(3), 3).clusters.floor, [[0, -1, np.nan]])


def test_the_even_draw_does_not_depend_on_the_clusters(sample):
    X, _, _, table = sample
    drawn = even_events(table, np.arange(3))
    assert len(drawn) == 20_000
    assert np.array_equal(drawn, even_events(summary_of(X)[1], np.arange(3)))
