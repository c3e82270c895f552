import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

import misty
from misty._simulate.paper import distorted_gaussians

WAYS = [{"refine": False}, {}, {"method": "autoklus"}]
every_way = pytest.mark.parametrize("way", WAYS, ids=["published", "refined", "autoklus"])


def blobs(channels=3, sizes=(1500, 1000, 500)):
    truth = np.repeat(np.arange(1, len(sizes) + 1), sizes)
    X = np.random.default_rng(0).standard_normal((len(truth), channels), np.float32)
    return X + 12 * truth[:, None].astype(np.float32), truth


def assert_recovers(labels, truth):
    assert np.mean(labels[: len(truth)] == truth) > 0.97


def assert_one_cluster_each(labels, truth):
    shared = pd.crosstab(labels, truth).drop(index=0, errors="ignore")
    assert sorted(shared.idxmax(axis=1)) == sorted(set(truth))
    assert shared.max(axis=1).sum() > 0.98 * shared.to_numpy().sum()


def test_the_papers_million_2d_events_give_four_clusters():
    X, truth = distorted_gaussians(1_000_000, 2, 4, bend=0.002, apart=2)
    assert_one_cluster_each(misty.cluster(X, refine=False).labels, truth)


def test_the_papers_10d_events_give_eight_clusters():
    X, truth = distorted_gaussians(300_000, 10, 8, bend=0.004, apart=3)
    assert_one_cluster_each(misty.cluster(X, refine=False).labels, truth)


def test_the_published_method_finds_at_least_18_of_the_20_barcodes(shared):
    events = pd.read_parquet(shared / "labelled/barcode/barcode.parquet")
    labels = misty.cluster(events[["Pacific.blue", "APC"]], refine=False).labels
    gated = events["label"].fillna("") != ""
    counts = pd.crosstab(events["label"][gated], labels[gated])
    purity = (counts / counts.sum()).drop(columns=0)
    assert (purity.max(axis=1) > 0.8).sum() >= 18


@every_way
def test_the_table_describes_the_labels(way):
    X, truth = blobs()
    frame = pd.DataFrame(X, columns=["CD3", "CD4", "saddle"])
    found = misty.cluster(frame, **way)
    assert_recovers(found.labels, truth)
    groups = frame[found.labels > 0].groupby(found.labels[found.labels > 0])
    table = found.table.set_index("cluster")
    assert table["events"].tolist() == groups.size().tolist()
    np.testing.assert_allclose(table["percent"], groups.size() / 30)
    np.testing.assert_allclose(table[["CD3", "CD4", "saddle_"]], groups.mean(), rtol=1e-5)
    assert (table["peak_height"] > table["saddle"]).all()
    np.testing.assert_allclose(table["reliability"], 1 - table["saddle"] / table["peak_height"])
    assert found.confidence.min() >= 0
    assert 0.9 < found.confidence.max() <= 1


@pytest.mark.parametrize("way", WAYS[1:])
def test_the_table_names_each_clusters_neighbour(way):
    X, truth = blobs()
    X[truth == 3] += 20
    table = misty.cluster(X, **way).table
    assert table["neighbour"].tolist() == [2, 1, 2]
    assert table["separation"][2] > table["separation"][0] > 3


def test_every_method_keeps_the_published_clusters_in_peaks():
    X, _ = blobs(8)
    published = misty.cluster(X, refine=False)
    for way in WAYS:
        np.testing.assert_array_equal(misty.cluster(X, **way).peaks, published.labels)


@every_way
def test_any_number_of_threads_gives_the_same_result(way):
    X, _ = distorted_gaussians(140_000, 7, 4, bend=0.002)
    one, three = (misty.cluster(X, threads=threads, **way) for threads in (1, 3))
    np.testing.assert_array_equal(one.labels, three.labels)
    np.testing.assert_array_equal(one.confidence, three.confidence)
    pd.testing.assert_frame_equal(one.table, three.table, check_exact=True)


@every_way
def test_rows_with_nan_or_infinity_get_cluster_0_and_are_counted(way):
    X, _ = blobs()
    bad = np.float32([[np.nan, 1, 1], [1, np.inf, 1], [1, 1, -np.inf]])
    with pytest.warns(misty.InputWarning, match="3 of them"):
        found = misty.cluster(np.vstack([bad, X]), **way)
    assert found.non_finite == 3
    assert not np.r_[found.labels[:3], found.peaks[:3], found.confidence[:3]].any()
    np.testing.assert_array_equal(found.labels[3:], misty.cluster(X, **way).labels)


