"""Each design's answer, in words and in figures, on a study with planted effects."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy.stats import CensoredData, ecdf

from misty._report.cohort.answers import findings
from misty._report.cohort.answers.survival import kaplan_meier
from misty._report.figures.scales import dose_scale
from misty._report.plots.colours import UNASSIGNED
from misty._run.in_process import COHORT_STEPS, TO_CLUSTERS, run_steps
from tests.report.study import text_of

EVENTS = 400
# The reporter's median in marked cells at each dose of the drug. With the vehicle it stays.
REPORTER = {0: 40_000, 10: 20_000, 100: 10_000, 1000: 5_000}
DRUG = {"arm": "drug"}
CONTRASTS = {
    "dose": {"column": "step", "where": DRUG, "subject": "donor"},
    "vehicle": {"column": "step", "where": {"arm": "vehicle"}},
    "paired": {
        "column": "dose",
        "test": "1000",
        "reference": "0",
        "where": DRUG,
        "subject": "donor",
    },
    "course": {"column": "arm", "test": "drug", "reference": "vehicle", "by": "dose"},
    "levels": {"column": "amount", "where": DRUG},
    "survival": {"time": "days", "event": "died"},
}


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder, rng, rows = tmp_path_factory.mktemp("doses"), np.random.default_rng(0), []
    for arm, donor, step in np.ndindex(2, 3, 4):
        arm, dose = ("vehicle", "drug")[arm], list(REPORTER)[step]
        median = REPORTER[dose if arm == "drug" else 0] * rng.lognormal(0, 0.02)
        values = rng.normal(0, 50, (EVENTS, 2))
        values[::2] = rng.lognormal(np.log([10_000, median]), 0.15, (EVENTS // 2, 2))
        name = f"{arm}_{dose}_{donor}"
        if name == "vehicle_10_0":
            values[EVENTS // 4 :, 0] -= 100_000
        pd.DataFrame(values, columns=["Mark", "GFP"]).to_parquet(folder / f"{name}.parquet")
        days = round(median / 100 * rng.lognormal(0, 0.6))
        amount = ["none", "low", "mid", "high"][step]
        rows.append((name, f"{name}.parquet", arm, f"d{donor}", dose, step, amount, days, "yes"))
    columns = ["sample", "file", "arm", "donor", "dose", "step", "amount", "days", "died"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "samples.csv", index=False)
    config = {
        "samples": str(folder / "samples.csv"),
        "outdir": str(folder / "out"),
        "transform": {"name": "arcsinh", "cofactor": 150},
        "channels": ["Mark"],
        "gates": [{"channel": "Mark", "min": -1000}],
        "cell_types": {"Marked": "Mark+"},
        "contrasts": CONTRASTS,
    }
    return run_steps(config, TO_CLUSTERS + COHORT_STEPS) / "cohort"


def answer(cohort, contrast):
    """Return the text from a contrast's count of samples to its model."""
    return text_of(cohort).split(f"(contrast {contrast}).")[1].split("Model.")[0]


def numbers(cohort, stem):
    table = pd.read_csv(cohort / f"figures/{stem}.tsv", sep="\t")
    return table[(table["population"] == "/Marked") & (table["marker"] == "GFP")]


@pytest.mark.parametrize(
    ("contrast", "words"),
    [
        (
            "dose",
            r"▼ Falls (7\.[6-9]|8\.[0-4])-fold with step median [\d,]+ → [\d,]+, from step 0 to 3",
        ),
        ("paired", r"▼ (7\.[6-9]|8\.[0-4])-fold lower in dose 1000"),
        ("course", r"▼ Falls (7\.[6-9]|8\.[0-4])-fold in drug, unlike in vehicle"),
        ("levels", "Highest in none, lowest in high"),
        ("survival", "▼ Lower hazard with higher median GFP hazard ratio per SD 0"),
    ],
)
def test_each_design_leads_with_the_planted_effect(cohort, contrast, words):
    assert re.match(rf" GFP in Marked {words}", answer(cohort, contrast))


