import pytest
from msgspec.structs import replace

from misty import InputError
from misty._records.contrasts import ContrastSpec
from misty._run.config.schema import typed
from misty._statistics.designs.design import plan_contrasts
from tests.statistics.sheets import CONTRAST, design, sheet, warnings

SIX = "KO,KO,KO,WT,WT,WT"
ALONE = {"test": "", "reference": ""}
SURVIVAL = {"time": "days", "event": "died"}
WELLS = {"group": ["KO", "KO", "WT", "WT"] * 4, "donor": [n // 4 for n in range(16)]}


@pytest.mark.parametrize(
    ("changes", "columns", "cause"),
    [
        ({"column": "grup"}, {}, "no column 'grup'. Did you mean 'group'"),
        ({"column": ""}, {}, "nothing to test"),
        ({"test": "ko"}, {}, "level 'ko' in column 'group'. Did you mean 'KO'"),
        ({"test": ["KO", "WT"]}, {}, "same level, 'WT'"),
        ({"test": ""}, {}, "go together"),
        ({}, {"group": "KO,WT,WT"}, "too few replicates: 'KO' has 1 sample,"),
        ({"adjust": ["group"]}, {}, "is the tested column"),
        ({"adjust": ["sex"]}, {"sex": "f,f,f,m,m,m"}, "confounded with 'sex'"),
        ({"adjust": ["cage"]}, {"cage": "1,1,1,2,2,2"}, "confounded with 'cage'"),
        ({"adjust": ["id"]}, {"id": "a,b,c,a,e,f"}, "uses up all 6 samples"),
        ({"adjust": ["age"]}, {"age": "3,4,NA,6,,8"}, "no value for s02, s04"),
        ({"subject": "donor"}, {"donor": "a,a,a,b,c,d"}, "'KO' has 1 value of 'donor'"),
        ({"subject": "donor"}, {"donor": "a,b,,d,e,f"}, "no value for s02"),
        ({"where": {"dox": "5"}}, {"dox": "1,2,1,2,1,2"}, "level '5' in column 'dox'"),
        ({"by": "visit"}, {"visit": "a,a,a,b,b,b"}, "two or more levels of 'visit'"),
        ({"by": "visit", "order": ["x"]}, {"visit": "a,b,a,b,a,b"}, "level 'x'"),
        (ALONE, {"group": "1,1,1"}, "no trend"),
        (ALONE, {"group": ["1", "10", "100", "1,000"]}, "could be 1 or 1000"),
        (ALONE | {"numbers": ["group"]}, {"group": "1,2,3 nM,4"}, r"s02 \('3 nM'\)"),
        ({"scale": "log"}, {}, "is for a trend"),
        (ALONE | {"scale": "log"}, {"group": "-1,1,10,100"}, "none below"),
        ({"time": "days"}, {}, "both 'time' and 'event'"),
        (SURVIVAL, {}, "compares no groups"),
    ],
)
def test_a_contrast_that_cannot_be_tested_is_refused_with_its_cause(changes, columns, cause):
    with pytest.raises(InputError, match=f"contrast 'c': .*{cause}"):
        design(CONTRAST | changes, **{"group": SIX} | columns)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"died": "1,2,2,1"}, "has '2' for s01"),
        ({"died": "1,0,0,0"}, "too few events"),
        ({"days": "5,-6,7,8"}, "below 0 for s01"),
        ({"donor": "a,a,b,c"}, "samples of donor a differ"),
    ],
)
def test_faulty_follow_up_is_refused(columns, cause):
    good = {"days": "5,6,7,8", "died": "yes,dead,0,1.0", "donor": "a,b,c,d"}
    contrast = SURVIVAL | {"subject": "donor"}
    assert design(contrast, **good).layout.model.event.tolist() == [True, True, False, True]
    with pytest.raises(InputError, match=cause):
        design(contrast, **good | columns)


def test_donors_within_groups_are_refused_as_a_covariate_and_work_as_the_subject():
    columns = {"group": "KO,KO,KO,KO,WT,WT,WT,WT", "donor": "a,a,b,b,c,c,d,d"}
    with pytest.raises(InputError, match="name it as 'subject'"):
        design(CONTRAST | {"adjust": ["donor"]}, **columns)
    assert design(CONTRAST | {"subject": "donor"}, **columns).layout.subjects == [*"abcd"]


def test_controls_are_not_replicates():
    samples = sheet(group="KO,KO,WT,WT")
    samples.rows[0] = replace(samples.rows[0], role="unstained")
    with pytest.raises(InputError, match="too few replicates"):
        plan_contrasts({"c": ContrastSpec(**CONTRAST)}, samples)


@pytest.mark.parametrize(
    ("test", "reference", "column"),
    [
        ("0.5", "0", "0.50,0.50,0.0,0.0,5"),
        ("1.10", "1.1", "1.10,1.10,1.1,1.1,1.2"),
        (["a", "b"], ["c", "d"], "a,b,c,d,e"),
    ],
)
def test_levels_match_by_text_or_by_value_and_may_be_pooled(test, reference, column):
    question = design({"column": "x", "test": test, "reference": reference}, x=column).question
    assert [*map(question.samples_at, question.levels)] == [["s02", "s03"], ["s00", "s01"]]


def test_a_level_may_be_called_null():
    contrast = {"column": "g", "test": "null", "reference": ["wt"], "where": {"x": ["null"]}}
    typed_contrast = typed({"contrasts": {"c": contrast}}, "config")["contrasts"]["c"]
    question = design(typed_contrast, g="null,null,wt,wt", x=["null"] * 4).question
    assert question.levels == ["wt", "null"]


