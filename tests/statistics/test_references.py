"""The fits against stored answers of R and statsmodels. references/make.py made them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from misty._statistics.estimate import by_unit, estimate, q_values
from misty._statistics.fits.records import Outcomes
from tests.statistics.sheets import design

STORED = Path(__file__).with_name("references")
R = json.loads((STORED / "r.json").read_text())
STATSMODELS = json.loads((STORED / "statsmodels.json").read_text())
TWO = {"column": "group", "test": "B", "reference": "A"}


def fit(study, contrast):
    table = pd.read_csv(STORED / f"{study}.csv")
    layout = design(contrast, **table.loc[:, ~table.columns.str.fullmatch(r"y\d*")]).layout
    values = table.filter(regex=r"^y\d*$").to_numpy().T
    return estimate(layout, by_unit(layout, Outcomes(values, np.full_like(values, 1e-9))))


def error(found):
    return found.margin[0] / stats.t.ppf(0.975, found.freedom[0])


def test_two_groups_are_welchs_test():
    found = fit("two", TWO)
    assert found.p_value[0] == pytest.approx(R["welch"]["p"])
    assert found.effect + found.margin * [-1, 1] == pytest.approx(R["welch"]["interval"])


@pytest.mark.parametrize("reference", [R, STATSMODELS], ids=["clubSandwich", "statsmodels"])
def test_a_covariate_gives_the_robust_regression(reference):
    found = fit("two", TWO | {"adjust": ["age"]})
    expected = reference["adjusted"]
    assert (found.effect[0], error(found)) == pytest.approx((expected["effect"], expected["error"]))
    assert 5 <= found.freedom[0] <= R["adjusted"]["freedom"] + 1e-6


@pytest.mark.parametrize("how", [{"subject": "donor"}, {"adjust": ["donor"]}])
def test_replicate_wells_give_lme4s_model_with_a_level_for_each_culture(how):
    found = fit("wells", TWO | how)
    ours = found.effect[0], error(found), found.freedom[0], found.p_value[0]
    assert ours == pytest.approx(tuple(R["wells"].values()), rel=1e-3)


@pytest.mark.parametrize("reference", [R, STATSMODELS], ids=["lme4", "statsmodels"])
def test_with_visits_missing_a_change_is_close_to_the_mixed_models(reference):
    found = fit("visits", TWO | {"by": "visit", "subject": "donor"})
    expected = reference["visits"]
    assert found.effect[0] == pytest.approx(expected["effect"], abs=0.05 * expected["error"])
    assert error(found) == pytest.approx(expected["error"], rel=0.15)


def test_a_trend_within_donors_is_close_to_lme4s_with_random_slopes():
    found = fit("doses", {"column": "dose", "subject": "donor"})
    assert found.effect[0] == pytest.approx(R["doses"]["effect"])
    assert error(found) == pytest.approx(R["doses"]["error"], rel=0.02)
    assert found.freedom[0] == pytest.approx(R["doses"]["freedom"], rel=0.2)


def test_levels_within_donors_are_greenhouse_and_geissers_test():
    found = fit("levels", {"column": "level", "subject": "donor"})
    assert (found.statistic[0], found.p_value[0]) == pytest.approx(tuple(R["levels"].values()))


@pytest.mark.parametrize("reference", [R, STATSMODELS], ids=["survival", "statsmodels"])
def test_survival_with_tied_times_is_coxs_model(reference):
    found = fit("lives", {"time": "days", "event": "died", "adjust": ["age"]})
    expected = reference["cox"]
    ours = found.effect[0], error(found), found.statistic[0]
    theirs = expected["effect"], expected["error"], R["cox"]["statistic"]
    assert ours == pytest.approx(theirs, rel=1e-4)


def test_a_table_gives_limmas_effects_and_most_of_its_findings():
    found = fit("many", TWO)
    assert found.effect == pytest.approx(R["limma"]["effect"], abs=1e-6)
    ours, theirs = q_values(found.p_value) < 0.05, q_values(np.array(R["limma"]["p"])) < 0.05
    assert not (ours & ~theirs).any()
    assert ours.sum() >= 0.85 * theirs.sum() > 10