def test_the_dose_curve_has_every_sample_in_the_instruments_units(cohort):
    table = numbers(cohort, "differences-dose")
    assert table.groupby("level").size().tolist() == [3] * 4
    assert table.groupby("level")["value"].mean().tolist() == pytest.approx(
        list(REPORTER.values()), rel=0.05
    )


def test_the_histograms_peak_where_each_dose_does(cohort):
    table = numbers(cohort, "markers-dose")
    peaks = table.loc[table.groupby("group")["percent"].idxmax(), "value"]
    assert peaks.tolist() == pytest.approx(list(REPORTER.values()), rel=0.15)


def test_paired_samples_are_joined_donor_by_donor(cohort):
    panel = ElementTree.parse(cohort / "figures/differences-paired.svg").find("{*}g")
    (joins,) = [
        path.get("d") for path in panel.findall("{*}path") if path.get("stroke") == UNASSIGNED
    ]
    lines = [[float(number) for number in line.split()] for line in joins.split("M")[1:]]
    assert len(lines) == 3
    assert all(x0 < x1 and y0 < y1 for x0, y0, x1, y1 in lines)


def test_the_half_with_more_reporter_is_drawn_surviving_longer(cohort):
    table = numbers(cohort, "differences-survival")
    median = table[table["percent_surviving"] <= 50].groupby("half")["time"].min()
    assert median["upper half"] > 1.5 * median["lower half"]


def test_a_control_shows_what_the_treatment_changed_as_unchanged(cohort):
    assert re.search(r"GFP in Marked [^=]*q = [\d.]+, n\.s\.", answer(cohort, "vehicle"))
    assert re.search(
        r"arm = vehicle\) (No change found|[^()]*GFP in Marked: no change)", text_of(cohort)
    )


def test_samples_left_out_and_samples_that_lost_most_events_are_named_by_the_test(cohort):
    assert "Left out: 6 samples drug_10_0, drug_10_1, drug_10_2: dose is" in answer(
        cohort, "paired"
    )
    assert "vehicle_10_0 (25.0% kept)" in answer(cohort, "vehicle")
    assert "Lost most events" not in answer(cohort, "dose")


def test_every_figure_is_valid_svg_with_a_table_and_no_gap_in_its_numbers(cohort):
    figures = list(cohort.glob("figures/*.svg"))
    assert len(figures) > 2 * len(CONTRASTS)
    for figure in figures:
        ElementTree.parse(figure)
        assert not re.search(r"\b(nan|inf)\b", figure.read_text()), figure.name
        assert len(pd.read_csv(figure.with_suffix(".tsv"), sep="\t"))


def test_kaplan_meier_agrees_with_scipy_on_tied_and_censored_times():
    rng = np.random.default_rng(0)
    times, died = pd.Series(rng.integers(1, 15, 60)), pd.Series(rng.random(60) < 0.6)
    curve = kaplan_meier(times, died)
    expected = ecdf(CensoredData.right_censored(times, ~died)).sf.evaluate(curve["time"])
    assert curve["percent_surviving"].to_numpy() == pytest.approx(100 * expected)


def test_a_dilution_series_lies_evenly_with_no_dose_one_step_below_it():
    doses = np.array([0.0, 1, 10, 100, 1000])
    places = dose_scale(doses, logarithmic=True).place(doses)
    assert np.diff(places) == pytest.approx(np.ptp(places) / 4)


def test_an_artefact_is_not_plotted_even_if_nothing_else_changed():
    tests = pd.DataFrame({"population": ["Debris", "T"], "flags": ["artefact", ""]})
    tests = tests.assign(
        number=[1, 2], p_value=[1e-9, 0.9], measure="percent", marker="", rank=None
    )
    assert findings.tests_to_plot(tests, tests[:0], tests[:0], 6)["population"].tolist() == ["T"]