def test_where_matches_numbers_by_value():
    contrast = CONTRAST | {"where": {"dox": "4000"}}
    assert len(design(contrast, group=SIX, dox="4000,4e3,0,4000.0,0,4000").samples) == 4


@pytest.mark.parametrize(
    ("column", "changes", "kind", "levels"),
    [
        ("10,2,10,2,0,0", {}, "trend", ["0", "2", "10"]),
        ("10,2,10,2,0,0", {"labels": ["x"]}, "levels", ["0", "2", "10"]),
        ("b,a,b,a,control,control", {}, "levels", ["control", "a", "b"]),
        (
            "end,Month 1,d-1,2 wk,screening," * 2,
            {},
            "levels",
            ["screening", "d-1", "2 wk", "Month 1", "end"],
        ),
        ("post,pre,post,pre", {}, "groups", ["pre", "post"]),
        ("a,b,a,b", {"order": ["b"]}, "groups", ["b", "a"]),
    ],
)
def test_a_column_alone_asks_for_a_trend_or_any_difference(column, changes, kind, levels):
    question = design({"column": "x"} | changes, x=column).question
    assert (question.kind, question.levels) == (kind, levels)


@pytest.mark.parametrize(
    ("name", "values", "changes", "reading"),
    [
        ("donor", "1,2,3,4,5,1,2,3,6,7", {}, "labels"),
        ("tube_set", "1,2,3,4,5,1,2,3,6,7", {}, "labels"),
        ("x", "101,205,310,422,500,101,205,310,422,500", {}, "labels"),
        ("age", "31,31,45,45,52,52,60,60,31,45", {}, "numbers"),
        ("x", "31,31,45,45,52,52,60,60,31,45", {}, "numbers"),
        ("age", "31,31,45,45,52,52,60,60,31,45", {"labels": ["age"]}, "labels"),
        ("x", "1,2,3,4,5,1,2,3,6,7", {"numbers": ["x"]}, "numbers"),
    ],
)
def test_a_covariates_numbers_are_guessed_shown_and_can_be_set(name, values, changes, reading):
    columns = {"group": ["KO"] * 5 + ["WT"] * 5, name: values}
    question = design(CONTRAST | {"adjust": [name]} | changes, **columns).question
    assert question.adjust == {name: reading}
    assert f"{name} (as {'labels' if reading == 'labels' else 'a straight line'})" in question.model


def test_wells_of_an_adjusted_donor_are_averaged_unless_they_are_said_to_be_independent():
    paired = CONTRAST | {"adjust": ["donor"]}
    assert len(design(paired, **WELLS).layout.subject) == 8
    (warning,) = warnings(paired, **WELLS)
    assert "`subject: donor`" in warning
    assert "`subject: sample`" in warning
    for subject, units in [("donor", 8), ("sample", 16)]:
        assert len(design(paired | {"subject": subject}, **WELLS).layout.subject) == units
        assert warnings(paired | {"subject": subject}, **WELLS) == []


def test_mice_of_one_sex_and_group_are_replicates():
    found = design(CONTRAST | {"adjust": ["sex"]}, group=WELLS["group"], sex=[*"f" * 8, *"m" * 8])
    assert len(found.layout.subjects) == 16


def test_a_donor_that_repeats_and_is_ignored_gets_a_warning():
    columns = {"group": SIX, "Patient ID": "a,b,c,a,b,c", "donor_sex": "f,f,m,f,f,m"}
    (warning,) = warnings(CONTRAST, **columns)
    assert "Add `subject: Patient ID`" in warning
    assert warnings(CONTRAST | {"subject": "Patient ID"}, **columns) == []


def test_every_sample_left_out_is_named_and_so_are_near_misses():
    contrast = {"column": "group", "test": "drug", "reference": "control"}
    group = "control,control,contorl,,drug,drug,Drug"
    assert design(contrast, group=group).question.left_out == {
        "s02": "group is 'contorl'",
        "s03": "group is empty",
        "s06": "group is 'Drug'",
    }
    text = " ".join(warnings(contrast, group=group))
    assert "group is empty: s03" in text
    assert "'contorl' are left out (s02), though that is much like 'control'" in text
    assert "'Drug' are left out (s06), though that is much like 'drug'" in text


def test_a_level_that_another_contrast_tests_is_left_out_without_a_warning():
    contrasts = {level: ContrastSpec(column="g", test=level, reference="c") for level in "ab"}
    assert plan_contrasts(contrasts, sheet(g="a,a,b,b,c,c")).warnings == []


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ("0,0,10,10,100,100,vehicle,vehicle", "as labels, not as numbers, because of 'vehicle'"),
        ("1,2,3,4,NA", "x is 'NA': s04"),
        ("a,a,b,b,c", "only one sample has x 'c': s04"),
    ],
)
def test_a_doubtful_column_gets_a_warning(column, expected):
    (warning,) = warnings({"column": "x"}, x=column)
    assert expected in warning


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ("1,1,2,2,3,3,3,3", ["'Run_Day' coincides with"]),
        ("1,1,1,1,1,2,2,2", ["'Run_Day' largely coincides with"]),
        ("1,1,2,2,1,1,2,2", []),
    ],
)
def test_a_batch_that_follows_the_groups_gets_a_warning(days, expected):
    found = warnings(CONTRAST, "run day", Group="KO,KO,KO,KO,WT,WT,WT,WT", Run_Day=days)
    assert all(part in warning for part, warning in zip(expected, found, strict=True))
