import numpy as np
import pandas as pd
import pytest

from benchmarks.held_out import chosen_without
from benchmarks.shapes import BLOBS
from misty._clustering.refinement.records import WeightedEvents
from misty._clustering.refinement.settings import DEFAULTS
from misty._clustering.refinement.subsets import split_subsets
from misty._clustering.refinement.valleys import survey_channels

ROWS = 6000


def sizes_after_splitting(group, beside=10):
    """Split a group that has a second one far off in the first channel. Return its parts' sizes."""
    other = np.random.default_rng(1).normal(size=group.shape)
    other[:, 0] += beside
    X, weights = np.r_[group, other].astype(np.float32), np.ones(2 * len(group))
    events = WeightedEvents(X, weights, np.zeros(len(X), np.int32))
    labels = np.repeat(np.arange(2, dtype=np.int32), len(group))
    channels = survey_channels(X, weights, DEFAULTS.rules)
    parts = split_subsets(events, labels, np.array([0]), channels, DEFAULTS.rules)
    assert (parts[len(group) :] == 1).all()
    return sorted(np.unique_counts(parts[: len(group)]).counts.tolist())


def with_subset(channels, size, marker=0):
    X = np.random.default_rng(0).normal(size=(ROWS, channels))
    X[:size, marker] += 4.5
    return X


def test_a_subset_that_one_marker_shows_is_split_off():
    assert sizes_after_splitting(with_subset(4, 400)) == pytest.approx([400, 5600], abs=40)


def test_among_many_markers_one_alone_must_differ_more():
    assert sizes_after_splitting(with_subset(40, 400)) == [ROWS]


def test_a_channel_that_tells_no_groups_apart_makes_no_subset():
    assert sizes_after_splitting(with_subset(4, 400, marker=1)) == [ROWS]


@pytest.mark.parametrize("name", ["Gaussian", "gamma", "box"])
def test_one_population_beside_another_stays_whole(name):
    assert sizes_after_splitting(BLOBS[name](np.random.default_rng(0), ROWS, 3), 15) == [ROWS]


def test_a_set_has_no_say_in_the_constants_that_it_is_scored_with():
    merit = pd.DataFrame({"a": [0.5, 0.9], "b": [0.6, 0.5], "c": [0.6, 0.5]}, ["plain", "fitted"])
    assert chosen_without(merit) == {"a": "plain", "b": "fitted", "c": "fitted"}
