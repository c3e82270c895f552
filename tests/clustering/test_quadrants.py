import numpy as np
import pytest

from misty._clustering.quadrants import quadrants

CORNERS = np.array([(0, 0), (6, 0), (0, 6), (6, 6)])


def cells(sizes):
    truth = np.repeat(np.arange(4), sizes)
    return CORNERS[truth] + np.random.default_rng(0).normal(size=(len(truth), 2)), truth


@pytest.mark.parametrize(
    ("sizes", "labels"),
    [
        ([9000, 3000, 5000, 200], [1, 3, 2, 4]),
        ([9000, 5000, 3000, 0], [1, 2, 3, 0]),
        ([0, 3000, 5000, 0], [0, 2, 1, 0]),
        ([20_000, 0, 0, 0], [1, 0, 0, 0]),
    ],
)
def test_each_occupied_quadrant_is_a_cluster_numbered_by_size(sizes, labels):
    X, truth = cells(sizes)
    found, _ = quadrants(X.astype(np.float32))
    assert found.max() == max(labels)
    assert (found == np.array(labels)[truth]).mean() > 0.99


def test_the_score_falls_to_a_half_between_two_populations():
    X, _ = cells([5000, 5000, 0, 0])
    _, scores = quadrants(np.vstack([X, (0, 0), (3, 0)]))
    assert scores[-2] > 0.99
    assert scores[-1] == pytest.approx(0.5, abs=0.06)


def test_the_zeros_of_mass_cytometry_are_not_a_cluster_of_their_own():
    X, truth = cells([9000, 5000, 3000, 0])
    found, _ = quadrants(np.maximum(X, 0))
    assert (found == truth + 1).mean() > 0.97
