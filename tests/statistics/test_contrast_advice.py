"""Each test meets a message about a contrast or `per_ul`, and does what that advises."""

import numpy as np
import pytest

from misty import InputError
from misty._io.fcs.write import write_fcs
from misty._records.contrasts import ContrastSpec
from misty._records.record import from_plain
from misty._run.config.cohort_checks import check_config
from misty._run.in_process import TO_TABLES
from misty._statistics.designs.design import plan_contrasts
from tests.run.tubes import COUNTS, PANEL, Results, cells, config_of, tube
from tests.statistics.sheets import CONTRAST, design, percent, rows, sheet, warnings
from tests.stored import read_about

SIX = "KO,KO,KO,WT,WT,WT"
DOUBLED = percent({"T": [2020, 1980, 2000, 1010, 990, 1000]}, 100_000)


def said(results):
    return " ".join(read_about(results.outdir / "cohort/samples.parquet")["warnings"])


def assert_doubled(contrast, **columns):
    assert warnings(contrast, **columns) == []
    found = rows(design(contrast, **columns), DOUBLED).loc["T"]
    assert found.effect == pytest.approx(1, abs=0.05)
    assert found.q_value < 0.05


@pytest.mark.parametrize(
    ("key", "value", "cells", "advice"),
    [
        ("adjust", ["x"], "f,f,f,m,m,m", "Remove that from 'adjust'"),
        ("adjust", ["x"], "a,b,c,a,e,f", "adjust for less"),
        ("adjust", ["x"], "3,4,,6,7,8", "remove the column from 'adjust'"),
        ("subject", "x", "a,b,,d,e,f", "remove the column from 'subject'"),
        ("by", "x", "a,a,a,b,b,b", "remove 'by'"),
        ("scale", "log", SIX, "Remove it"),
    ],
)
def test_a_key_that_cannot_work_is_removed(key, value, cells, advice):
    with pytest.raises(InputError, match=advice):
        design(CONTRAST | {key: value}, group=SIX, x=cells)
    assert_doubled(CONTRAST, group=SIX, x=cells)


def test_a_test_without_a_reference_gets_both_or_neither():
    with pytest.raises(InputError, match="Give both to compare two groups, or neither"):
        design({"column": "group", "test": "KO"}, group=SIX)
    assert_doubled(CONTRAST, group=SIX)
    assert_doubled({"column": "group"}, group=SIX)


def test_a_misspelt_level_joins_its_group_once_it_is_spelled_alike():
    slip = "KO,KO,ko,WT,WT,WT"
    assert "spell it alike" in " ".join(warnings(CONTRAST, group=slip))
    assert_doubled(CONTRAST, group=slip.upper())


def test_a_word_among_numbers_is_corrected_or_the_column_is_listed_as_labels():
    contrast, group = CONTRAST | {"adjust": ["age"]}, ",".join([SIX] * 2)
    ages = "30,40,30,40,30,40,30,40,30,40,30,4O"
    advice = "Correct that, or list the column in `labels`"
    assert advice in " ".join(warnings(contrast, group=group, age=ages))
    for changes, age, reading in [
        ({}, ages.replace("O", "0"), "numbers"),
        ({"labels": ["age"]}, ages, "labels"),
    ]:
        assert warnings(contrast | changes, group=group, age=age) == []
        assert design(contrast | changes, group=group, age=age).question.adjust == {"age": reading}


def test_visits_that_differ_in_follow_up_are_picked_with_where():
    contrast = {"time": "days", "event": "died", "subject": "donor"}
    columns = {"donor": "a,b,c,d,a,b,c,d", "visit": "1,1,1,1,2,2,2,2"}
    columns |= {"days": "15,16,17,18,5,6,7,8", "died": "1,1,0,1,1,1,0,1"}
    with pytest.raises(InputError, match="pick one visit with 'where'"):
        design(contrast, **columns)
    model = design(contrast | {"where": {"visit": "1"}}, **columns).layout.model
    assert model.time.tolist() == [15, 16, 17, 18]


