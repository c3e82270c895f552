import shutil

import numpy as np
import pytest

from misty import InputError
from misty._cohort.batches.quantiles import match_anchors
from misty._run.config.cohort_checks import check_config
from misty._store.assignments import Assignments
from tests.cohort.studies import Study

CONFIG = {"batch": "day", "anchor": "anchor"}


def drifted(X):
    return 1.2 * X + 0.4


def treated(X):
    return drifted(X + np.array([0, 0.6, 0, 0]))


def two_days(study):
    study.add("a1", day="a", anchor="no").add("a2", day="a", anchor="").add(
        "a", day="a", anchor="yes"
    )
    study.add("b", change=drifted, role="reference", day="b", anchor="Yes")
    return study.add("b1", change=treated, day="b", anchor="no")


def shifts(study):
    """Return how far b1's aligned markers lie from a1's."""
    medians = study.table("cells").groupby("sample")[["CD3", "CD4"]].quantile(0.9)
    return (medians.loc["b1"] - medians.loc["a1"]).tolist()


def test_a_true_difference_survives_only_with_anchors(study):
    assert shifts(two_days(study).run(**CONFIG)) == pytest.approx([0, 0.6], abs=0.15)
    assert shifts(study.run(batch="day")) == pytest.approx([0, 0], abs=0.15)


@pytest.mark.parametrize("config", [CONFIG, {"batch": "day"}])
def test_a_frozen_atlas_aligns_a_batch_as_the_first_run_did(study, tmp_path, config):
    two_days(study).run(**config)
    atlas = shutil.copy(study.outdir / "cohort/atlas.parquet", tmp_path)
    later = Study(tmp_path / "later")
    later.add("b", seed=3, change=drifted, role="reference", day="b", anchor="yes")
    later.add("b1", seed=4, change=treated, day="b", anchor="no").run(atlas=atlas, **config)
    first, second = (Assignments(s.outdir / "cohort/assignments.parquet") for s in (study, later))
    assert np.array_equal(first.of("b1").warp, second.of("b1").warp)


def test_a_batch_without_an_anchor_is_aligned_by_its_cells_with_a_warning(study):
    two_days(study).add("c1", change=drifted, day="c", anchor="no").run(**CONFIG)
    assigned = Assignments(study.outdir / "cohort/assignments.parquet")
    assert "batch c has no usable anchor" in " ".join(assigned.warnings)
    assert assigned.of("c1").warp.column(drifted(np.array([1.0, 4.0])), 0) == pytest.approx(
        [1, 4], abs=0.1
    )


def test_zeros_stay_and_a_rare_bright_population_is_aligned():
    def counts(seed, gain):
        rng = np.random.default_rng(seed)
        return np.arcsinh(rng.poisson(gain * np.where(rng.random((4000, 1)) < 0.02, 500, 0.5)) / 5)

    warp = match_anchors(counts(0, 2), counts(1, 1))
    assert warp.column(np.zeros(1), 0) == 0
    assert warp.column(np.arcsinh(np.array([200.0, 2e4])), 0) == pytest.approx(
        np.arcsinh([100, 1e4]), abs=0.15
    )


@pytest.mark.parametrize(
    ("cell", "config", "said"),
    [
        ("yes", {"anchor": "anchor"}, "`batch` too"),
        ("donor 1", CONFIG, "has 'donor 1' for a"),
        ("no", CONFIG, "`yes` for no sample"),
    ],
)
def test_anchors_that_make_no_sense_are_refused(study, cell, config, said):
    with pytest.raises(InputError, match=said):
        check_config(config, study.add("a", day="a", anchor=cell).sheet)
