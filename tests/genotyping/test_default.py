import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import misty
from misty._genotyping.plate import hardy_weinberg
from misty._simulate.plates import Assay, simulate_plate

GENOTYPES = ["XX", "XY", "YY"]
ASSAYS = {
    "kasp": Assay(),
    "taqman": Assay(background=(0, 0), crosstalk=(0.17, 0.2), heterozygote=(0.9, 0.9)),
    "far background": Assay(background=(20, 7)),
    "uneven heterozygote": Assay(crosstalk=(-0.05, 0.1), heterozygote=(0.5, 0.75)),
}
FULL = {"XX": 30, "XY": 40, "YY": 20, "control": 4}


def plate(seed=0, assay="kasp", **counts):
    return simulate_plate(np.random.default_rng(seed), ASSAYS[assay], **(counts or FULL))


def call(xy, truth):
    return misty.genotype(xy, controls=truth == "control")


@pytest.mark.parametrize("assay", ASSAYS)
@pytest.mark.parametrize(
    "counts",
    [
        FULL,
        {"XX": 30, "XY": 40, "YY": 26},
        {"XX": 30, "XY": 40, "YY": 20, "none": 3},
        {"XX": 30, "XY": 40, "YY": 20, "control": 1},
        {"XX": 70, "XY": 22, "control": 2},
        {"XY": 22, "YY": 70, "control": 2},
        {"XX": 50, "YY": 40, "control": 2},
        {"XX": 90, "XY": 2, "YY": 1, "control": 2},
        {"XX": 75, "XY": 18, "YY": 1},
        {"XX": 50, "XY": 1, "YY": 40, "control": 2},
        {"XX": 5, "XY": 6, "YY": 3, "control": 2},
    ],
    ids=str,
)
def test_plates_of_many_kinds_are_called_and_no_call_is_wrong(assay, counts):
    called = []
    for seed in range(10):
        xy, truth = plate(seed, assay, **counts)
        calls = call(xy, truth).calls
        has_genotype = np.isin(calls, GENOTYPES)
        assert (calls == truth)[has_genotype].all()
        called.extend(has_genotype[np.isin(truth, GENOTYPES)])
    assert np.mean(called) >= 0.97


@given(st.integers(0, 99), st.floats(-9, 9), st.floats(-9, 9), st.sampled_from(list(FULL)))
def test_rescaling_an_axis_changes_no_call(seed, x_power, y_power, absent):
    xy, truth = plate(seed, **(FULL | {"weak": 4, absent: 0}))
    before, after = call(xy, truth), call(xy * [10**x_power, 10**y_power], truth)
    assert after.calls.tolist() == before.calls.tolist()
    assert after.scores == pytest.approx(before.scores)


def test_the_order_of_the_wells_changes_no_call():
    xy, truth = plate(**FULL, weak=6)
    assert call(xy[::-1], truth[::-1]).calls[::-1].tolist() == call(xy, truth).calls.tolist()


def test_scores_follow_from_the_probabilities():
    result = call(*plate())
    second, first = np.sort(result.probabilities)[:, 2:].T
    assert result.scores == pytest.approx(first / (first + second))
    assert result.probabilities.sum(axis=1) == pytest.approx(1)
    assert (
        np.array(["none", *GENOTYPES])[result.probabilities.argmax(axis=1)] == result.calls
    ).all()


@pytest.mark.parametrize(
    "signal",
    [(0.35, 0.03), (0.2, 0.2), (0.8, 0.34), (9, 7), (np.nan, 1), (np.inf, 1), (-0.3, -0.25)],
    ids=["weak XX", "weak XY", "mixed", "dust", "unread", "overflow", "unused"],
)
def test_an_odd_well_is_uncalled_and_disturbs_no_other(signal):
    xy, truth = plate()
    result = call(np.vstack([xy, np.add(signal, Assay().background)]), np.r_[truth, ["odd"]])
    assert result.calls.tolist() == [*np.where(truth == "control", "none", truth), "uncalled"]