@pytest.mark.parametrize(
    ("keywords", "advice", "remedy"),
    [
        ({}, "name it as 'volume'", "{volume: drawn}"),
        ({"$VOL": 10}, "add `unit: uL`", "{volume: $VOL, unit: uL}"),
    ],
)
def test_a_volume_that_is_absent_or_in_microlitres_is_stated(
    tmp_path, saved, keywords, advice, remedy
):
    markers = list(PANEL.values())
    write_fcs(tmp_path / "a.fcs", cells(), list(PANEL), markers=markers, keywords=keywords)
    sheet = saved("file,drawn\na.fcs,10\n", "sheet.csv")
    assert advice in said(Results(sheet, tmp_path / "out", "per_ul={volume: $VOL}"))
    results = Results(sheet, tmp_path / "out", f"per_ul={remedy}")
    assert not said(results)
    np.testing.assert_allclose(results.table("abundance")["per_ul"], np.divide(COUNTS, 10))


def test_beads_that_a_gate_excluded_are_found_by_their_limits(tmp_path):
    file = tube(tmp_path / "a.fcs", PANEL | {"BV421-A": "Bead"})
    settings = "gates=[{channel: Bead, max: 2000}]", "cell_types={Beads: CD3+ CD4+}"
    results = Results(file, tmp_path / "out", *settings, "per_ul={beads: Beads, beads_per_ul: 10}")
    assert "a list of limits also finds the beads that were excluded" in said(results)
    limits = "per_ul={beads: [{channel: Bead, min: 2000}], beads_per_ul: 10}"
    results = Results(file, tmp_path / "out", settings[0], limits)
    assert not said(results)
    np.testing.assert_allclose(results.table("abundance")["per_ul"], np.divide(COUNTS[:3], 10))


def test_a_bead_channel_is_given_a_marker_in_the_panel(tmp_path, saved):
    file = tube(tmp_path / "a.fcs", PANEL | {"BV421-A": ""})
    per_ul = "per_ul={beads: [{channel: BV421-A, min: 2000}], beads_per_ul: 10}"
    text = "channel,marker,use\nFITC-A,CD3,yes\nPE-A,CD4,yes\nAPC-A,CD8,yes\nBV421-A,{},no\n"
    settings = per_ul, f"panel={saved(text.format(''), 'panel.csv')}"
    assert "give it a marker in the panel" in said(Results(file, tmp_path / "out", *settings))
    saved(text.format("Bead"), "panel.csv")
    results = Results(file, tmp_path / "out", *settings)
    assert not said(results)
    np.testing.assert_allclose(results.table("abundance")["per_ul"], np.divide(COUNTS, 10))


def test_donors_that_repeat_are_named_as_subjects_or_declared_independent():
    columns = {"group": SIX, "donor": "a,b,c,a,b,c"}
    assert "Add `subject: donor`, or `subject: sample`" in " ".join(warnings(CONTRAST, **columns))
    assert_doubled(CONTRAST | {"subject": "donor"}, **columns)
    assert_doubled(CONTRAST | {"subject": "sample"}, **columns)


@pytest.mark.parametrize(
    ("contrast", "columns", "advice"),
    [
        ({}, {}, "Name the sheet's 'column'"),
        (CONTRAST | {"reference": "KO"}, {}, "Name different ones"),
        (CONTRAST | {"test": "K0", "reference": "WT "}, {}, "Did you mean|Choose from: KO, WT"),
        (CONTRAST | {"column": "groups"}, {}, "Did you mean 'group'"),
        (CONTRAST | {"adjust": ["group"]}, {}, "Remove it from 'adjust'"),
        (
            CONTRAST | {"where": {"x": "a", "y": "b"}},
            {"x": "aaabbb", "y": "aaabbb"},
            "Ask for less",
        ),
        ({"column": "group", "where": {"x": "a"}}, {"x": "aaabbb"}, "or ask for less in 'where'"),
        (CONTRAST, {"group": ",,,,,"}, "Fill in that column"),
        ({"column": "group"}, {"group": ",,,,,"}, "Fill in the sheet"),
        (CONTRAST, {"group": "KO,WT,WT,WT"}, "Add samples, or remove the contrast"),
        (CONTRAST | {"by": "x"}, {"x": "aaaaaa"}, "or remove 'by'"),
    ],
    ids=range(11),
)
def test_a_contrast_or_its_sheet_is_completed(contrast, columns, advice):
    columns = {name: cells if "," in cells else list(cells) for name, cells in columns.items()}
    with pytest.raises(InputError, match=advice):
        design(contrast, **{"group": SIX} | columns)
    assert_doubled(CONTRAST, **columns | {"group": SIX})


