"""Cell types, cuts and artefacts, from the config to the cohort's tables."""

import numpy as np
import pandas as pd
import pytest

from misty import InputError
from misty._records.sheet import Sheet
from misty._run.config.cohort_checks import check_config
from misty._run.in_process import TO_CLUSTERS, TO_TABLES, run_steps
from misty._simulate.blood import CHANNELS, PANEL, simulate_tube, write_tube
from tests.cohort.studies import BLOOD, SD, cells

TYPES = {"T": "CD3+", "CD4 T": {"markers": "CD4+", "parent": "T"}}


def gated(study, sample="a"):
    table = study.table("gated")
    return table[table["sample"] == sample].set_index("population")["count"].to_dict()


def cut(study, marker, population=""):
    table = study.table("cuts").query("divides == 'positive'")
    return table.set_index(["population", "marker"]).loc[population, marker]


def warnings(study):
    return " ".join(study.about("samples")["warnings"])


def test_the_table_of_cuts_gives_each_with_its_evidence(pair):
    pair.run(cell_types=TYPES)
    assert gated(pair) == {"/T": 800, "/T/CD4 T": 500}
    found = cut(pair, "CD4", "/T/CD4 T")
    assert (found["source"], found["weak"], found["side"]) == ("valley", False, "above")
    assert found["cut"] == pytest.approx(2.5, abs=0.2)
    assert found["evidence"].startswith("Among T, the density dips by 100%")


def test_a_type_with_a_marker_that_the_panel_lacks_is_left_out_with_a_warning(pair):
    lacking = {"NK": "CD56+ CD3-", "dim NK": {"markers": "CD8+", "parent": "NK"}}
    pair.run(cell_types=lacking | TYPES, cuts={"CD57": 1})
    assert list(gated(pair)) == ["/T", "/T/CD4 T"]
    assert "cell type 'NK': the samples have no marker 'CD56'" in warnings(pair)
    assert "no marker 'CD57'" in warnings(pair)


def test_an_empty_type_is_mended_by_moving_its_cut_as_the_warning_says(pair):
    pair.run(cell_types=TYPES, cuts={"CD4": 9})
    assert "hardly any event has the markers of cell type 'CD4 T'" in warnings(pair)
    pair.run(cell_types=TYPES, cuts={"CD4": 2.25})
    assert (gated(pair)["/T/CD4 T"], cut(pair, "CD4")["cut"]) == (500, 2.25)
    assert not warnings(pair)


def test_a_cut_inside_a_type_that_does_not_use_it_gets_a_warning(pair):
    pair.run(cell_types=TYPES, cuts={"T": {"CD4": 2}, "CD4 T": {"CD3": 2}})
    assert warnings(pair).startswith("cuts: neither /T/CD4 T nor its subsets use that cut of CD3")
    assert "CD4," not in warnings(pair)


def test_the_panels_cutoff_sets_a_cut_and_loses_to_the_configs(pair, tmp_path):
    panel = tmp_path / "panel.csv"
    panel.write_text("channel,marker,cutoff\nCD3-A,CD3,3.5\nCD4-A,CD4,3\n")
    pair.run(panel=str(panel), cuts={"CD4": 2})
    assert [cut(pair, marker)["cut"] for marker in ("CD3", "CD4")] == [3.5, 2]
    assert "CD4 has two cuts" in warnings(pair)


def test_a_population_is_named_for_a_type_only_if_most_of_its_events_are_of_it(pair):
    pair.run(cell_types={"bright B": "CD19+"}, cuts={"CD19": 4 - 0.2 * SD})  # 58% of B cells
    assert "bright B" not in pair.name_of("B")
    pair.run(cell_types={"bright B": "CD19+"}, cuts={"CD19": 4 - SD})  # 84%
    assert pair.name_of("B") == "bright B"


def test_an_fmo_tube_sets_the_cut_of_the_marker_that_it_omits(pair):
    X, truth = cells({kind: 4 * count for kind, count in BLOOD.items()}, seed=5)
    X[:, 1] = np.random.default_rng(0).normal(1, SD, len(X))
    pair.add_events("no CD4", X, truth, role="fmo", omits="CD4").run(cell_types=TYPES)
    found = cut(pair, "CD4", "/T/CD4 T")
    assert (found["source"], found["cut"]) == ("control", pytest.approx(1 + 2.58 * SD, abs=0.06))
    assert cut(pair, "CD3")["source"] == "valley"


