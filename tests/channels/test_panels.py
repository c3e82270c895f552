from itertools import permutations

import numpy as np
import pytest

import misty
from misty._channels.panels import commonest, panel_of
from misty._records.transforms import Arcsinh
from tests.cohort.studies import MARKERS, channel

PANEL = [channel(marker) for marker in MARKERS]


def test_channels_are_matched_by_name_and_not_by_position(pair):
    pair.add("c", change=lambda X: X[:, ::-1], channels=PANEL[::-1]).run()
    assert pair.counts().loc["c"].equals(pair.counts().loc["a"])
    assert pair.status("c")["status"] == "ok"


@pytest.mark.parametrize(
    "other", [channel("cd-4", "CD4.A"), channel("CD4 PE", "CD4-A"), channel("CD4-A", "CD4-A")]
)
def test_another_spelling_or_a_bare_detector_is_matched_with_a_warning(pair, other):
    pair.add("c", channels=[PANEL[0], other, *PANEL[2:]]).run()
    assert pair.counts().loc["c"].equals(pair.counts().loc["a"])
    assert pair.status("c")["status"] == "warning"
    assert f"channel {other.channel!r}" in pair.status("c")["message"]


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        (PANEL[:3], "c.fcs: the cohort is clustered on channel 'CD19-A' (CD19), which"),
        ([*PANEL, channel("CD14")], "not clustered on channel 'CD14-A' (CD14)"),
        (
            [channel("CD3", "CD4-A"), channel("CD4", "CD3-A"), *PANEL[2:]],
            "channel 'CD4-A' has the marker 'CD3' here, but 'CD4' in the cohort",
        ),
    ],
)
def test_a_sample_whose_panel_differs_from_most_fails_naming_the_channel(pair, channels, message):
    pair.add("c", change=lambda X: np.c_[X, X][:, : len(channels)], channels=channels).run()
    assert pair.table("samples")["status"].tolist() == ["ok", "ok", "failed"]
    assert message in pair.status("c")["message"]
    assert pair.counts().index.tolist() == ["a", "b"]
    with pytest.raises(misty.InputError, match="'c' failed"):
        misty.load(pair.outdir, "c")


def test_markers_that_the_users_panel_put_on_other_detectors_are_no_conflict(pair, saved):
    pair.add("c", channels=[channel("CD3", "CD4-A"), channel("CD4", "CD3-A"), *PANEL[2:]])
    panel = saved("channel,marker\nCD3-A,CD3\n", "panel.csv")
    assert pair.run(panel=str(panel)).status("c")["status"] == "ok"


def test_a_tie_goes_to_the_fuller_panel_in_any_order():
    panels = [panel_of(PANEL[:3]), panel_of(PANEL), panel_of(PANEL[1:])]
    assert {commonest(order) for order in permutations(panels)} == {panel_of(PANEL)}


def test_controls_have_no_vote_and_do_not_fail_for_their_channels(study):
    for name in ("beads1", "beads2"):
        study.add(name, change=lambda X: X[:, :2], channels=PANEL[:2], role="beads")
    study.add("cells").run()
    assert study.table("samples")["status"].tolist() == ["warning", "warning", "ok"]
    assert not study.populations("beads1").any()
    assert set(study.table("clusters")["sample"]) == {"beads1", "beads2", "cells"}


def test_a_missing_marker_that_is_not_clustered_only_leaves_its_expression_empty(study):
    wider = [*PANEL, channel("CD69", clustered=False)]
    for name in "ab":
        study.add(name, change=lambda X: np.c_[X, X[:, 0]], channels=wider)
    table = study.add("c").run().table("expression")
    assert set(table[table["median"].isna()].groupby(["sample", "marker"]).groups) == {
        ("c", "CD69")
    }
    assert "'CD69-A' (CD69): missing here" in study.status("c")["message"]


def test_samples_that_were_treated_differently_get_a_warning(pair):
    arcsinh = channel("CD3", transform=Arcsinh(5))
    pair.add("raw", applied=False).add("scaled", channels=[arcsinh, *PANEL[1:]]).run()
    assert "compensation was not applied here" in pair.status("raw")["message"]
    assert "(arcsinh (cofactor = 5) here, none there)" in pair.status("scaled")["message"]
    assert "compensated differently: raw" in pair.about("samples")["warnings"][0]
