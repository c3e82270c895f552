"""A small draw of `python -m benchmarks error_rates`."""

import numpy as np
import pytest

from benchmarks.trials import rates, trials
from tests.statistics.sheets import percent, rows, two_groups

TRIALS = trials()


def test_few_null_cohorts_have_a_finding_in_any_design():
    found = {name: rates(trial, 15) for name, trial in TRIALS.items()}
    assert np.mean(list(found.values()), axis=0).max() <= 0.07
    assert max(np.mean(each) for each in found.values()) <= 0.2, found


@pytest.mark.parametrize(
    "name", ["4 at 50% spread against 16 at 15%", "4 donors × 2 × 3 wells, `adjust: [donor]`"]
)
def test_unequal_spread_and_replicate_wells_make_no_findings(name):
    assert rates(TRIALS[name], 100).mean() <= 0.07


@pytest.mark.parametrize(
    "name",
    [
        "10 against 10",
        "12 donors, half paired",
        "the same by `adjust: [donor]`",
        "survival of 60, adjusted for age",
    ],
)
def test_a_doubling_is_usually_found(name):
    assert rates(TRIALS[name], 20, np.log(2))[0] >= 0.7


@pytest.mark.parametrize("share", [2e-5, 2e-4])
def test_recording_more_events_in_one_group_is_no_difference_even_among_hundreds(share):
    totals = np.repeat([100_000, 5_000], 200)
    counts = np.random.default_rng(0).binomial(totals, share, (20, 400))
    found = rows(two_groups(200), percent({f"P{n}": c for n, c in enumerate(counts)}, totals))
    assert found["q_value"].min() > 0.05
    assert found["effect"].mean() == pytest.approx(0, abs=0.05)