def test_a_control_that_failed_is_said_to_set_no_cut(pair):
    pair.add_failed("no CD4", "damaged").rows[-1].columns["omits"] = "CD4"
    assert "'no CD4' set no cut" in warnings(pair.run())


def test_a_frozen_atlas_keeps_its_hierarchy_and_says_so(pair, tmp_path):
    pair.run(cell_types=TYPES)
    before, frozen = pair.table("cuts"), tmp_path / "frozen.parquet"
    (pair.outdir / "cohort/atlas.parquet").rename(frozen)
    pair.add("new").run(atlas=str(frozen), cuts={"CD4": 9})
    pd.testing.assert_frame_equal(pair.table("cuts"), before)
    assert gated(pair, "new") == {"/T": 800, "/T/CD4 T": 500}
    assert "'cuts' is not what the atlas was built with" in warnings(pair)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"cell_types": TYPES, "cuts": {"CD4 t": {"CD4": 1}}}, "Did you mean 'CD4 T'"),
        ({"cell_types": TYPES | {"T/CD4 T": "CD8+"}}, "two cell types have the path '/T/CD4 T'"),
    ],
)
def test_cuts_and_paths_that_cannot_work_are_refused_before_any_sample_runs(config, message):
    with pytest.raises(InputError, match=message):
        check_config(config, Sheet([]))


def test_debris_dead_cells_and_aggregates_are_labelled_unless_that_is_turned_off(tmp_path):
    tube = simulate_tube(8000, doublets=0)
    stains = [CHANNELS.index(name) for name, marker in PANEL.items() if marker != "LiveDead"]
    rng = np.random.default_rng(0)
    sticky = np.flatnonzero(tube.population == "CD4 T")[:160]
    tube.events[np.ix_(sticky, stains)] += rng.lognormal(9.8, 0.15, (len(sticky), len(stains)))
    tube.events[sticky, CHANNELS.index("APC-Cy7-A")] += 7000  # Their spillover.
    write_tube(tmp_path / "data/a.fcs", tube.events)
    types = {"Dead": "LiveDead+", "T": "CD3+"}
    config = {"samples": str(tmp_path / "data"), "outdir": str(tmp_path), "cell_types": types}
    run_steps(config | {"qc": False}, TO_CLUSTERS + TO_TABLES)

    table = pd.read_parquet(tmp_path / "cohort/populations.parquet")
    found = table.groupby("artefact")["events"].sum().drop("").to_dict()
    debris, dead = (np.sum(tube.population == kind) for kind in ("debris", "dead"))
    assert found == pytest.approx(
        {"debris": debris, "dead cells": dead, "aggregates": 160}, rel=0.05
    )
    assert {"Debris", "Dead", "Aggregates"} <= {name.split()[0] for name in table["name"]}
    assert list(pd.read_parquet(tmp_path / "cohort/gated.parquet")["artefact"]) == [
        "dead cells",
        "",
    ]

    run_steps(config | {"artefacts": ["debris"]}, TO_TABLES)
    assert set(pd.read_parquet(tmp_path / "cohort/populations.parquet")["artefact"]) == {
        "",
        "debris",
    }
    run_steps(config | {"artefacts": False}, TO_TABLES)
    assert "artefact" not in pd.read_parquet(tmp_path / "cohort/populations.parquet")


def test_cells_that_have_every_activation_marker_are_no_aggregates(study):
    kinds = {"resting": [1, 1, 1, 1], "one": [4, 1, 1, 1], "two": [4, 4, 1, 1]}
    kinds |= {"others": [4, 1, 4, 4], "all": [4, 4, 4, 4]}
    counts = [2000, 400, 400, 400, 60]
    X = np.random.default_rng(0).normal(np.repeat(list(kinds.values()), counts, axis=0), SD)
    table = study.add_events("a", X, np.repeat(list(kinds), counts)).run().table("populations")
    assert sorted(table["events"]) == sorted(counts)
    assert "artefact" not in table
