"""Real and deliberately odd files, through the steps, with no config."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

from misty import InputError
from misty._cli.setup.estimates import suggest_panel
from misty._io.fcs.read import read_fcs_events
from misty._io.fcs.spillover import parse_spillover
from misty._io.read import read_events
from misty._io.study.sheet import Sample
from misty._records.clustering import ClusterSettings, HistogramSettings, ProjectSettings
from misty._run.in_process import TO_CLUSTERS, TO_TABLES, run_steps
from misty._steps.cluster import cluster
from misty._steps.histogram import histogram
from misty._steps.project import project
from misty._store.parquet import read_frame
from tests.stored import read_panel


def clustered(bench):
    """Take the bench's sample on through the steps, and return each event's cluster."""
    stages = ("transformed", "projected", "histogram", "labels", "summary")
    files = [bench.folder / f"{stage}.parquet" for stage in stages]
    project(*files[:2], settings=ProjectSettings())
    histogram(*files[:3], settings=HistogramSettings())
    cluster(*files, bench.folder / "clusters.parquet", settings=ClusterSettings())
    return read_frame(files[3])["cluster"].to_numpy()


def entries(folder):
    return [e for e in json.loads((folder / "expected.json").read_text()) if e["expect"] == "reads"]


@pytest.fixture(scope="module")
def quirks(shared):
    return shared / "fcs/quirks"


def test_every_oddity_that_should_leaves_the_three_populations(bench, quirks):
    truth = np.array(json.loads((quirks / "labels.json").read_text()))
    names = [e["file"] for e in entries(quirks) if "3 populations" in e["downstream"]]
    assert len(names) > 25
    for name in [*names, "already_compensated.fcs", "saturated.fcs", "panel_reordered.fcs"]:
        kept = ~bench.file(quirks / name).removed
        counts = pd.crosstab(truth[kept], clustered(bench)[kept])
        assert list(counts) == [1, 2, 3], name
        assert counts.max(axis=1).sum() > 0.99 * kept.sum(), name


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("two_datasets", "data set"),
        ("duplicate_pnn", "FL1-A"),
        ("spill_unknown_channel", "FL9-A"),
        ("spill_singular", "singular"),
        ("constant_channel", "CD14 (FL3-A) has one value"),
        ("fifty_events", ""),
    ],
)
def test_an_oddity_that_needs_a_look_gets_a_warning_and_runs(bench, quirks, name, warning):
    done = bench.file(quirks / f"{name}.fcs")
    assert warning in done.warnings
    assert len(done.clustered) == 3
    assert not done.about["compensation"]["applied"]
    assert clustered(bench).max() >= 1


@pytest.mark.parametrize(
    ("name", "counts"),
    [("clean", {}), ("non_finite", {"non_finite": 30}), ("saturated", {"margin": 100})],
)
def test_bad_events_are_counted_exactly(bench, quirks, name, counts):
    excluded = bench.file(quirks / f"{name}.fcs").about["excluded"]
    assert {reason: count for reason, count in excluded.items() if count} == counts


@pytest.mark.parametrize(
    "name", ["spillover", "spill_bd_keyword", "already_compensated", "panel_reordered"]
)
def test_spillover_and_the_order_of_channels_leave_no_trace(bench, quirks, name):
    expected = bench.file(quirks / "clean.fcs").events
    pd.testing.assert_frame_equal(bench.file(quirks / f"{name}.fcs").events, expected, atol=1e-4)


@pytest.mark.parametrize(("name", "message"), [("one_event", "too few"), ("zero_events", "empty")])
def test_a_file_with_too_few_events_is_refused(bench, quirks, name, message):
    with pytest.raises(InputError, match=f"{name}.fcs: .*{message}"):
        bench.file(quirks / f"{name}.fcs")


@pytest.mark.parametrize(
    ("name", "status", "named"),
    [
        ("panel_reordered", "ok", ""),
        ("panel_renamed", "warning", "FL1.A"),
        ("panel_marker_swapped", "failed", "FL1-A"),
        ("panel_missing_channel", "failed", "FL3-A"),
    ],
)
def test_a_panel_is_compared_with_the_cohorts(tmp_path, quirks, name, status, named):
    samples = [Sample(each, quirks / f"{each}.fcs", "sample", None, {}) for each in ("clean", name)]
    run_steps({"samples": str(quirks), "outdir": str(tmp_path)}, TO_CLUSTERS + TO_TABLES, samples)
    found = read_frame(tmp_path / "cohort/samples.parquet")
    assert list(found["status"]) == ["ok", status]
    assert named in found["message"][1]


def test_every_instrument_file_with_enough_events_is_clustered(bench, shared):
    folder = shared / "fcs/instruments"
    names = [entry["file"] for entry in entries(folder) if entry["n_events"] >= 20]
    assert len(names) > 25
    for name in names:
        done = bench.file(folder / name)
        assert done.removed.mean() < 0.5, name
        assert np.mean(clustered(bench)[~done.removed] > 0) > 0.9, name


@pytest.mark.parametrize(
    ("name", "kind", "count", "warning"),
    [
        ("bc_cytoflex_s.fcs", "digital", 4, ""),
        ("bc_gallios.lmd", "analog", 2, ""),
        ("bd_calibur_hts.fcs", "analog", 3, ""),
        ("bd_lsr2_already_compensated.fcs", "digital", 18, "already transformed"),
        ("cytek_aurora.fcs", "spectral", 64, "unmixing: controls"),
        ("cytof_via_flowcore.fcs", "mass", 37, ""),
        ("sony_icyt_eclipse.fcs", "digital", 5, ""),
    ],
)
def test_instruments_and_their_markers_are_recognised(bench, shared, name, kind, count, warning):
    done = bench.file(shared / "fcs/instruments" / name)
    assert (done.about["instrument"]["kind"], len(done.clustered)) == (kind, count)
    assert warning in done.warnings
    assert not done.about["compensation"]["applied"]


def test_compensated_means_and_estimated_widths_are_the_references(bench, shared):
    for case in json.loads((shared / "fcs/transforms.json").read_text())["compensation"]:
        source = shared / "fcs/instruments" / case["file"]
        done = bench.file(source, channels=case["channels"], transform="none")
        means = done.events[done.clustered].astype(float).mean()
        np.testing.assert_allclose(means, case["compensated_mean"], rtol=1e-5)
        if case["keyword"] == "SPILL":  # The Accuri's scale has more decades than the reference.
            read = read_events(source)
            rows = suggest_panel(read.record(source.name), read.by_name())
            widths = {row.channel: row.width for row in rows if row.use}
            # flowCore's rule also goes by a few strays below zero, where Misty's gives no width.
            negative = (done.events[done.clustered] < 0).mean().set_axis(case["channels"])
            expected = {
                channel: width if negative[channel] >= 0.01 else 0
                for channel, width in case["W_by_flowcore_rule_in_numpy"].items()
            }
            assert any(expected.values())
            assert widths == pytest.approx(expected, abs=1e-3)


def test_a_width_below_zero_is_clamped(quirks):
    read = read_events(quirks / "tiny_negatives.fcs")
    rows = suggest_panel(read.record("tiny_negatives.fcs"), read.by_name())
    assert [row.width for row in rows] == [None, 0, 0, 0]


@pytest.mark.parametrize("tube", ["tube011", "tube028"])
def test_the_spleen_is_not_compensated_again_and_loses_no_population(bench, shared, tube):
    folder = shared / "cohorts/saeys_spleen"
    done = bench.file(folder / f"{tube}.fcs", panel=read_panel(folder / "panel.csv"))
    assert "already compensated" in done.warnings
    gated = pd.read_parquet(shared / f"labelled/saeys_spleen/{tube}.parquet")
    markers = list(gated.columns.drop("label"))
    distance, rows = KDTree(done.events[markers]).query(gated[markers])
    assert distance.max() < 1e-5
    lost = pd.Series(done.removed[rows]).groupby(gated["label"], observed=True).mean()
    assert lost.max() < 0.15
    assert done.removed[rows].mean() < 0.02


def test_raw_real_data_are_compensated(bench, shared):
    done = bench.file(shared / "cohorts/activation/Activation_1.fcs")
    assert done.about["compensation"]["applied"]
    assert not done.warnings


def test_the_brightest_beads_stay_with_a_warning(bench, shared):
    done = bench.file(shared / "cohorts/flowcal_dapg/beads.fcs")
    assert done.removed.mean() < 0.01
    assert "25% at the top of FL2" in done.warnings


def test_the_second_data_set_of_an_fc500_is_named_and_compensated_by_the_first(shared):
    file = shared / "fcs/instruments/bc_fc500.lmd"
    first, second = (read_fcs_events(file, dataset) for dataset in (1, 2))
    markers = [channel.marker for channel in second.channels if channel.name.startswith("FL")]
    assert markers[0] and set(markers) <= {"", *(channel.marker for channel in first.channels)}
    assert parse_spillover(second.keywords["$SPILLOVER"])[1][0, 1] == pytest.approx(0.112)