AWKWARD = {
    "constant channel": lambda X: np.c_[X, np.full(len(X), 7)],
    "many constant channels": lambda X: np.c_[X, np.zeros((len(X), 9))],
    "repeated rows": lambda X: np.vstack([X, X]),
    "huge outliers": lambda X: np.vstack([X, [[3e38, -3e38, 1], [1e9, 0, 0], [0, 0, -1e20]]]),
    "one channel": lambda X: X[:, 0],
    "other units": lambda X: np.c_[X, np.random.default_rng(1).normal(0, 5e4, len(X))],
    "far from zero": lambda X: X.astype(float) + 1e12,
    "tiny values": lambda X: X * 1e-42,
    "huge values": lambda X: X * 1e30,
    "integers": lambda X: np.round(X * 3).astype(np.int16),
    "columns first": np.asfortranarray,
    "big-endian": lambda X: X.astype(">f4"),
    "lists": np.ndarray.tolist,
    "nullable columns": lambda X: pd.DataFrame(X).convert_dtypes(),
}


@every_way
@pytest.mark.parametrize("change", AWKWARD.values(), ids=AWKWARD)
def test_awkward_input_gives_the_same_populations(way, change):
    X, truth = blobs()
    with warnings.catch_warnings(action="error"):
        assert_recovers(misty.cluster(change(X), **way).labels, truth)


@every_way
def test_400_channels_work(way):
    X, truth = blobs(400, sizes=(2000, 1500))
    assert_recovers(misty.cluster(X, **way).labels, truth)


@pytest.mark.parametrize("way", WAYS[1:])
def test_50_events_work(way):
    X, truth = blobs(sizes=(30, 20))
    assert_recovers(misty.cluster(X, **way).labels, truth)


@every_way
@pytest.mark.parametrize("channels", [1, 3, 8])
def test_equal_events_are_one_cluster(way, channels):
    assert (misty.cluster(np.full((100, channels), 2.5), **way).labels == 1).all()


def test_one_huge_outlier_among_equal_events_is_left_unassigned():
    X = np.r_[np.zeros((500, 8)), np.full((1, 8), 1e30)]
    assert misty.cluster(X, refine=False).labels.tolist() == [1] * 500 + [0]


def test_the_published_method_says_when_it_finds_no_peak():
    with pytest.warns(misty.InputWarning, match="No peak"):
        found = misty.cluster(blobs(sizes=(8, 7))[0], refine=False)
    assert not found.labels.any()
    assert found.table.empty


def test_a_float32_matrix_is_neither_copied_nor_changed():
    X, _ = blobs(60, sizes=(60_000, 40_000))
    X.flags.writeable = False
    misty.cluster(X[:1000], refine=False)
    tracemalloc.start()
    misty.cluster(X, refine=False, threads=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < X.nbytes / 2


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.empty((0, 3)), "no events"),
        (pd.DataFrame(), "no events"),
        (np.empty((20, 0)), "no channels"),
        (np.ones((9, 2)), "too few events: 9"),
        (np.ones((20, 2, 2)), "3 dimensions"),
        ("tube.fcs", "is a str"),
        ([[1, 2], [3]], "differ in length"),
        ([["a", "b"]] * 20, "holds text"),
        (np.ones((20, 2), complex), "complex"),
        (pd.DataFrame({"CD3": 1.0, "gate": ["T"] * 20}), "'gate' holds text, such as 'T'"),
        (pd.DataFrame({"CD3": [1.0] * 20 + ["n/a"]}), "'CD3' holds text, such as 'n/a'"),
        (pd.DataFrame({"well": pd.Categorical([1] * 20)}), "'well' holds categorical"),
        (pd.DataFrame({"CD3": [1.0] * 20, "CD4": np.nan}), "only NaN or infinity in CD4"),
    ],
)
def test_unusable_events_are_refused_with_the_reason(X, message):
    with pytest.raises(misty.InputError, match=message):
        misty.cluster(X)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "autoclus"}, "Did you mean 'autoklus'"),
        ({"refine": "false"}, "True or False"),
        ({"clusters": 0}, "whole number from 1"),
        ({"clusters": 2.5}, "whole number"),
        ({"seed": None}, "whole number from 0"),
        ({"detail": np.nan}, "above 0"),
        ({"threads": -1}, "whole number from 1"),
        ({"max_channels": 11}, "from 1 to 10"),
        ({"method": "autoklus", "precluster": 50}, "at most 1"),
        ({"seeds": 75}, "needs method='autoklus'"),
        ({"method": "autoklus", "within_sd": 3}, "needs merge="),
        ({"refine": False, "clusters": 3}, "clusters= needs"),
        ({"method": "autoklus", "detail": 2}, "detail= needs"),
        ({"method": "ca"}, "exactly two channels, not on 3"),
    ],
)
def test_bad_arguments_are_refused_with_the_remedy(arguments, message):
    with pytest.raises(misty.InputError, match=message):
        misty.cluster(blobs()[0], **arguments)
