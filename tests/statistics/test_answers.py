import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

from misty._statistics.answers import answer
from misty._statistics.estimate import q_values
from tests.statistics.sheets import (
    CONTRAST,
    PLAIN,
    design,
    medians,
    names,
    percent,
    rows,
    two_groups,
)

KO = np.repeat([1, 0], 6)


def jitter(size=12, spread=0.05, seed=0):
    return spread * np.random.default_rng(seed).normal(size=size)


def counts(**usual):
    """Return counts with 5% spread. Each population has its WT count, and its KO count."""
    return {
        name: np.round(np.where(KO, ko, wt) * np.exp(jitter(seed=seed)))
        for seed, (name, (wt, ko)) in enumerate(usual.items())
    }


def test_a_frequencys_effect_is_a_fold_change_of_test_over_reference():
    found = rows(two_groups(6), percent(counts(T=(2000, 4000)), 10_000)).loc["T"]
    assert found.ci_low < 1 < found.ci_high < found.ci_low + 0.3
    assert (found.unit, found.compared) == ("log2 fold change", "KO over WT")
    assert (found.mean_reference, found.mean_test) == pytest.approx((20, 40), rel=0.05)


def test_a_population_that_no_sample_has_is_not_tested():
    found = rows(two_groups(6), percent(counts(T=(900, 900), B=(90, 180), none=(0, 0))))
    assert found["q_value"].isna().tolist() == [False, False, True]


def test_a_difference_that_a_covariate_explains_vanishes_when_adjusted_for():
    age = np.array([50, 58, 63, 70, 77, 81, 20, 27, 33, 41, 46, 55])
    levels, group = medians({"B": age / 30 + jitter()}), np.where(KO, "KO", "WT")
    assert rows(two_groups(6), levels).q_value["B"] < 0.05
    adjusted = design(CONTRAST | {"adjust": ["age"]}, group=group, age=age)
    assert rows(adjusted, levels).p_value["B"] > 0.05


def test_a_covariate_that_leaves_one_pair_to_compare_borrows_the_others_spread():
    blocks = design(CONTRAST | {"adjust": ["day"]}, group="KO,WT,KO,KO,WT,WT", day="a,a,b,b,c,c")
    found = rows(blocks, medians({"B": [3, 1, 5, 5.2, 7, 7.2]})).loc["B"]
    assert (found.effect, found.ci_high) == pytest.approx((2, 2 + 4.3027 * 0.2), rel=1e-3)


def test_a_trend_is_per_unit_of_its_column():
    dose = np.tile([0, 10, 20, 30], 3)
    found = rows(design({"column": "mg"}, mg=dose), medians({"B": -dose / 10 + jitter()})).loc["B"]
    assert found.effect == pytest.approx(-0.1, abs=0.005)
    assert found.unit == "transformed units per mg"


def test_a_dilution_series_is_fitted_on_its_logarithms_unless_told_otherwise():
    dose, levels = np.tile([0, 1, 10, 100], 3), medians({"B": np.tile([3, 2, 1, 0], 3) + jitter()})
    series = design({"column": "nM"}, nM=dose)
    found = rows(series, levels).loc["B"]
    assert found.effect == pytest.approx(-1, abs=0.03)
    assert found.unit == "transformed units per tenfold nM"
    assert "`scale: linear`" in series.question.model
    straight = rows(design({"column": "nM", "scale": "linear"}, nM=dose), levels).loc["B"]
    assert straight.effect == pytest.approx(np.polyfit(dose, levels.values[0], 1)[0])


def test_among_words_the_effect_is_between_the_two_that_differ_most():
    levels = medians({"B": np.repeat([1, 2, 0], 4) + jitter()})
    found = rows(design({"column": "x"}, x=np.repeat([*"abc"], 4)), levels).loc["B"]
    assert (found.compared, found.effect) == ("c over b", pytest.approx(-2, abs=0.1))