def test_a_column_is_kept_in_one_of_labels_and_numbers():
    contrast, columns = CONTRAST | {"adjust": ["age"]}, {"group": SIX, "age": "1,2,1,2,1,2"}
    with pytest.raises(InputError, match="Keep one"):
        design(contrast | {"labels": ["age"], "numbers": ["age"]}, **columns)
    for key in ("labels", "numbers"):
        assert design(contrast | {key: ["age"]}, **columns).question.adjust == {"age": key}
        assert_doubled(contrast | {key: ["age"]}, **columns)


@pytest.mark.parametrize(
    ("more", "doses", "advice"),
    [
        ({"numbers": ["dose"]}, "1 mg,1 mg,1 mg,0,0,0", "Write plain numbers, without units"),
        ({"where": {"dose": "1"}}, "1,1,1,0,0,0", "no trend. Add samples, or ask for less"),
        ({"scale": "log"}, "1,1,1,0,0,0", "none below. Remove it"),
    ],
)
def test_a_trend_gets_plain_numbers_that_vary(more, doses, advice):
    with pytest.raises(InputError, match=advice):
        design({"column": "dose"} | more, dose=doses)
    assert_doubled({"column": "dose"}, dose="1,1,1,0,0,0")


def test_a_dilution_series_is_taken_as_it_is_on_the_linear_scale():
    doses = np.repeat([0.1, 0.3, 1, 3, 10], 2)
    assert "`scale: linear` takes them" in design({"column": "dose"}, dose=doses).question.model
    found = design({"column": "dose", "scale": "linear"}, dose=doses)
    counts = percent({"T": 200 * 2.0 ** (doses / 2) * np.tile([0.99, 1.01], 5)}, 1_000_000)
    assert rows(found, counts).effect["T"] == pytest.approx(0.5, abs=0.01)


def test_a_guessed_subject_is_agreed_to_or_denied():
    contrast = CONTRAST | {"adjust": ["donor"]}
    columns = {"group": ["KO"] * 8 + ["WT"] * 8, "donor": list("aabbccdd") * 2}
    assert "Add `subject: donor` to agree" in " ".join(warnings(contrast, **columns))
    assert "independent, add `subject: sample`" in design(contrast, **columns).question.model
    doubled = percent({"T": np.repeat([2000, 1000], 8) + np.arange(16) % 3 * 10}, 100_000)
    for subject, replicates in {"donor": 4, "sample": 16}.items():
        stated = contrast | {"subject": subject}
        assert warnings(stated, **columns) == []
        found = design(stated, **columns)
        assert len(found.layout.subjects) == replicates
        assert rows(found, doubled).effect["T"] == pytest.approx(1, abs=0.05)


def test_groups_are_measured_in_each_batch():
    assert "Measure all groups in each" in " ".join(warnings(CONTRAST, "day", group=SIX, day=SIX))
    assert warnings(CONTRAST, "day", group=SIX, day="1,2,3,1,2,3") == []
    assert_doubled(CONTRAST, group=SIX, day="1,2,3,1,2,3")


def test_a_covariate_that_leaves_one_sample_to_decide_is_dropped():
    contrast = CONTRAST | {"subject": "donor"}
    columns = {"group": SIX, "site": "a,b,b,a,a,a", "donor": "p,r,r,r,s,q"}
    with pytest.raises(InputError, match=r"rest on a single donor\..* or adjust for less"):
        design(contrast | {"adjust": ["site"]}, **columns)
    assert_doubled(contrast, **columns)


def test_a_contrast_is_tested_once_its_failed_samples_are_mended():
    contrasts = {"c": from_plain(CONTRAST, ContrastSpec)}
    spoilt = plan_contrasts(contrasts, sheet(group=SIX), failed=["s00", "s01"])
    assert "Mend the failed samples" in spoilt.untested["c"]
    (mended,) = plan_contrasts(contrasts, sheet(group=SIX)).designs
    assert rows(mended, DOUBLED).effect["T"] == pytest.approx(1, abs=0.05)


SURVIVAL = {"time": "days", "event": "died"}
LIVES = {"days": list(range(1, 25)), "died": ["yes"] * 22 + ["no"] * 2, "sex": list("fm") * 12}


