import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace
from scipy import stats

from misty._records.contrasts import DifferentialSettings
from misty._records.record import from_plain
from misty._statistics.differential import benjamini_hochberg, compare_abundance, moderate
from misty._steps.differential import differential
from misty._store.parquet import write_parquet
from misty._store.paths import path_of
from tests.statistics.sheets import CONTRAST, sheet, two_groups
from tests.stored import read_about


def draw(rng, frequencies, spread):
    """Return counts and totals of samples whose true frequencies vary log-normally."""
    varied = frequencies * np.exp(spread * rng.normal(size=frequencies.shape))
    totals = rng.integers(5_000, 50_000, len(varied))
    return rng.multinomial(totals, varied / varied.sum(axis=1, keepdims=True)), totals


@pytest.mark.parametrize(
    "spreads",
    [np.full(12, 0.25), np.geomspace(0.1, 0.8, 12), np.r_[1.0, np.full(11, 0.25)]],
    ids=["alike", "unlike", "one erratic"],
)
def test_at_most_7_percent_of_null_cohorts_have_a_finding(spreads):
    rng = np.random.default_rng(0)
    designs = {size: two_groups(size) for size in range(3, 21)}
    findings = 0
    for size in rng.integers(3, 21, 1000):
        frequencies = np.tile(rng.dirichlet(np.ones(12)), (2 * size, 1))
        result = compare_abundance(*draw(rng, frequencies, spreads), designs[size])
        findings += (result.q_value < 0.05).any()
    assert findings <= 70


def test_a_doubled_5_percent_population_is_found_in_90_percent_of_cohorts():
    rng = np.random.default_rng(0)
    frequencies = np.tile(np.r_[0.05, np.full(11, 0.95 / 11)], (20, 1))
    frequencies[:10] = np.r_[0.10, np.full(11, 0.90 / 11)]
    design = two_groups(10)
    results = [compare_abundance(*draw(rng, frequencies, 0.25), design) for _ in range(300)]
    assert np.mean([result.q_value[0] < 0.05 for result in results]) >= 0.9
    assert np.mean([result.log2_fold_change[0] for result in results]) == pytest.approx(1, abs=0.05)


def test_with_nothing_to_borrow_from_pairing_is_the_paired_t_test():
    counts = np.array([1500, 2900, 4100, 7700, 1000, 2500, 3000, 6000])
    logits = np.log((counts + 0.5) / (20_000 - counts + 0.5))
    design = two_groups(4, donor="1,2,3,4,1,2,3,4")
    result = compare_abundance(np.c_[counts, 20_000 - counts], np.full(8, 20_000), design)
    assert result.p_value == pytest.approx(stats.ttest_rel(logits[:4], logits[4:]).pvalue)


def test_a_difference_that_a_covariate_explains_vanishes_when_adjusted_for():
    ages = np.array([50, 58, 63, 70, 77, 81, 20, 27, 33, 41, 46, 55])
    frequencies = np.ones((12, 8))
    frequencies[:, 0] = np.exp((ages - 90) / 30)
    cohort = draw(np.random.default_rng(0), frequencies, 0.1)
    assert compare_abundance(*cohort, two_groups(6)).q_value[0] < 0.05
    adjusted = two_groups(6, age=",".join(map(str, ages)))
    assert compare_abundance(*cohort, adjusted).p_value[0] > 0.05


def test_recording_more_events_in_one_group_is_not_a_difference():
    totals = np.repeat([100_000, 10_000], 6)
    rare = np.r_[1, np.zeros(11)]
    result = compare_abundance(np.c_[rare, totals / 2, totals / 2 - rare], totals, two_groups(6))
    assert result.q_value.min() > 0.05


def test_a_population_that_no_sample_has_is_not_tested():
    counts = np.array([[0, 10, 90], [0, 12, 88], [0, 50, 50], [0, 55, 45]])
    result = compare_abundance(counts, np.full(4, 100), two_groups(2))
    assert np.isnan(result.q_value).tolist() == [True, False, False]


def test_moderation_recovers_the_prior_that_the_variances_came_from():
    rng = np.random.default_rng(0)
    variance = 0.3 * rng.f(4, 10, 50_000)
    moderated, gained = moderate(variance, 4, np.zeros(1))
    assert gained == pytest.approx(10, rel=0.1)
    assert moderated.min() == pytest.approx(0.3 * 10 / 14, rel=0.05)


def test_q_values_agree_with_scipy():
    p = np.random.default_rng(0).random(40) ** 3
    assert benjamini_hochberg(p) == pytest.approx(stats.false_discovery_control(p))


def run_step(folder, failed=(), contrasts=None):
    samples = sheet(group="KO,KO,KO,WT,WT,WT,KO")
    samples.rows[6] = replace(samples.rows[6], role="beads")
    nk_cells = {"s00": 98, "s01": 100, "s02": 102, "s03": 390, "s04": 400, "s05": 410, "s06": 9000}
    rows = [
        {"sample": sample, "population": population, "name": name, "events": events}
        for sample, nk in nk_cells.items()
        if sample not in failed
        for population, name, events in [(1, "T", 10_000 - nk), (2, "NK", nk)]
    ]
    abundance = pd.DataFrame(rows, columns=["sample", "population", "name", "events"])
    status = ["failed" if sample in failed else "ok" for sample in nk_cells]
    write_parquet(folder / "cohort/abundance.parquet", abundance)
    write_parquet(
        folder / "cohort/samples.parquet",
        {"sample": list(nk_cells), "status": status, "kept": [10_000] * 7},
    )
    settings = from_plain({"sheet": samples, "contrasts": contrasts or {}}, DifferentialSettings)
    files = (path_of(folder, name) for name in ("samples", "abundance", "differential"))
    differential(*files, settings=settings)
    table = pd.read_csv(folder / "cohort/differential.tsv", sep="\t")
    return table, read_about(folder / "cohort/differential.parquet")["warnings"]


def test_the_table_is_test_over_reference_without_controls_and_says_so(tmp_path):
    table, warnings = run_step(tmp_path, contrasts={"KO_vs_WT": CONTRAST})
    nk = table.set_index("name").loc["NK"]
    assert nk.log2_fold_change == pytest.approx(-2, abs=0.01)
    assert (nk.percent_test, nk.percent_reference) == pytest.approx((1, 4))
    assert nk.q_value < 0.05
    assert nk.sign == "test over reference: positive is higher in KO than in WT"
    assert warnings == []


@pytest.mark.parametrize(
    ("failed", "rows", "expected"),
    [
        (["s00"], 2, "tested without the failed samples: s00"),
        (["s00", "s01"], 0, "not tested: too few replicates are left without s00, s01"),
        ([f"s0{i}" for i in range(7)], 0, "not tested"),
    ],
)
def test_failed_samples_bring_a_warning_not_a_crash(tmp_path, failed, rows, expected):
    table, (warning,) = run_step(tmp_path, failed, {"KO_vs_WT": CONTRAST})
    assert len(table) == rows
    assert expected in warning


def test_without_contrasts_the_table_is_its_header(tmp_path):
    table, _ = run_step(tmp_path)
    assert table.empty
    assert {"contrast", "population", "name", "log2_fold_change", "q_value"} <= set(table)