def test_a_well_between_two_genotypes_does_not_make_the_heterozygotes_homozygous():
    xy, truth = plate(XX=60, XY=30, control=2)
    calls = call(np.vstack([xy, (1.1, 0.59)]), np.r_[truth, ["odd"]]).calls
    assert set(calls[:-1][truth == "XY"]) == {"XY"}


def test_a_stray_below_a_lone_homozygote_does_not_make_it_heterozygous():
    xy, truth = plate(XX=90, control=4)
    calls = call(np.vstack([xy, (1.3, 0.15)]), np.r_[truth, ["odd"]]).calls
    assert set(calls[:-1][truth == "XX"]) == {"XX"}


def test_lone_heterozygotes_are_not_guessed():
    xy, truth = plate(XY=90, control=4)
    assert set(call(xy, truth).calls) == {"uncalled"}


@pytest.mark.parametrize("genotype", ["XX", "YY"])
def test_a_lone_cluster_is_called_with_a_warning_only_if_controls_place_it(genotype):
    xy, truth = plate(**{genotype: 90}, control=4)
    placed = call(xy, truth)
    assert (set(placed.calls[truth == genotype]), placed.status) == ({genotype}, "warning")
    for unplaced in misty.genotype(xy), misty.genotype(xy[truth == genotype]):
        assert (set(unplaced.calls), unplaced.status) == ({"uncalled"}, "failed")


def fan(rng):
    angles = rng.uniform(0, np.pi / 2, 92)
    return np.c_[np.cos(angles), np.sin(angles)] * rng.normal(1, 0.08, (92, 1))


@pytest.mark.parametrize("controls", [4, 0])
@pytest.mark.parametrize(
    "signals",
    [
        lambda rng: rng.normal(0, 0.02, (92, 2)),
        lambda rng: rng.random((92, 2)),
        lambda rng: rng.normal(0.8, 0.2, (92, 2)),
        lambda rng: np.zeros((92, 2)),
        fan,
    ],
    ids=["nothing amplified", "scatter", "one wide cloud", "all equal", "no gaps"],
)
def test_a_plate_without_clusters_fails_with_a_reason_and_no_calls(signals, controls):
    rng = np.random.default_rng(0)
    for _ in range(10):
        xy = 0.3 + np.vstack([signals(rng), rng.normal(0, 0.02, (controls, 2))])
        result = misty.genotype(xy, controls=np.arange(len(xy)) >= 92)
        assert (result.status, set(result.calls)) == ("failed", {"uncalled"})
        assert result.message


@pytest.mark.parametrize("genotype", GENOTYPES)
@pytest.mark.parametrize("dirty", [1, 4])
def test_a_control_that_amplified_gets_a_warning_and_no_genotype(genotype, dirty):
    xy, truth = plate()
    rows = np.flatnonzero(truth == "control")[:dirty]
    xy[rows] = xy[truth == genotype][:dirty]
    result = call(xy, truth)
    assert result.status == "warning"
    assert f"{dirty} of 4 controls amplified" in result.message
    assert set(result.calls[rows]) == {"uncalled"}
    assert (result.calls == truth)[truth != "control"].all()


def test_counts_far_from_hardy_weinberg_are_only_a_note():
    inbred, outbred = call(*plate(XX=45, XY=3, YY=45, control=2)), call(*plate())
    assert (inbred.status, outbred.status, outbred.message) == ("ok", "ok", "")
    assert "Hardy-Weinberg" in inbred.message


def test_the_hardy_weinberg_test_matches_a_hand_calculation():
    # 25, 50 and 25 are expected: chi-square is 2 × 9.5² / 25 + 19.5² / 50 = 14.825.
    assert hardy_weinberg(35, 30, 35) == pytest.approx(1.18e-4, rel=0.01)


@pytest.mark.parametrize("rare", GENOTYPES)
def test_three_droplets_among_many_are_found(rare):
    xy, truth = plate(**({"none": 90_000, "XX": 900, "XY": 900, "YY": 900} | {rare: 3}))
    result = misty.genotype(xy)
    assert result.calls[truth == rare].tolist() == [rare] * 3
    assert (result.calls == truth).mean() > 0.999