@pytest.mark.parametrize(
    ("contrast", "columns", "advice"),
    [
        ({"time": "days"}, {}, "Name a column for each"),
        (SURVIVAL | {"column": "sex"}, {}, "Remove 'column'"),
        (SURVIVAL, {"days": [-1, *range(2, 25)]}, "below 0 for s00. Correct it"),
        (SURVIVAL, {"died": ["perhaps"] * 24}, "Write 1 or yes where the event happened"),
        (SURVIVAL, {name: cells[-3:] for name, cells in LIVES.items()}, "needs 2. Add samples"),
    ],
    ids=range(5),
)
def test_survival_gets_the_columns_that_it_needs(contrast, columns, advice):
    with pytest.raises(InputError, match=advice):
        design(contrast, **LIVES | columns)
    assert warnings(SURVIVAL, **LIVES) == []
    model = design(SURVIVAL, **LIVES).layout.model
    assert (model.time.tolist(), model.event.sum()) == (LIVES["days"], 22)


def test_few_deaths_suffice_for_a_model_that_adjusts_for_less():
    columns = {name: cells[-10:] for name, cells in LIVES.items()}
    assert "or adjust for less" in " ".join(warnings(SURVIVAL | {"adjust": ["sex"]}, **columns))
    assert warnings(SURVIVAL, **columns) == []
    assert design(SURVIVAL, **columns).layout.model.event.sum() == 8


def test_a_volume_under_a_microlitre_is_confirmed_in_nanolitres(tmp_path):
    file = tube(tmp_path / "a.fcs", keywords={"$VOL": 500})
    assert "if not, `unit: nL`" in said(Results(file, tmp_path / "out", "per_ul={volume: $VOL}"))
    results = Results(file, tmp_path / "out", "per_ul={volume: $VOL, unit: nL}", steps=TO_TABLES)
    assert not said(results)
    np.testing.assert_allclose(results.table("abundance")["per_ul"], np.multiply(COUNTS, 2))


BEADS = "beads: [{channel: CD19, min: 2000}]"


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    """Return a function that checks a `per_ul`, and then gives the warnings and the results."""
    folder = tmp_path_factory.mktemp("per_ul")
    Results(tube(folder / "a.fcs"), folder / "out")

    def count(per_ul, cell):
        (folder / "sheet.csv").write_text(f"file,drawn\na.fcs,{cell}\n")
        settings = f"per_ul={{{per_ul}}}"
        doubts = check_config(config_of(folder / "sheet.csv", settings), sheet(drawn=[cell]))
        results = Results(folder / "sheet.csv", folder / "out", settings, steps=TO_TABLES)
        return " ".join(doubts), results.table("abundance")["per_ul"].tolist()

    return count


@pytest.mark.parametrize(
    ("per_ul", "cell", "advice", "mended"),
    [
        (f"volume: 10, {BEADS}", 10, "give exactly one of", "volume: 10"),
        ("volume: 10, beads_per_ul: 10", 10, "Remove it", "volume: 10"),
        ("volume: drawn", 0, "not above 0 for s00. Correct it", "volume: drawn"),
        ("volume: drawn", "", "no value for s00. Fill it in", "volume: drawn"),
        (BEADS, 10, "needs 'beads_per_ul'", f"{BEADS}, beads_per_ul: 10"),
        (
            "beads: [{channel: CD19}], beads_per_ul: 10",
            10,
            "Give 'min' or 'max'",
            f"{BEADS}, beads_per_ul: 10",
        ),
    ],
)
def test_a_faulty_per_ul_is_corrected(counted, per_ul, cell, advice, mended):
    try:
        message = counted(per_ul, cell)[0]
    except InputError as refusal:
        message = str(refusal)
    assert advice in message
    assert counted(mended, 10) == ("", pytest.approx(np.divide(COUNTS, 10)))


def test_a_trend_whose_doses_each_have_their_own_day_is_tested_without_by():
    columns = {"dose": "1,1,1,0,0,0", "day": "a,a,a,b,b,b"}
    with pytest.raises(InputError, match=r"is confounded with 'day'.* or remove 'by'"):
        design({"column": "dose", "by": "day"}, **columns)
    assert_doubled({"column": "dose"}, **columns)
