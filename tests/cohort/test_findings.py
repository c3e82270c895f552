"""The examples in the docs find what the data's authors found."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from misty._run.config.gather import gather
from misty._run.in_process import TO_CLUSTERS, TO_TABLES, run_steps
from tests.cohort.studies import Study

EXAMPLES = Path(__file__).parents[2] / "docs/examples"


@pytest.fixture
def example(shared, tmp_path, monkeypatch):
    def run(name, folder="cohorts"):
        monkeypatch.chdir(shared / folder / name)
        config = gather([EXAMPLES / f"{name}.yaml"], [f"outdir={tmp_path}"])
        run_steps(config, TO_CLUSTERS + TO_TABLES)
        return Study(tmp_path)

    return run


def test_eyfp_falls_with_the_dose_in_the_full_circuit_only(example):
    tests = example("crispr_dose", "studies").table("tests")
    eyfp = tests.query("population == '/Transfected' and marker == 'EYFP' and measure == 'median'")
    eyfp = eyfp.set_index("contrast")
    assert eyfp.loc[["induced", "full"], "rank"].tolist() == [1, 1]
    assert eyfp.loc["full", "effect"] < 0 < eyfp.loc[["no_gRNA", "no_Cas9"], "effect"].min()


def test_nk_cells_are_lost_in_the_knockout_and_follow_flowjos_counts(example):
    study = example("saeys_spleen")
    found = study.table("differential").set_index("name").loc["NK cells"]
    assert found["log2_fold_change"] < -2
    assert found["q_value"] < 0.05
    flowjo = pd.read_csv("flowjo_percent_of_live.csv", index_col="sample")["NK cells"]
    np.testing.assert_allclose(study.counts("percent")["NK cells"], flowjo, rtol=0.15, atol=0.1)


def test_cd69_on_cd8_t_cells_rises_with_antigen(example):
    table = example("activation").table("expression").query("name == 'CD8 T' and marker == 'CD69'")
    positive = table.set_index("sample")["percent_positive"]
    # By the author's gate: from 0.5 to 1.0% without antigen, and from 4 to 5% with it.
    assert positive[["Activation_1", "Activation_2"]].between(0, 2).all()
    assert positive[["Activation_7", "Activation_8"]].between(3, 9).all()


def test_fl1_rises_with_the_dose_and_the_beads_have_eight_levels(example):
    study = example("flowcal_dapg")
    table = study.table("expression").query("name == 'E. coli' and marker == 'FL1'")
    medians = table.set_index("sample")["median"].drop("beads")
    # FlowCal's medians, in channel numbers: 256 to a decade.
    flowcal = np.array([288, 289, 302, 313, 467, 525, 569, 583, 603, 598])
    np.testing.assert_allclose(medians, flowcal / 256, atol=0.03)
    beads = study.table("clusters").query("sample == 'beads'")
    assert np.count_nonzero(beads["percent"] > 5) == 8
    assert beads["percent"].nlargest(8).sum() > 90
