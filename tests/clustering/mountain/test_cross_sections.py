import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from misty._clustering.mountain.knuth import Histogram
from misty._clustering.mountain.peaks import find_peaks
from tests.clustering.mountain import oracle

MOST_BINS = {1: 40, 2: 12, 3: 7, 4: 5, 5: 4}


def sweep(counts):
    """Return the peaks and basins of a dense histogram's bins, and the summits."""
    counts = np.asarray(counts, np.int32)
    occupied = np.flatnonzero(counts)
    corner = np.zeros(counts.ndim)
    histogram = Histogram(len(counts), corner, corner + 1, occupied, counts.flat[occupied])
    positions = np.repeat(np.arange(len(occupied), dtype=np.int32), histogram.counts)
    mountain = find_peaks(histogram, positions)
    peaks, basins = np.zeros((2, *counts.shape), int)
    peaks.flat[occupied[positions]] = mountain.peaks
    basins.flat[occupied[positions]] = mountain.basins
    return peaks, basins, mountain.summits


def random_histogram(axes, seed):
    """Hills with counting noise, holes, and often so few distinct counts that plateaus abound."""
    rng = np.random.default_rng(seed)
    bins = rng.integers(3, MOST_BINS[axes] + 1)
    places = np.indices((bins,) * axes).T
    density = np.full(places.shape[:-1], rng.choice([0.0, 1, 9]))
    for _ in range(rng.integers(1, 7)):
        distance = ((places - rng.integers(bins, size=axes)) ** 2).sum(axis=-1)
        hill = rng.uniform(10, 70) * np.exp(-distance / rng.uniform(0.5, 3))
        density = np.maximum(density, hill)
    step = rng.choice([1, 1, 4, 12])
    counts = (
        rng.poisson(density) // step * step * (rng.random(density.shape) > rng.choice([0, 0.3]))
    )
    counts.flat[0] += 1
    return counts


def assert_equals_oracle(counts):
    peaks, basins, summits = sweep(counts)
    expected = oracle.cross_sections(counts)
    tops = [np.unravel_index(top, counts.shape) for top in summits.bin]
    assert set(tops) == set(expected)
    for row, top in enumerate(tops):
        height, saddle, section = expected[top]
        assert (summits.height[row], summits.saddle[row]) == (height, saddle)
        assert summits.bins[row] == section.sum()
        np.testing.assert_array_equal(peaks == row + 1, section)
        assert (basins[section] == row + 1).all()
    return len(tops)


@pytest.mark.parametrize("axes", MOST_BINS)
def test_the_sweep_equals_the_level_by_level_method_on_hills(axes):
    found = [assert_equals_oracle(random_histogram(axes, seed)) for seed in range(40)]
    assert sum(count > 1 for count in found) >= 5


@given(st.data(), st.sampled_from([(1, 14), (2, 5), (3, 3), (4, 3)]))
def test_the_sweep_equals_the_level_by_level_method_on_ties_and_plateaus(data, shape):
    axes, bins = shape
    heights = st.sampled_from([0, 0, 1, 9, 10, 11, 20, 30, 45])
    counts = data.draw(st.lists(heights, min_size=bins**axes, max_size=bins**axes).filter(any))
    assert_equals_oracle(np.reshape(counts, (bins,) * axes))


def test_two_major_peaks_keep_their_last_sections_before_they_touch():
    peaks, basins, summits = sweep([5, 60, 100, 60, 20, 50, 80, 50, 5])
    assert peaks.tolist() == [0, 1, 1, 1, 0, 2, 2, 2, 0]
    assert basins.tolist() == [1, 1, 1, 1, 1, 2, 2, 2, 2]
    assert summits.reliability.tolist() == [0.8, 0.75]
    assert summits.joins.tolist() == [2, 1]


@pytest.mark.parametrize(("height", "clusters"), [(69, 1), (73, 2)])
def test_a_bump_within_counting_noise_is_not_a_cluster(height, clusters):
    # 69 − 50 < 2·sqrt(56.3 + 56.3) = 21.2, and 73 − 50 > 2·sqrt(57.7 + 57.7) = 21.5.
    assert sweep([100, 200, 100, 50, 50, height, 50])[0].max() == clusters


def test_an_island_under_ten_events_a_bin_is_noise():
    peaks, basins, _ = sweep([0, 30, 0, 0, 29, 0])
    assert peaks.tolist() == basins.tolist() == [0, 1, 0, 0, 0, 0]


def test_bins_that_touch_at_a_corner_are_joined():
    assert sweep(np.diag([90, 90, 90]))[0].tolist() == np.eye(3).tolist()


def test_a_dropped_peak_drains_over_its_higher_saddle():
    _, basins, _ = sweep([200, 100, 12, 20, 15, 100, 300])
    assert basins.tolist() == [2, 2, 2, 1, 1, 1, 1]


def test_the_tree_records_where_two_merged_groups_meet():
    _, _, summits = sweep([900, 300, 800, 20, 700, 200, 600])
    assert summits.joins.tolist() == [2, 1, 4, 3]
    assert summits.parent.tolist() == [0, 1, 1, 3]
    assert summits.level.tolist() == [0, 300, 20, 200]
