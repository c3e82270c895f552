import numpy as np
import pytest

from misty import InputError
from misty._run.config.cohort_checks import check_config
from tests.cohort.studies import BLOOD, MARKERS


def other_instrument(X):
    """A gain, an offset and a bend: up to 7 SD."""
    return X * [1.3, 0.8, 1, 1.1] + [0.5, 0, 1.2, -0.4] + 0.04 * X**2


def two_batches(study, second=BLOOD):
    for sample in range(3):
        study.add(f"a{sample}", site="A")
    for sample in range(2):
        study.add(f"b{sample}", second, change=other_instrument, site="B")
    return study


def test_aligning_joins_the_populations_that_a_batch_had_split(study):
    assert len(two_batches(study).run().table("populations")) > 4
    assert study.run(batch="Site").table("populations")["events"].tolist() == [2500, 1500, 750, 500]
    medians = study.table("expression").groupby(["name", "marker"])["median"]
    assert (medians.max() - medians.min()).max() < 0.2
    cells = study.table("cells").query("batch == 'B'")
    restored = other_instrument(cells[MARKERS].to_numpy())
    assert np.abs(restored - cells[[f"raw:{m}" for m in MARKERS]].to_numpy()).mean() < 0.1


def test_batches_of_unlike_composition_keep_their_counts(study):
    second = {"CD4 T": 80, "CD8 T": 700, "B": 0, "NK": 300, "odd": 100}
    counts = two_batches(study, second).run(batch="site").counts()
    assert {kind: counts.loc["b0", study.name_of(kind)] for kind in second} == second
    assert len(counts.columns) == 5


def test_zeros_stay_zeros_when_a_batch_has_more_background(study):
    study.add("a", change=lambda X: (X - 1.2).clip(0), site="A")
    study.add("b", change=lambda X: (X - 1.2).clip(0), site="A")
    study.add("c", change=lambda X: (1.3 * X - 1.1).clip(0), site="B")
    cells = study.run(batch="site").table("cells")
    assert ((cells["CD4"] == 0) == (cells["raw:CD4"] == 0)).all()
    assert study.table("populations")["events"].tolist() == [1500, 900, 450, 300]


def test_a_true_difference_between_groups_survives(study):
    for sample in range(8):
        treated, site = sample % 2, sample // 4
        counts = BLOOD | {"NK": 100 + 150 * treated + 5 * sample}
        change = other_instrument if site else np.asarray
        study.add(f"s{sample}", counts, change=change, site=str(site), group="CT"[treated])
    contrast = {"column": "group", "test": "T", "reference": "C", "adjust": ["site"]}
    study.run(batch="site", contrasts={"T": contrast})
    found = study.table("differential").set_index("name").loc[study.name_of("NK")]
    assert found["q_value"] < 0.01
    assert found["log2_fold_change"] == pytest.approx(1.15, abs=0.15)


def test_a_batch_that_is_the_tested_group_gets_a_warning(study):
    contrast = {"column": "site", "test": "A", "reference": "B"}
    config = {"batch": "site", "contrasts": {"x": contrast}}
    assert "confounded" in check_config(config, two_batches(study).sheet)[0]


@pytest.mark.parametrize(
    ("column", "message"), [("sites", "Did you mean 'site'"), ("site", "no value for b")]
)
def test_a_batch_column_that_is_absent_or_has_gaps_is_refused(study, column, message):
    study.add("a", site="A").add("b", site=" ").add("beads", role="beads", site="")
    with pytest.raises(InputError, match=message):
        check_config({"batch": column}, study.sheet)
