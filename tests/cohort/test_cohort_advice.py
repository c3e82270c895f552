"""Each test meets a message about names, cuts or batches, and does what that advises."""

import pandas as pd
import pytest

import misty
from misty import InputError
from misty._run.config.cohort_checks import check_config
from misty._store.paths import path_of
from tests.cohort.studies import BLOOD, Study
from tests.cohort.test_batches import other_instrument
from tests.cohort.test_hierarchy import TYPES, cut, gated, warnings
from tests.raw.test_anchors import CONFIG, drifted, shifts, treated


def named(study):
    return study.counts().loc["a"].to_dict()


def test_a_cut_without_effect_is_set_in_a_type_that_uses_it_or_for_the_marker(pair):
    pair.run(cell_types=TYPES, cuts={"CD4 T": {"CD3": 4}})
    assert "Set it in a type that does, or for the marker as a whole" in warnings(pair)
    for cuts in ({"T": {"CD3": 4}}, {"CD3": 4}):
        pair.run(cell_types=TYPES, cuts=cuts)
        assert not warnings(pair)
        assert cut(pair, "CD3", "/T")["cut"] == 4
        assert gated(pair)["/T"] == pytest.approx(400, abs=30)  # The cut halves the T cells.


def test_a_cut_inside_an_unknown_type_holds_once_the_type_is_added(pair):
    config = {"cell_types": TYPES, "cuts": {"B": {"CD19": 4}}}
    with pytest.raises(InputError, match="'B' is not a cell type"):
        check_config(config, pair.sheet)
    pair.run(**config | {"cell_types": TYPES | {"B": "CD19+"}})
    assert gated(pair)["/B"] == pytest.approx(75, abs=15)


def test_an_entry_that_matches_nothing_is_changed_to_a_population_that_is_listed(pair):
    with pytest.raises(InputError, match="Change or remove it") as refusal:
        pair.run(populations={"B": "CD3+ CD19+"})
    offered = str(refusal.value).partition("The populations are: ")[2].rstrip(".").split(", ")
    (entry,) = (name for name in offered if "CD19+" in name)
    assert named(pair.run(populations={"B": entry}))["B"] == BLOOD["B"]


def test_entries_that_match_equally_are_told_apart_by_a_marker(pair):
    pair.run(populations={"T": "CD3+", "helper": ["CD4+", "CD19+"]})
    assert "Add a marker to one" in warnings(pair)
    with pytest.raises(InputError, match="Add a marker that tells it apart"):
        pair.run(populations={"T": "CD3+", "helper": "CD4+"})
    counts = named(pair.run(populations={"T": "CD3+", "helper": "CD3+ CD4+"}))
    assert (counts["helper"], counts["T"]) == (BLOOD["CD4 T"], BLOOD["CD8 T"])
    assert not warnings(pair)


def test_new_samples_fit_an_aligned_atlas_once_they_have_a_batch(study, tmp_path):
    study.add("a", site="A").add("b", change=other_instrument, site="B").run(batch="site")
    atlas = str(study.outdir / "cohort/atlas.parquet")
    later = Study(tmp_path / "later", seed=7).add("a", change=other_instrument, site="C")
    assert "Set 'batch'" in warnings(later.run(atlas=atlas))
    assert not warnings(later.run(atlas=atlas, batch="site"))
    assert named(later) == named(study)


def test_a_shift_that_leaves_events_unassigned_is_mended_by_a_batch(pair, tmp_path):
    atlas = str(pair.run().outdir / "cohort/atlas.parquet")
    later = Study(tmp_path / "later", seed=7).add("a", change=other_instrument, site="B")
    assert "a shift that 'batch' mends" in later.run(atlas=atlas).status("a")["message"]
    assert later.run(atlas=atlas, batch="site").status("a")["status"] == "ok"
    assert named(later) == named(pair)


def test_a_batch_keeps_its_true_difference_once_it_has_an_anchor(study):
    study.add("a", day="a", anchor="yes").add("a1", day="a", anchor="no")
    study.add("b1", change=treated, day="b", anchor="no")
    assert "Add one if you can" in warnings(study.run(**CONFIG))
    study.add("b", change=drifted, role="reference", day="b", anchor="yes").run(**CONFIG)
    assert not warnings(study)
    assert shifts(study) == pytest.approx([0, 0.6], abs=0.15)


