"""Every event is counted by one model, and the hierarchy reaches the tables and `misty.load`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import misty
from misty._cohort.counting.hierarchy import with_gates
from misty._cohort.counting.model import fit_model, likeliest, out_of_reach
from misty._records.counts import GateNode, Membership
from misty._store.counts import Counts
from misty._store.paths import path_of
from tests.cohort.studies import BLOOD, MARKERS, SD, Study, cells, channel
from tests.cohort.test_batches import two_batches
from tests.stored import read_about

TYPES = {
    "T": "CD3+",
    "CD4 T": {"markers": "CD4+", "parent": "T"},
    "CD8 T": {"markers": "CD8+", "parent": "T"},
    "B": "CD19+ CD3-",
}
NO_T = {"B": 150, "NK": 100}


@pytest.fixture(scope="module")
def typed(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("typed")).add("a").add("b").add("no T", NO_T)
    return study.add("deep", BLOOD | {"NK": 9000}).add_failed("lost", "cut").run(cell_types=TYPES)


def test_a_population_that_a_shallow_sample_does_not_cluster_is_counted_in_it(study):
    for name in "abc":
        study.add(name, BLOOD | {"B": 60})
    X, truth = cells({"CD4 T": 2000, "CD8 T": 1000, "NK": 4000, "B": 1}, 9)
    study.add_events("shallow", X, np.where(truth == "B", "NK", truth))
    study.truth["shallow"] = truth
    study.add("none", BLOOD | {"B": 0, "NK": 20_000}).run()
    assert study.counts()[study.name_of("B")][["shallow", "none"]].tolist() == [1, 0]


def test_curved_groups_are_counted_by_their_shape():
    random = np.random.default_rng(0)
    angle, group = random.uniform(0, np.pi, 6000), np.repeat([1, 2], 3000)
    moon = np.column_stack([np.cos(angle), np.sin(angle)])
    X = np.where(group[:, None] == 1, moon, [1, 0.5] - moon) + random.normal(0, 0.06, moon.shape)
    model = fit_model(X[::2], np.ones(3000), group[::2], np.ones(2))
    assert np.mean(likeliest(model, X[1::2]) == group[1::2]) > 0.99


def test_a_few_strangers_inside_a_known_cluster_stay_unassigned(typed, study):
    X, truth = cells(BLOOD | {"B": 1500, "odd": 3}, 7)
    study.add_events("new", X, np.where(truth == "odd", "B", truth))
    study.run(atlas=str(path_of(typed.outdir, "atlas")))
    np.testing.assert_array_equal(study.populations("new") == 0, truth == "odd")


def test_a_groups_reach_is_measured_in_its_own_deviations():
    X = np.random.default_rng(0).normal(0, [1, 0.2], (2000, 2))
    model = fit_model(X, np.ones(2000), np.ones(2000, int), np.ones(2))
    far = out_of_reach(model, np.array([[5.0, 0], [0, 5], [10, 0]]), np.ones(3, int))
    assert far.tolist() == [False, True, True]


def test_results_of_format_1_are_gated_by_their_stored_cuts():
    old = Path(__file__).parents[1] / "store/format_1/results"
    events = misty.load(old, "a", gates=True, aligned=True)
    cuts = read_about(path_of(old, "populations"))["cuts"]
    expected = (events["CD3"] > cuts["CD3"]) & (events["CD19"] <= cuts["CD19"])
    assert 0 < expected.sum() < len(events)
    np.testing.assert_array_equal(events["/T cells"], expected)


def test_gated_has_every_path_of_every_sample_with_its_zeros(typed):
    gated = typed.table("gated").set_index(["sample", "population"])
    assert gated.loc["a", "count"].to_dict() == {
        "/T": 800,
        "/T/CD4 T": 500,
        "/T/CD8 T": 300,
        "/B": 150,
    }
    shares = gated.loc[("a", "/T/CD4 T"), ["percent", "percent_of_parent"]].tolist()
    assert shares == pytest.approx([100 * 500 / 1050, 62.5])
    assert gated.loc["no T", "count"].tolist() == [0, 0, 0, 150]
    assert gated.loc["no T", "percent_of_parent"].isna().tolist() == [False, True, True, False]
    assert "lost" not in gated.index


def test_load_has_the_events_that_the_tables_count_and_describe(typed):
    events = misty.load(typed.outdir, "deep", gates=True)
    assert list(events)[:-4] == list(misty.load(typed.outdir, "deep"))
    np.testing.assert_array_equal(events["/T/CD8 T"], typed.truth["deep"] == "CD8 T")
    cuts = typed.table("sample_cuts").query("sample == 'deep' and population == ''")
    levels = typed.table("gated_expression").set_index(["sample", "population", "marker"])
    for path, inside in [("/", events), ("/T", events[events["/T"]])]:
        for marker, cut in zip(cuts["marker"], cuts["transformed"], strict=True):
            low, median, high = inside[marker].quantile([0.25, 0.5, 0.75])
            expected = [len(inside), median, 100 * (inside[marker] > cut).mean(), high - low]
            assert levels.loc["deep", path, marker].tolist() == pytest.approx(expected, abs=1e-4)


def test_the_cohorts_medians_are_those_of_all_samples_together(typed):
    events = pd.concat(misty.load(typed.outdir, sample) for sample in typed.truth)
    medians = events.groupby("population")[MARKERS].median()
    np.testing.assert_allclose(typed.table("populations")[MARKERS], medians, atol=0.05 * SD)


def test_the_draw_is_small_holds_every_gate_and_weighs_up_to_the_counts(typed):
    draw = Counts(typed.outdir).draw("deep")
    assert len(draw.X) < 2000
    assert draw.inside["/B"].sum() == 150
    assert draw.weight.sum() == pytest.approx(9950, rel=0.1)
    assert draw.weight[draw.inside["/T"]].sum() == pytest.approx(800, rel=0.1)
    np.testing.assert_array_equal(
        draw.X, misty.load(typed.outdir, "deep")[MARKERS].iloc[draw.event]
    )


def test_a_type_that_a_sample_cannot_decide_has_no_row_rather_than_zero(study):
    channels = [*map(channel, MARKERS[:3]), channel("CD19", clustered=False)]
    study.add("a", channels=channels).add("b", channels=channels)
    study.add("short", change=lambda X: X[:, :3], channels=channels[:3]).run(cell_types=TYPES)
    rows = study.table("gated").query("population == '/B'")
    assert rows["sample"].tolist() == ["a", "b"]


def test_aligned_values_are_loaded_on_request_and_make_the_medians(study):
    two_batches(study).run(batch="site")
    levels = study.table("expression").set_index(["sample", "population", "marker"])["median"]
    spreads = []
    for aligned in (False, True):
        loaded = {s: misty.load(study.outdir, s, aligned=aligned) for s in study.truth}
        medians = pd.concat(
            {s: e.groupby("population")[MARKERS].median() for s, e in loaded.items()}
        )
        spreads.append(medians.groupby("population").std().to_numpy().max())
    assert spreads[1] < 0.2 * spreads[0]
    np.testing.assert_allclose(medians.stack(), levels[medians.stack().index], atol=1e-3)


def test_a_sample_whose_counts_are_gone_is_not_loaded_with_other_populations(study):
    study.add("a").add("b").run()
    path_of(study.outdir, "membership", "a").unlink()
    with pytest.raises(misty.InputError, match="has not been counted"):
        misty.load(study.outdir, "a")
    assert set(study.run().populations("a")) == {1, 2, 3, 4}


def test_gates_from_another_source_do_not_replace_those_of_the_same_path():
    yes, no = np.ones(2, bool), np.zeros(2, bool)
    own = Membership(np.ones(2, int), [GateNode("/T", "", "cell_types")], {"/T": yes})
    nodes = [GateNode("/T", "", "imported"), GateNode("/T/a/b", "/T", "imported")]
    joined = with_gates(own, nodes, {"/T": no, "/T/a/b": no})
    assert [(node.path, node.parent) for node in joined.nodes] == [
        ("/T", ""),
        ("/T (imported)", ""),
        ("/T (imported)/a/b", "/T (imported)"),
    ]
    assert [mask.any() for mask in joined.inside.values()] == [True, False, False]