def test_by_asks_for_a_change_in_the_difference_and_not_for_the_difference():
    post = np.tile([0, 1], 6)
    columns = {"group": np.where(KO, "KO", "WT"), "visit": np.where(post, "post", "pre")}
    contrast = design(CONTRAST | {"by": "visit", "subject": "id"}, id=np.arange(12) // 2, **columns)
    found = rows(contrast, medians({"grows": KO * post + jitter(), "stays": KO + post + jitter()}))
    assert found["effect"].tolist() == pytest.approx([1, 0], abs=0.1)
    assert found["leads"].tolist() == [True, False]
    assert found.compared["grows"] == "KO over WT, at visit post against pre"


def test_a_level_that_is_higher_in_those_who_die_first_is_a_greater_hazard():
    days = np.arange(1, 31)
    followed = design({"time": "days", "event": "died"}, days=days, died=1 * (days < 25))
    found = rows(followed, medians({"B": jitter(30, 8) - days, "all in order": -days}))
    assert (found["effect"] > 0).all()
    assert (found["q_value"] < 0.001).all()


def test_a_median_of_few_cells_counts_for_little_and_a_missing_one_is_named():
    values, cells = KO + jitter(spread=0.01), np.full(12, 5000)
    values[0], cells[0], values[-1] = 1.6, 3, np.nan
    found = rows(two_groups(6), medians({"B": values}, cells)).loc["B"]
    assert found.effect == pytest.approx(1, abs=0.03)
    assert (found.samples, found.left_out) == (11, "s11")


@pytest.mark.parametrize("large", [(5000, 20_000), (20_000, 5000)], ids=["grows", "shrinks"])
def test_populations_that_only_follow_a_large_one_are_marked(large):
    steady = {name: (size, size) for name, size in zip("abcd", (3000, 900, 500, 200), strict=True)}
    found = rows(two_groups(6), percent(counts(large=large, lost=(800, 100), **steady)))
    assert (found["q_value"] < 0.05).all()
    assert found["flags"].tolist() == ["", ""] + ["with_the_rest"] * 4
    assert set(found.index[found["leads"]]) == {"large", "lost"}


def test_cytokines_that_all_rise_are_not_each_others_rest():
    usual = dict.fromkeys(["/T/IFNg+", "/T/TNF+", "/T/IL2+"], (100, 1000))
    measure = percent(counts(**usual), 10_000)
    measure = measure._replace(name="percent_of_parent", keys=measure.keys.assign(parent="/T"))
    assert rows(two_groups(6), measure)["leads"].all()


@pytest.mark.parametrize(("within", "flags"), [(0, "mixture"), (1, "")])
def test_a_marker_of_all_events_is_marked_if_only_the_populations_sizes_changed(within, flags):
    sizes = percent(counts(T=(500, 2000)), 10_000)
    levels = medians({"/": 3 * KO + jitter(), "T": within * KO + jitter(seed=1)})
    found = answer(two_groups(6), [sizes, levels], PLAIN).set_index("population")
    assert found["flags"]["/"] == flags
    assert found["rank"]["/"] == found["rank"].max()


@pytest.mark.parametrize("side", [lambda share: share, lambda share: 100 - share])
def test_strays_in_a_growing_population_are_marked_but_not_a_rare_response(side):
    sizes = counts(NK=(5000, 10_000), T=(5000, 10_000))
    few = np.array(list(counts(strays=(100, 100), responding=(25, 250)).values()))
    whole = percent(sizes)
    keys, share = whole.keys.assign(marker="CD14"), side(100 * few / whole.events)
    measure = whole._replace(name="percent_positive", keys=keys, values=share, base=whole.events)
    found = rows(two_groups(6), measure, kept=dict.fromkeys(names(12), 100_000))
    assert found["flags"].tolist() == ["diluted", ""]


def test_a_shift_too_small_to_see_is_marked():
    dose = np.tile([0, 10, 20, 30], 3)
    values = {"tiny": dose / 600 + jitter(spread=1e-3), "plain": dose / 60 + jitter(spread=1e-3)}
    found = rows(design({"column": "mg"}, mg=dose), medians(values, 10**6))
    assert found["flags"].tolist() == ["slight", ""]


def test_a_finding_that_one_sample_carries_is_marked():
    dose = np.r_[np.zeros(11), 5]
    values = {"carried": dose + jitter(), "all": np.r_[jitter(11), 0]}
    found = rows(design({"column": "dose"}, dose=dose + jitter(seed=1)), medians(values))
    assert (found["flags"]["carried"], found["leads"]["carried"]) == ("one_sample", False)
    assert found.caution["carried"] == "It does not hold without sample s11."


def test_an_outlier_on_top_of_a_true_difference_is_not_marked():
    values = 2 * KO + jitter()
    values[0] = 6
    assert rows(two_groups(6), medians({"B": values})).leads["B"]


def test_a_finding_of_few_events_is_marked_but_not_one_that_is_absent_from_a_group():
    found = rows(two_groups(6), percent(counts(few=(2, 16), new=(0, 400)), 10_000))
    assert found["flags"].tolist() == ["few_events", ""]
    assert found["rank"].tolist() == [2, 1]


def test_a_finding_below_a_cut_that_moves_with_the_group_is_marked():
    index = pd.MultiIndex.from_tuples([("/T", "CD3"), ("/B", "CD19")])
    cuts = pd.DataFrame([0.5 * KO + jitter(), jitter(spread=0.3)], index, names(12))
    usual = dict.fromkeys(["/T", "/T/CD4", "/B"], (500, 1000))
    found = rows(
        two_groups(6),
        percent(counts(**usual), 100_000),
        cuts=cuts,
        parents={"/T": "", "/T/CD4": "/T", "/B": ""},
        spreads={"CD3": 1, "CD19": 1},
    )
    assert found["flags"].tolist() == ["cut_moves", "cut_moves", ""]
    assert found.caution["/T/CD4"] == "The cut on CD3 moves with group."


def test_artefacts_and_defining_markers_never_lead():
    values = {"debris": 9 * KO + jitter(), "pS6+": 5 * KO + jitter(), "B": KO + jitter()}
    found = rows(
        two_groups(6), medians(values), artefacts={"debris": "debris"}, defining={"pS6+": {"pS6"}}
    )
    assert found["flags"].tolist() == ["artefact", "defining", ""]
    assert found["rank"].fillna(0).tolist() == [0, 2, 1]


def test_a_sample_that_lost_most_events_is_named_beside_just_the_tests_that_use_it():
    values = {"B": KO + jitter(), "T": np.r_[np.nan, jitter(11)]}
    found = rows(two_groups(6), medians(values), lost={"s00": 0.8, "s01": 0.3})
    assert found["caution"].tolist() == ["Most events were excluded from s00 (80%).", ""]
    assert found.leads["B"]


def test_a_named_types_finding_does_not_fade_with_the_number_of_clusters():
    for clusters in (10, 200):
        p, named = np.r_[0.01, np.linspace(0.3, 1, clusters)], np.arange(clusters + 1) == 0
        assert q_values(p, named)[0] == pytest.approx(0.02)


def test_weighing_the_named_types_keeps_the_false_discovery_rate():
    nulls = np.random.default_rng(0).random((2_000, 40))
    false = [(q_values(p, np.arange(40) < 3) < 0.05).any() for p in nulls]
    assert np.mean(false) == pytest.approx(0.05, abs=0.012)


def test_q_values_are_scipys():
    p = np.random.default_rng(0).random(200).round(2) ** 3
    np.testing.assert_allclose(
        q_values(np.r_[p, np.nan])[:-1], false_discovery_control(p), rtol=1e-12
    )
