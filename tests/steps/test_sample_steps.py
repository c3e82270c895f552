import numpy as np
import pandas as pd
import pytest

import misty
from misty._records.clustering import (
    AutoklusSettings,
    ClusterSettings,
    HistogramSettings,
    ProjectSettings,
)
from misty._steps.cluster import cluster
from misty._steps.histogram import histogram
from misty._steps.project import project
from misty._store.parquet import read_frame, write_parquet
from tests.stored import channel, read_about, sample_record


def four_blobs(channels):
    rng = np.random.default_rng(0)
    corners = np.tile([[0, 0], [0, 7], [7, 0], [7, 7]], channels)[:, :channels]
    X = rng.standard_normal((4000, channels)) + corners[rng.integers(4, size=4000)]
    return pd.DataFrame(X.astype(np.float32)).add_prefix("CD")


def run_steps(folder, events, kept, autoklus=None, **settings):
    names = ("transformed", "projected", "histogram", "labels", "summary")
    files = [folder / f"{name}.parquet" for name in names]
    about = sample_record(warnings=["earlier"], channels=[channel(label) for label in events])
    write_parquet(
        files[0], events.assign(excluded=pd.Categorical(np.where(kept, "", "gate"))), about
    )
    project(*files[:2], settings=ProjectSettings())
    histogram(*files[:3], settings=HistogramSettings())
    chosen = ClusterSettings(autoklus=AutoklusSettings(**autoklus or {}), **settings)
    cluster(*files, folder / "clusters.parquet", settings=chosen)
    return read_frame(files[3])


@pytest.mark.parametrize(
    ("channels", "settings", "autoklus"),
    [
        (3, {"refine": False}, {}),
        (9, {"refine": False}, {}),
        (3, {"detail": 1.5}, {}),
        (9, {"clusters": 3, "seed": 4}, {}),
        (9, {"method": "autoklus", "clusters": 4}, {"seeds": 30, "precluster": 0.5}),
        (2, {"method": "ca"}, {}),
    ],
)
def test_the_steps_label_the_kept_events_as_misty_cluster_does(
    tmp_path, channels, settings, autoklus
):
    events = four_blobs(channels)
    events["CD1"] *= 10_000
    kept = np.arange(len(events)) % 7 > 0
    labels = run_steps(tmp_path, events, kept, autoklus, **settings)
    expected = misty.cluster(events[kept], **settings, **autoklus)
    assert expected.labels.max() >= 3
    assert labels["event"].tolist() == list(range(len(events)))
    np.testing.assert_array_equal(labels["cluster"][kept], expected.labels)
    np.testing.assert_array_equal(labels["peak"][kept], expected.peaks)
    np.testing.assert_array_equal(labels["confidence"][kept], expected.confidence)
    assert not labels.loc[~kept, ["peak", "cluster", "confidence", "micro"]].any(axis=None)
    assert (labels["micro"][kept] > 0).all()
    pd.testing.assert_frame_equal(
        read_frame(tmp_path / "clusters.parquet"), expected.table, check_dtype=False
    )


@pytest.mark.parametrize(("channels", "stored"), [(5, 0), (6, 5)])
def test_events_are_projected_only_above_five_channels(tmp_path, channels, stored):
    run_steps(tmp_path, four_blobs(channels), np.ones(4000, bool), refine=False)
    assert read_frame(tmp_path / "projected.parquet").shape[1] == stored


def test_a_sample_without_a_peak_is_finished_with_a_warning(tmp_path):
    labels = run_steps(tmp_path, four_blobs(4), np.arange(4000) < 15, refine=False)
    assert not labels["cluster"].any()
    earlier, added = read_about(tmp_path / "summary.parquet")["warnings"]
    assert earlier == "earlier"
    assert added.startswith("No peak")


@pytest.mark.parametrize("channels", [1, 3])
def test_ca_refuses_any_number_of_channels_but_two(tmp_path, channels):
    with pytest.raises(misty.InputError, match=rf"a\.fcs: .* two channels, not on {channels}"):
        run_steps(tmp_path, four_blobs(channels), np.ones(4000, bool), method="ca")
