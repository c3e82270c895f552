"""The kernels on lanes beside plain NumPy, at sizes that fill no lane or tile evenly."""

import numpy as np
import pytest

from misty._numerics.kmeans.seeds import spread_seeds
from misty._numerics.labels import look_up, tally
from misty._numerics.mixture.groups import by_group, moments_of
from misty._numerics.mixture.student import assign, classify, mixture_of
from misty._numerics.outliers import within_reach
from misty._numerics.pca import principal_components

CHANNELS = [1, 3, 4, 9, 17, 38]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_labels_are_sorted_counted_and_looked_up_across_blocks(rng):
    labels, weights = rng.integers(300, size=150_001, dtype=np.int32) * 2, rng.random(150_001)
    assert np.array_equal(by_group(labels), np.argsort(labels, kind="stable"))
    assert np.array_equal(tally(labels), np.bincount(labels))
    assert tally(labels, weights) == pytest.approx(np.bincount(labels, weights))
    assert np.array_equal(look_up(weights, labels), weights[labels])


@pytest.mark.parametrize("channels", CHANNELS)
def test_a_groups_moments_owe_nothing_to_the_rows_beside_its_own(rng, channels):
    X = rng.gamma(2, size=(301, channels)).astype(np.float32)
    labels, weights = rng.integers(3, size=len(X)), rng.uniform(1, 5, len(X))
    X[labels == 2] = np.nan
    moments = moments_of(X, weights, labels)
    for group in (0, 1):
        own, weight = X[labels == group].astype(float), weights[labels == group]
        covariance = np.atleast_2d(np.cov(own.T, aweights=weight, bias=True))
        assert moments.mean[group] == pytest.approx(np.average(own, axis=0, weights=weight))
        assert moments.covariance[group] == pytest.approx(covariance)


@pytest.mark.parametrize("channels", CHANNELS)
def test_giving_up_on_far_densities_changes_no_label_or_confidence(rng, channels):
    count, freedom = 30, 5
    means = rng.normal(0, 3, (count, channels)) * rng.random((count, 1))
    roots = rng.normal(size=(count, channels, 3 * channels)) / np.sqrt(3 * channels)
    covariances, weights = roots @ roots.transpose(0, 2, 1), rng.uniform(1, 9, count)
    populations = rng.permutation(count) // 2
    X = means[rng.integers(count, size=2003)] + rng.normal(size=(2003, channels))
    mixture = mixture_of(weights, means, covariances, freedom, populations)
    labels, confidence = classify(X, mixture)

    offsets = X[:, None] - means
    squares = np.einsum("ikd,kde,ike->ik", offsets, np.linalg.inv(covariances), offsets)
    logs = np.log(weights) - np.linalg.slogdet(covariances)[1] / 2
    logs = logs - (freedom + channels) / 2 * np.log1p(squares / (freedom - 2))
    logs = np.column_stack([logs[:, populations == p].max(axis=1) for p in range(count // 2)])
    second, best = np.sort(logs)[:, -2:].T
    clear = best - second > 1e-3
    assert np.array_equal(labels[clear], logs.argmax(axis=1)[clear])
    assert confidence == pytest.approx(1 / (1 + np.exp(second - best)), abs=1e-4)
    assert np.array_equal(assign(X, mixture), labels)


@pytest.mark.parametrize("channels", CHANNELS)
def test_components_are_those_of_the_used_events(rng, channels):
    X = (rng.normal(size=(70_003, channels)) * 0.7 ** np.arange(channels) + 9).astype(np.float32)
    used = rng.random(len(X)) < 0.9
    X[~used] *= 50
    points, _ = principal_components(X, 3, used)
    centred = X[used] - X[used].mean(axis=0, dtype=float)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :3]
    assert np.allclose(abs(points[used]), abs(centred @ axes), atol=1e-3)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("channels", CHANNELS)
def test_strays_are_found_wherever_they_lie(rng, channels, order):
    X = np.array(rng.normal(size=(140_005, channels)), np.float32, order=order)
    strays = [0, 15, 16, 131_071, 131_072, len(X) - 1]
    X[strays, rng.integers(channels, size=len(strays))] = [30, -30, 1e30, -30, 30, -1e30]
    assert np.flatnonzero(~within_reach(X)).tolist() == strays


def test_seeds_go_to_each_of_several_far_groups(rng):
    group = rng.integers(7, size=203)
    X = 1000 * np.eye(7)[group] + rng.normal(size=(len(group), 7))
    assert sorted(group[spread_seeds(X, rng.random(7))]) == list(range(7))
