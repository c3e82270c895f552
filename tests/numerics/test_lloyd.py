import numpy as np
import pytest
from scipy.spatial.distance import cdist

from misty._numerics.kmeans.lloyd import lloyd
from misty._numerics.kmeans.nearest import nearest
from misty._numerics.threads import limit_threads


@pytest.mark.parametrize(("n", "channels", "k"), [(1, 1, 1), (15, 2, 3), (16, 7, 4), (999, 33, 41)])
def test_nearest_agrees_with_all_pairwise_distances(n, channels, k):
    rng = np.random.default_rng(0)
    X, centres = (rng.normal(size=(rows, channels)).astype(np.float32) for rows in (n, k))
    index, square = nearest(X, centres)
    expected = cdist(X, centres, "sqeuclidean")
    assert np.array_equal(index, expected.argmin(axis=1))
    assert square == pytest.approx(expected.min(axis=1), rel=1e-5)


def test_nearest_is_exact_far_from_the_origin():
    index, square = nearest(np.array([[1e6], [1e6 + 3]]), np.array([[1e6 + 1], [1e6 + 2]]))
    assert (index.tolist(), square.tolist()) == ([0, 1], [1, 1])


def test_the_first_of_equal_centres_wins():
    assert nearest(np.zeros((1, 2)), np.array([[9, 9], *[[1, 1]] * 6]))[0].tolist() == [1]


def test_centres_end_at_weighted_means_and_an_empty_one_stays():
    X, weights = np.array([[0], [4], [20], [22]]), np.array([3, 1, 1, 1])
    centres, index = lloyd(X, np.array([[0], [5], [99]]), weights=weights, stop=0, max_passes=9)
    assert (centres.ravel().tolist(), index.tolist()) == ([1, 21, 99], [0, 0, 1, 1])


def test_centres_do_not_depend_on_the_threads():
    X = np.random.default_rng(0).normal(size=(140_000, 3))
    with limit_threads(1):
        alone = lloyd(X, X[:5], stop=0, max_passes=3)
    with limit_threads(3):
        shared = lloyd(X, X[:5], stop=0, max_passes=3)
    assert all(map(np.array_equal, alone, shared))


def test_a_centre_with_a_gap_hides_no_other():
    assert nearest(np.zeros((1, 2)), np.array([[np.nan, 0], [1, 1], [9, 9]]))[0].tolist() == [1]
