"""What the pages say, for ordinary studies and for odd ones."""

import re
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from misty._io.fcs.write import write_fcs
from misty._report.cohort.outliers import find_outliers
from misty._store.paths import sample_folder
from tests.report.study import MARKERS, run, text_of


def blobs(channels, events=600, seed=0):
    """Return a table of four equal blobs, which lie in a square or else on a line."""
    rng = np.random.default_rng(seed)
    corners = np.array([[0, 0], [10, 0], [0, 10], [10, 10]])[np.arange(events) % 4]
    centres = np.resize(corners.T, (channels, events)) if channels > 1 else [corners @ [1, 2]]
    values = np.transpose(centres) + rng.normal(0, 0.5, (events, channels))
    return pd.DataFrame(values, columns=[f"M{number}" for number in range(channels)])


def run_table(table, folder, **config):
    table.to_parquet(folder / "tube.parquet")
    return run(folder / "tube.parquet", folder / "out", **config)


def test_the_cohort_page_leads_with_the_difference(study):
    text = text_of(study / "cohort")
    finding = f"3 {MARKERS[2]}+ ▲ 4.0-fold higher in <b>drug 20.0% of events, against 5.0%"
    assert text.index(finding) < text.index("more with a caution")
    assert "It did not change against the rest" in text[text.index("more with a caution") :]


def test_controls_and_failures_are_counted_apart_and_explained(study):
    text = text_of(study / "cohort")
    assert "Samples 6 Controls 1 Events kept 12,000" in text
    assert re.search("Failed broken : 7.fcs: .*FCS", text)
    assert "This sample failed. 7.fcs: " in text_of(sample_folder(study, "broken"))


def test_the_methods_state_this_runs_settings(study):
    text = text_of(study / "cohort")
    for fact in (
        "logicle (T = 262,144, W = 1, M = 4.5, A = 0)",
        "No compensation",
        "Batches (day) were aligned",
        "3 <b>drug, 3 $none$",
        "Sugár and Sealfon (2010)",
    ):
        assert fact in text
    assert "AUTOKLUS" not in text


def test_the_figures_are_saved_as_svg_with_a_point_for_every_sample(study):
    figures = {
        path.stem.partition("-")[0]: ElementTree.parse(path)
        for path in (study / "cohort/figures").glob("*.svg")
    }
    assert set(figures) >= {"differences", "changes", "heatmap", "abundance", "map"}
    assert set(MARKERS) <= {text.text for text in figures["heatmap"].findall(".//{*}text")}
    dots = figures["differences"].findall(".//{*}g[@data-group='3']/{*}path[@stroke-linecap]")
    assert [path.get("d").count("M") for path in dots] == [3, 3]


def test_a_sample_page_accounts_for_its_events(study):
    text = text_of(sample_folder(study, "a2"))
    assert "1 1,200 60.0% " in text
    assert "3 100 5.0% " in text
    assert "Event rate over time" in text
    assert "no usable time" not in text


@pytest.mark.parametrize(
    ("channels", "config", "method"),
    [
        (1, {}, "Misty Mountain, refined"),
        (40, {}, "Misty Mountain, refined"),
        (2, {"refine": False}, "Misty Mountain"),
        (2, {"method": "autoklus", "clusters": 4}, "AUTOKLUS"),
        (2, {"method": "ca"}, "CA quadrants"),
    ],
)
def test_every_method_and_width_gets_its_pages(tmp_path, channels, config, method):
    out = run_table(blobs(channels), tmp_path, **config)
    sample, cohort = text_of(out / "samples/tube"), text_of(out / "cohort")
    assert f"{method} Events read 600" in sample
    assert f"Channels clustered {channels} Clusters 4" in sample
    assert "Answers" not in cohort
    assert ("fitting a Student's t distribution" in cohort) == (config.get("method") == "ca")
    assert cohort.count("purity 100%") == 4
    assert not re.search(r"\b(nan|None|inf)\b", sample + cohort)


def test_a_sample_with_no_cluster_says_so(tmp_path):
    out = run_table(blobs(2, events=32), tmp_path, refine=False)
    assert "No cluster was found" in text_of(out / "samples/tube")
    assert "No sample has a cluster" in text_of(out / "cohort")


def test_a_cohort_whose_samples_all_failed_gives_the_reasons(tmp_path):
    (tmp_path / "a.fcs").write_text("no FCS file")
    out = run(tmp_path, tmp_path / "out")
    assert re.search("Every sample failed.* Failed a : a.fcs: ", text_of(out / "cohort"))
    assert list((out / "cohort/figures").glob("*.svg")) == []


def test_the_same_inputs_give_the_same_pages(tmp_path):
    blobs(3).to_parquet(tmp_path / "tube.parquet")
    first, second = (run(tmp_path / "tube.parquet", tmp_path / name) for name in "ab")
    for page in ("cohort/report.html", "samples/tube/report.html"):
        assert (first / page).read_bytes() == (second / page).read_bytes()


def test_a_page_stays_under_a_megabyte_with_many_channels_and_clusters(tmp_path):
    rng, channels = np.random.default_rng(0), 80
    centres = rng.uniform(0, 7, (120, channels))
    events = 150 * np.sinh(
        centres[np.arange(15_000) % 120] + rng.normal(0, 0.5, (15_000, channels))
    )
    names = [f"Long detector name {number}-A" for number in range(channels)]
    write_fcs(tmp_path / "tube.fcs", events, names)
    settings = {"method": "autoklus", "clusters": 200, "autoklus": {"seeds": 120}}
    out = run(tmp_path / "tube.fcs", tmp_path / "out", cohort=False, **settings)
    assert re.search(r"These are the \d+ largest of 1\d\d", text_of(out / "samples/tube"))
    assert (out / "samples/tube/report.html").stat().st_size < 1e6


def test_a_population_of_a_frozen_atlas_may_be_absent(tmp_path):
    atlas = run_table(blobs(3), tmp_path) / "cohort/atlas.parquet"
    (tmp_path / "later").mkdir()
    out = run_table(blobs(3, seed=1).query("M0 < 5"), tmp_path / "later", atlas=str(atlas))
    text = text_of(out / "cohort")
    assert "4 populations of an earlier atlas" in text
    assert text.count("purity") == 2
    assert not re.search(r"\bnan\b", text)


@pytest.mark.parametrize(
    ("first_population", "odd"),
    [
        ([50, 52, 48, 51, 49, 90], ["5"]),
        ([50, 52, 48, 51, 49, 62], []),
        ([5, 6, 7, 8, 70, 88, 92, 95, 96, 97], []),
        ([50, 52, 48, 90], []),
    ],
    ids=["one far out", "donors differ", "a dose series", "too few to tell"],
)
def test_only_a_sample_far_from_a_consensus_is_outlying(first_population, odd):
    percent = pd.DataFrame({1: first_population, 2: 100 - np.array(first_population)}).rename(str)
    results = SimpleNamespace(percent=percent, blocks={"": list(percent.index)})
    assert [outlier.sample for outlier in find_outliers(results)] == odd
