import numpy as np
import pandas as pd

import misty
from misty._cli.setup.estimates import suggest_panel
from misty._records.record import from_plain
from misty._records.source import Source
from misty._simulate.blood import write_cohort


def test_the_simulated_groups_differ_as_promised(tmp_path):
    truth = write_cohort(tmp_path, per_group=4, events=4000)
    sheet = pd.read_csv(tmp_path / "samples.csv", index_col="sample")
    shares = pd.DataFrame({s: pd.Series(t).value_counts(normalize=True) for s, t in truth.items()})
    means = shares.T.groupby(sheet["group"]).mean()
    change = means.loc["treated"] / means.loc["control"]
    assert change["NK"] > 1.6
    assert change["B"] < 0.65
    assert 0.8 < change["CD4 T"] < 1.2
    assert 0 < means["pDC"].max() < 0.01
    events = misty.read_fcs(tmp_path / sheet["file"]["treated_1"]).events
    cd3 = events["FITC-A"].groupby(truth["treated_1"]).median()
    assert cd3["CD4 T"] > 20 * cd3["B"]


def test_a_spectral_cofactor_is_twice_the_noise():
    channel = {
        "marker": "CD3",
        "range": 2**22,
        "top": 2**22 - 1,
        "log_decades": 0,
        "integer": False,
    }
    about = from_plain(
        {
            "sample": "a",
            "file": "a.fcs",
            "warnings": [],
            "events": 20_000,
            "kind": "fcs",
            "keywords": {"$CYT": "Aurora"},
            "channels": [channel | {"name": "PE-A"}],
        },
        Source,
    )
    [row] = suggest_panel(about, {"PE-A": np.random.default_rng(0).normal(0, 1000, 20_000)})
    assert 1900 <= row.cofactor <= 2100
