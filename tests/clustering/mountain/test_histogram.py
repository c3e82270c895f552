import numpy as np
import pytest

from misty._clustering.mountain import knuth
from misty._clustering.mountain.knuth import knuth_histogram
from misty._clustering.mountain.method import misty_mountain, project_events
from misty._numerics.outliers import within_reach
from misty._numerics.units import unit_scales
from misty._simulate.paper import distorted_gaussians
from tests.clustering.mountain import oracle


def normal(events, channels, seed=0):
    return np.random.default_rng(seed).standard_normal((events, channels), np.float32)


def two_blobs(events, channels):
    X = normal(events, channels)
    X[: events // 3] += 9
    return X


@pytest.mark.parametrize(("channels", "most"), [(1, 120), (2, 60), (3, 25), (4, 11), (5, 7)])
def test_the_grid_has_the_highest_knuth_posterior_and_numpys_counts(channels, most):
    X = two_blobs(5000, channels)
    histogram = knuth_histogram(X)
    assert histogram.bins == max(range(1, most + 1), key=lambda n: oracle.knuth_posterior(X, n))
    counts, _ = np.histogramdd(X.astype(float), histogram.bins)
    np.testing.assert_array_equal(histogram.occupied, np.flatnonzero(counts))
    np.testing.assert_array_equal(histogram.counts, counts[counts > 0])
    np.testing.assert_array_equal(np.bincount(histogram.positions(X)), histogram.counts)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("channels", "populations"), [(2, 4), (3, 5), (10, 8)])
def test_the_short_search_finds_the_clusters_of_trying_every_n(
    monkeypatch, channels, populations, seed
):
    X, _ = distorted_gaussians(100_000, channels, populations, bend=0.002, apart=3, seed=seed)
    monkeypatch.setattr(knuth, "FULL_SEARCH_EVENTS", 0)
    short = misty_mountain(X)
    monkeypatch.setattr(knuth, "FULL_SEARCH_EVENTS", np.inf)
    full = misty_mountain(X)
    shared = np.zeros((full.peaks.max() + 1, short.peaks.max() + 1))
    np.add.at(shared, (full.peaks, short.peaks), 1)
    # Each cluster of one search overlaps exactly one cluster of the other.
    large = shared[1:, 1:] > 100
    assert large.sum() == large.any(axis=0).sum() == large.any(axis=1).sum() >= populations


def test_max_bins_bounds_the_search():
    assert knuth_histogram(two_blobs(5000, 2), max_bins=6).bins <= 6


@pytest.mark.parametrize("channels", [1, 2, 4])
@pytest.mark.parametrize(
    "rounded",
    [
        lambda X: np.round(X * 2),
        lambda X: np.round(X * 30) * 4,
        lambda X: np.arcsinh(np.round(X * 3 + 12) / 5),
    ],
)
def test_rounding_makes_no_peaks(channels, rounded):
    assert misty_mountain(rounded(normal(50_000, channels))).peaks.max() == 1


def test_rounded_events_get_the_same_peaks_in_any_order():
    X = np.round(two_blobs(5000, 2))
    order = np.random.default_rng(1).permutation(len(X))
    np.testing.assert_array_equal(misty_mountain(X).peaks[order], misty_mountain(X[order]).peaks)


def test_a_spike_at_zero_does_not_thin_out_the_other_population():
    X = two_blobs(6000, 2).clip(0)
    assert np.mean(misty_mountain(X).peaks[:2000] > 0) > 0.9


@pytest.mark.parametrize("channels", [2, 12])
@pytest.mark.parametrize("size", [60, 1e6, 3e38])
def test_a_few_huge_outliers_change_no_other_events_peak(channels, size):
    X = two_blobs(5000, channels)
    outliers = np.sign(normal(8, channels, seed=1)) * np.float32(size)
    peaks = misty_mountain(np.vstack([outliers, X])).peaks
    assert not peaks[:8].any()
    np.testing.assert_array_equal(peaks[8:], misty_mountain(X).peaks)


def test_a_rare_distant_population_is_no_outlier():
    X = normal(50_000, 2)
    X[:200] += 30
    assert within_reach(X).all()


def test_a_marker_that_is_nearly_always_zero_has_no_outliers_and_keeps_its_scale():
    X = normal(10_000, 4)
    X[:, 0] = np.r_[np.full(20, 4), X[20:500, 0] / 100, np.zeros(9500)]
    assert within_reach(X).all()
    assert (unit_scales(X) == 1).all()


def test_only_channels_in_other_units_are_rescaled():
    X = normal(5000, 5) * np.float32([1, 0.3, 3, 50_000, 0.001])
    np.testing.assert_allclose(unit_scales(X), [1, 1, 1, 1 / 50_000, 1000], rtol=0.1)


@pytest.mark.parametrize("channels", [6, 7, 31])
def test_components_are_those_of_a_singular_value_decomposition(channels):
    X = normal(70_000, channels) * np.linspace(1, 3, channels, dtype=np.float32) + 1000
    centred = X - X.mean(axis=0, dtype=float)
    _, values, axes = np.linalg.svd(centred, full_matrices=False)
    projection = project_events(X, 5)
    np.testing.assert_allclose(abs(projection.points), abs(centred @ axes[:5].T), atol=2e-3)
    assert projection.explained == pytest.approx((values[:5] ** 2).sum() / (values**2).sum(), 1e-4)


def test_axes_without_variance_are_left_out():
    X = two_blobs(2000, 2)
    assert project_events(np.tile(X, 4), 5).points.shape == (2000, 2)
    assert project_events(np.c_[X[:, :1], X[:, :1] * 0, X[:, 1:]], 5).channels.tolist() == [0, 2]