SIGNALS = st.one_of(st.floats(), st.floats(0, 3), st.sampled_from([0, 1]))


@given(
    arrays(float, st.tuples(st.integers(1, 40), st.just(2)), elements=SIGNALS), st.integers(0, 4)
)
def test_any_numbers_get_valid_results(xy, controls):
    result = misty.genotype(xy, controls=np.arange(len(xy)) < controls)
    assert not np.isin(result.calls[:controls], GENOTYPES).any()
    assert ((result.scores >= 0) & (result.scores <= 1 + 1e-12)).all()
    assert result.probabilities.sum(axis=1) == pytest.approx(1)


def test_a_data_frame_with_missing_values_is_accepted():
    xy, truth = plate()
    frame = pd.DataFrame(xy).astype("Float64")
    frame.iloc[0, 0] = pd.NA
    calls = misty.genotype(frame, controls=pd.Series(truth) == "control").calls
    assert calls.tolist() == ["uncalled", *np.where(truth == "control", "none", truth)[1:]]


@pytest.mark.parametrize(
    ("xy", "controls", "cause"),
    [
        (np.ones((5, 3)), None, "shape"),
        (np.ones((0, 2)), None, "shape"),
        ([["a", "b"]], None, "not a table of numbers"),
        (np.ones((3, 2)), [True], "not a mask"),
        (np.ones((3, 2)), [0, 1, 2], "not a mask"),
    ],
)
def test_malformed_arrays_are_refused(xy, controls, cause):
    with pytest.raises(misty.InputError, match=cause):
        misty.genotype(xy, controls=controls)


def smeared_plate(seed, hets):
    """Return two clean homozygotes, wide heterozygotes, and six strays in the gaps."""
    rng = np.random.default_rng(seed)
    strays = [16, 19, 22, 66, 72, 77]
    degrees = np.r_[rng.normal(4, 1.7, 36), rng.normal(88, 1.7, 38), hets, strays, 0, 0]
    truth = np.repeat(["XX", "YY", "XY", "stray", "control"], [36, 38, len(hets), 6, 2])
    signal = rng.uniform(0.85, 1.15, len(truth)) * (truth != "control")
    xy = np.c_[np.cos(np.radians(degrees)), np.sin(np.radians(degrees))] * signal[:, None]
    return 0.3 + xy * [1.8, 1] + rng.normal(0, 0.005, xy.shape), truth


@pytest.mark.parametrize("seed", range(5))
def test_strays_between_clean_clusters_do_not_fail_the_plate(seed):
    xy, truth = smeared_plate(seed, np.linspace(27, 61, 14))
    result = call(xy, truth)
    called, known = np.isin(result.calls, GENOTYPES), np.isin(truth, GENOTYPES)
    assert (result.calls == truth)[called & known].all()
    assert called[np.isin(truth, ["XX", "YY"])].mean() >= 0.95
    assert called[truth == "XY"].mean() >= 0.7


def test_an_even_smear_between_the_homozygotes_is_not_called_heterozygous():
    result = call(*smeared_plate(0, np.linspace(12, 80, 18)))
    assert (result.status, "XY" in result.calls) == ("warning", False)


@pytest.mark.parametrize("seed", range(5))
def test_a_plate_that_is_one_smear_still_fails(seed):
    rng = np.random.default_rng(seed)
    angle, controls = rng.uniform(0, np.pi / 2, 96), np.arange(96) < 4
    xy = np.c_[np.cos(angle), np.sin(angle)] * ~controls[:, None] + rng.normal(0.3, 0.02, (96, 2))
    assert misty.genotype(xy, controls=controls).status == "failed"


def test_droplets_with_a_rung_for_each_of_several_targets_get_a_warning():
    xy, truth = plate(none=6000, XX=1000, XY=500, YY=6000)
    assert misty.genotype(xy).status == "ok"
    xy[np.flatnonzero(truth == "YY")[::2], 1] -= 0.5
    result = misty.genotype(xy)
    assert (result.status, "several clouds along y" in result.message) == ("warning", True)