def test_subclusters_of_a_parent_that_is_too_small_are_sought_in_a_larger_one(pair):
    types, entry = TYPES | {"rare": "CD3+ CD19+"}, {"markers": ["CD8"]}
    pair.run(cell_types=types, subclusters={"rare": entry})
    assert "Choose a larger parent" in warnings(pair)
    pair.run(cell_types=types, subclusters={"T": entry})
    assert "subclusters" not in warnings(pair)
    assert (gated(pair)["/T/CD8+"], gated(pair)["/T/CD8-"]) == (BLOOD["CD8 T"], BLOOD["CD4 T"])


@pytest.mark.parametrize(
    ("config", "mark", "day", "advice"),
    [
        ({"anchor": "anchor"}, "yes", "b", "Name their column in `batch` too"),
        (CONFIG, "donor 1", "b", "Write `yes` for the specimen"),
        (CONFIG, "no", "b", "Mark the specimen that was run in every batch"),
        (CONFIG, "yes", "", "b has no value in 'day'. Fill it in"),
    ],
)
def test_anchors_that_are_refused_serve_once_corrected(study, config, mark, day, advice):
    study.add("a1", day="a", anchor="no").add("a", day="a", anchor=mark)
    study.add("b", change=drifted, role="reference", day=day, anchor=mark)
    study.add("b1", change=treated, day="b", anchor="")
    with pytest.raises(InputError, match=advice):
        check_config(config, study.sheet)
    study.rows[1].columns.update(anchor="yes")
    study.rows[2].columns.update(anchor="yes", day="b")
    assert not check_config(CONFIG, study.sheet)
    assert not warnings(study.run(**CONFIG))
    assert shifts(study) == pytest.approx([0, 0.6], abs=0.15)


def test_a_study_without_anchors_is_aligned_once_the_key_is_removed(study):
    study.add("a1", day="a", anchor="no").add("b1", change=drifted, day="b", anchor="no")
    with pytest.raises(InputError, match="or remove `anchor`"):
        check_config(CONFIG, study.sheet)
    assert not check_config({"batch": "day"}, study.sheet)
    assert not warnings(study.run(batch="day"))
    assert shifts(study) == pytest.approx([0, 0], abs=0.15)


def test_a_later_batch_keeps_its_true_difference_once_the_atlas_has_anchors(study, tmp_path):
    study.add("a", day="a", anchor="yes").add("a1", day="a", anchor="no").run(batch="day")
    later = Study(tmp_path / "later", seed=7)
    later.add("b", change=drifted, role="reference", day="b", anchor="yes")
    later.add("a1", change=drifted, day="b", anchor="no")
    later.add("b1", change=treated, day="b", anchor="no")
    config = CONFIG | {"atlas": str(study.outdir / "cohort/atlas.parquet")}
    assert "Build the atlas with `anchor`" in warnings(later.run(**config))
    study.run(**CONFIG)
    assert not warnings(later.run(**config))
    first, second = (each.table("cells").groupby("sample") for each in (study, later))
    shift = second[["CD3", "CD4"]].quantile(0.9) - first[["CD3", "CD4"]].quantile(0.9).loc["a1"]
    assert shift.loc["a1"].tolist() == pytest.approx([0, 0], abs=0.15)
    assert shift.loc["b1"].tolist() == pytest.approx([0, 0.6], abs=0.15)


def test_subclusters_without_a_valley_are_parted_by_a_number(pair):
    entry = {"markers": ["CD3"]}
    pair.run(cell_types=TYPES, subclusters={"T": entry})
    assert "give the entry a number of `clusters`" in warnings(pair)
    pair.run(cell_types=TYPES, subclusters={"T": entry | {"clusters": 2}})
    assert "subclusters" not in warnings(pair)
    parts = [n for path, n in gated(pair).items() if path.startswith("/T/") and "CD3" in path]
    assert len(parts) == 2 and min(parts) > 100 and sum(parts) == gated(pair)["/T"]


