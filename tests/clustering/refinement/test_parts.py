import numpy as np
import pytest
from scipy import stats

from benchmarks.scoring import adjusted_rand, f_scores
from misty._clustering.refinement import valleys
from misty._clustering.refinement.cells import cut_cells, cut_each
from misty._clustering.refinement.consensus import consensus
from misty._clustering.refinement.draw import draw
from misty._clustering.refinement.records import WeightedEvents
from misty._clustering.refinement.settings import DEFAULTS
from misty._numerics.mixture.groups import moments_of
from misty._numerics.mixture.moments import Moments
from misty._numerics.mixture.student import classify, fit_mixture
from misty._numerics.ties import untie


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("gap", "apart"), [(0, False), (2, False), (5, True)])
def test_halves_stay_apart_only_across_a_valley(rng, gap, apart):
    X = rng.normal(size=(4000, 3)).astype(np.float32)
    X[::2, 0] += gap
    groups = valleys.Groups.of(X, (X[:, 0] > gap / 2).astype(int), np.ones(len(X)))
    assert valleys.join_unless_apart(groups, 0, 1) != apart


def test_a_gap_that_a_third_group_fills_is_no_valley(rng):
    X = rng.random((6000, 2), np.float32)
    labels = np.digitize(X[:, 0], [0.45, 0.55])
    assert valleys.join_unless_apart(valleys.Groups.of(X, labels, np.ones(len(X))), 0, 2)
    X, labels = X[labels != 1], labels[labels != 1] // 2
    assert not valleys.join_unless_apart(valleys.Groups.of(X, labels, np.ones(len(X))), 0, 1)


def test_joined_groups_have_the_moments_of_all_their_events(rng):
    X, weights = rng.gamma(2, size=(500, 3)).astype(np.float32), rng.uniform(1, 5, 500)
    groups = valleys.Groups.of(X, (X[:, 0] > 2).astype(int), weights)
    assert valleys.join_unless_apart(groups, 0, 1)
    assert groups.moments.mean[0] == pytest.approx(np.average(X, axis=0, weights=weights))
    assert groups.moments.covariance[0] == pytest.approx(np.cov(X.T, aweights=weights, bias=True))


@pytest.mark.parametrize("channels", [1, 4, 7])
def test_events_go_to_the_likeliest_student_t_density(rng, channels):
    roots = rng.normal(size=(3, channels, 2 * channels))
    covariances, means = roots @ roots.transpose(0, 2, 1), rng.normal(0, 2, (3, channels))
    moments = Moments(np.full(3, 10**12), np.array([1.0, 2, 5]), means, covariances)
    X = rng.normal(0, 3, (101, channels))
    labels, confidence = classify(X, fit_mixture(moments, np.zeros(channels), 5, np.arange(3)))
    densities = moments.weight * np.transpose(
        [
            stats.multivariate_t(m, c * 3 / 5, df=5).pdf(X)
            for m, c in zip(means, covariances, strict=True)
        ]
    )
    _, second, first = np.sort(densities).T
    assert np.array_equal(labels, densities.argmax(axis=1))
    assert confidence == pytest.approx(first / (first + second), abs=1e-4)


def test_a_weighted_draw_keeps_the_samples_size_and_mean(rng):
    X, weights = rng.gamma(2, size=(100_000, 3)).astype(np.float32), rng.uniform(1, 3, 100_000)
    drawn = draw(WeightedEvents(X, weights, np.zeros(len(X), np.int32)), 10_000, rng)
    assert len(drawn.X) == pytest.approx(10_000, rel=0.05)
    whole = moments_of(drawn.X, drawn.weights, np.zeros(len(drawn.X), int))
    assert whole.weight[0] == pytest.approx(weights.sum(), rel=0.04)
    assert whole.mean[0] == pytest.approx([2, 2, 2], rel=0.04)


def test_the_consensus_follows_the_majority():
    verdicts = [[0, 0, 1, 1], [1, 1, 0, 0], [0, 1, 2, 2], [0, 0, 0, 0], [2, 2, 0, 1]]
    labels = consensus([np.repeat(run, 10) for run in verdicts], np.ones(40), 0.5)
    assert adjusted_rand(np.repeat([0, 1], 20), labels) == 1


def test_rounded_values_are_spread_over_their_step_and_others_are_left(rng):
    X = np.column_stack([rng.normal(50, 8, 5000) // 4 * 4, rng.normal(size=5000)]).astype("f")
    moved = untie(X, np.ones(len(X)), rng) - X
    assert stats.kstest(moved[:, 0], stats.uniform(-2, 4).cdf).pvalue > 0.01
    assert not moved[:, 1].any()


def test_the_scores_match_a_hand_calculation():
    # One cluster holds gates of 3 and 1 events: they match it by 6/7 and 2/5. -1 is ungated.
    scores = f_scores(np.array([0, 0, 0, 1, -1]), np.array([1, 1, 1, 1, 1]))
    assert scores == pytest.approx(((3 * 6 / 7 + 2 / 5) / 4, 6 / 7 / 2))
    assert adjusted_rand(np.array([0, 0, 1, 1]), np.array([0, 0, 1, 2])) == pytest.approx(4 / 7)


def test_runs_of_rows_are_cut_as_each_would_be_alone(rng):
    X = rng.normal(size=(700, 5)).astype(np.float32)
    events = WeightedEvents(X, rng.uniform(1, 3, len(X)), rng.integers(4, size=len(X)))
    _, cells = cut_each(events, [0, 301, 320, 700], [7, 1, 3], np.random.default_rng(1))
    again = np.random.default_rng(1)
    first = cut_cells(events.take(np.arange(301)), 7, again)[1]
    last = cut_cells(events.take(np.arange(320, 700)), 3, again)[1]
    assert cells.tolist() == [*first, *[7] * 19, *(8 + last)]


def test_groups_merge_only_within_their_run(rng):
    X = rng.normal(size=(4000, 2)).astype(np.float32)
    groups = valleys.Groups.of(X, np.arange(len(X)) % 5, np.ones(len(X)))
    assert valleys.merge_each(groups, [0, 2, 3, 5], DEFAULTS.rules).tolist() == [0, 0, 1, 2, 2]
