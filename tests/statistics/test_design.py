import pytest
from msgspec.structs import replace

from misty import InputError
from misty._statistics.design import build_design, check_contrasts
from tests.statistics.sheets import contrast, sheet, two_groups

SIX = "KO,KO,KO,WT,WT,WT"


@pytest.mark.parametrize(
    ("changes", "columns", "cause"),
    [
        ({"column": "grup"}, {"group": SIX}, "no column 'grup'. Did you mean 'group'"),
        ({"test": "ko"}, {"group": SIX}, "level 'ko' in column 'group'. Did you mean 'KO'"),
        ({"test": "WT"}, {"group": SIX}, "same level"),
        ({}, {"group": "KO,WT,WT"}, "too few replicates: 'KO' has 1 sample,"),
        ({"adjust": ["group"]}, {"group": SIX}, "is the tested column"),
        ({"adjust": ["sex"]}, {"group": SIX, "sex": "f,f,f,m,m,m"}, "confounded with 'sex'"),
        ({"adjust": ["cage"]}, {"group": SIX, "cage": "1,1,1,2,2,2"}, "confounded with 'cage'"),
        ({"adjust": ["id"]}, {"group": SIX, "id": "a,b,c,d,e,f"}, "confounded with 'id'"),
        ({"adjust": ["id"]}, {"group": SIX, "id": "a,b,c,a,e,f"}, "uses up all 6 samples"),
        ({"adjust": ["age"]}, {"group": SIX, "age": "3,4,NA,6,,8"}, "no value for s02, s04"),
    ],
)
def test_a_contrast_that_cannot_be_tested_is_refused_with_its_cause(changes, columns, cause):
    with pytest.raises(InputError, match=f"contrast 'c': .*{cause}"):
        check_contrasts({"c": contrast(**changes)}, sheet(**columns), None)


def test_controls_are_not_replicates():
    samples = sheet(group="KO,KO,WT,WT")
    samples.rows[0] = replace(samples.rows[0], role="unstained")
    with pytest.raises(InputError, match="too few replicates"):
        check_contrasts({"c": contrast()}, samples, None)


@pytest.mark.parametrize(
    ("test", "reference", "column"),
    [
        ("0.5", "0", "0.5,0.50,0.0,0,5"),
        ("0.5", "0", "0.50,0.50,0.0,0.0,5"),
        ("1.10", "1.1", "1.10,1.10,1.1,1.1,1.2"),
    ],
)
def test_a_level_matches_however_yaml_typed_it(test, reference, column):
    asked = {"column": "dose", "test": test, "reference": reference}
    design = build_design("c", contrast(**asked), sheet(dose=column))
    assert design.is_test.tolist() == [True, True, False, False]


def test_numbered_donors_are_labels_and_ages_are_numbers():
    design = two_groups(4, donor="1,2,3,4,1,2,3,4", age="31,45,45,52,60,28,39,70")
    assert design.covariates == {"donor": "labels", "age": "numbers"}


def test_a_covariate_that_pairing_already_covers_costs_nothing():
    design = two_groups(3, donor="a,b,c,a,b,c", sex="f,f,m,f,f,m")
    assert design.nuisance.shape == (6, 3)


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ("1,1,2,2,3,3,3,3", "'day' coincides with"),
        ("1,1,1,1,1,2,2,2", "'day' largely coincides with"),
    ],
)
def test_a_batch_that_follows_the_groups_gets_a_warning(days, expected):
    samples = sheet(group="KO,KO,KO,KO,WT,WT,WT,WT", day=days)
    (warning,) = check_contrasts({"c": contrast()}, samples, "day")
    assert expected in warning


def test_batches_that_hold_both_groups_get_no_warning():
    assert check_contrasts({"c": contrast()}, sheet(group=SIX, day="1,1,2,1,2,2"), "day") == []


def test_columns_are_found_whatever_their_case():
    samples = sheet(Group=SIX, Run_Day="1,1,1,2,2,2")
    (warning,) = check_contrasts({"c": contrast()}, samples, "run day")
    assert "'Run_Day' coincides" in warning


def test_a_level_in_another_case_is_left_out_with_a_warning():
    (warning,) = check_contrasts({"c": contrast()}, sheet(group="KO,KO,WT,WT,wt"), None)
    assert "group 'wt' are left out" in warning
