"""Each test meets a message about a contrast or `per_ul`, and does what that advises."""

import numpy as np
import pytest

from misty import InputError
from misty._io.fcs.write import write_fcs
from tests.run.tubes import COUNTS, PANEL, Results, cells, tube
from tests.statistics.sheets import CONTRAST, design, percent, rows, warnings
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