def test_subclusters_get_the_parent_that_is_offered(pair):
    types, entry = {"T cells": "CD3+"}, {"markers": ["CD8"]}
    pair.run(cell_types=types, subclusters={"T cels": entry})
    assert "Did you mean 'T cells'" in warnings(pair)
    pair.run(cell_types=types, subclusters={"T cells": entry})
    assert gated(pair)["/T cells/CD8+"] == BLOOD["CD8 T"]


RIGHT = {"T": "CD3+", "helper": {"markers": "CD4+", "parent": "T"}}


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"T": "CD3 positive"}, r"Write markers as in 'CD3\+"),
        ({"T": {"markers": "CD3+", "parent": "helper"}}, "Change a parent"),
        ({"helper": {"markers": "CD4+", "parent": "t"}}, "Did you mean 'T'"),
        ({"T/helper": "CD4+"}, "Rename one"),
    ],
)
def test_cell_types_that_are_refused_are_corrected(pair, change, advice):
    with pytest.raises(InputError, match=advice):
        check_config({"cell_types": RIGHT | change}, pair.sheet)
    assert gated(pair.run(cell_types=RIGHT))["/T/helper"] == BLOOD["CD4 T"]


def test_a_sample_without_a_batch_is_given_one(study):
    study.add("a1", day="a").add("b1", change=drifted, day="")
    with pytest.raises(InputError, match=r"no value for b1\. Fill it in"):
        check_config({"batch": "day"}, study.sheet)
    study.rows[1].columns.update(day="b")
    assert shifts(study.run(batch="day")) == pytest.approx([0, 0], abs=0.15)


def test_the_atlas_of_a_run_with_populations_is_named(pair, tmp_path):
    empty = Study(tmp_path / "empty").add_failed("a", "lost").run().outdir
    later, cohort = Study(tmp_path / "later", seed=7).add("a"), pair.run().outdir / "cohort"
    for path, advice in {
        empty / "cohort/atlas.parquet": "Use that of a run that found some",
        cohort / "populations.parquet": "Set 'atlas' to a run's cohort/atlas.parquet",
        cohort / "populations.tsv": "not a file that Misty wrote, or damaged. Check the path",
        cohort / "atlas": "no such file. Check the path",
    }.items():
        with pytest.raises(InputError, match=advice):
            check_config({"atlas": str(path)}, later.sheet)
    assert named(later.run(atlas=str(cohort / "atlas.parquet"))) == named(pair)


@pytest.mark.parametrize(
    ("spoil", "advice"),
    [
        (lambda study: study.add("a", {"B": 500}), "Run Misty again to bring them up to date"),
        (lambda study: path_of(study.outdir, "membership", "a").unlink(), "again to count it"),
        (lambda study: path_of(study.outdir, "assignments").unlink(), "or run Misty first"),
        (lambda study: path_of(study.outdir, "assignments").write_text("cut"), "and run again"),
    ],
    ids=["changed", "not counted", "not run", "damaged"],
)
def test_a_sample_is_loaded_once_misty_has_run_again(pair, spoil, advice):
    pair.run()
    spoil(pair)
    with pytest.raises(InputError, match=advice):
        misty.load(pair.outdir, "a")
    del pair.rows[2:]
    populations = pair.run().populations("a")
    assert populations.all()
    assert pd.crosstab(populations, pair.truth["a"]).gt(0).sum().eq(1).all()


def test_new_cell_types_are_counted_once_the_atlas_is_built_again(pair, tmp_path):
    config = {"atlas": str(pair.run().outdir / "cohort/atlas.parquet"), "cell_types": RIGHT}
    later = Study(tmp_path / "later", seed=7).add("a")
    assert "Build the atlas again to change them" in warnings(later.run(**config))
    pair.run(cell_types=RIGHT)
    assert not warnings(later.run(**config))
    assert gated(later)["/T/helper"] == BLOOD["CD4 T"]


def test_the_cells_that_were_counted_are_defined_as_a_type(pair):
    config = {"per_ul": {"concentration": "80", "of": "T"}}
    with pytest.raises(InputError, match="Define it under 'cell_types'"):
        check_config(config, pair.sheet)
    assert not check_config(config | {"cell_types": RIGHT}, pair.sheet)
    counts = pair.run(**config, cell_types=RIGHT).counts("per_ul").loc["a"]
    assert sorted(counts) == pytest.approx([10, 15, 30, 50])
