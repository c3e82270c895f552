"""A study whose files have several panels."""

import re

import pandas as pd
import pytest

import misty
from tests.workflow.lab import SHARES, write_sample

OTHER = ["CD14", "CD16", "HLA-DR"]


def test_each_panel_gets_populations_of_its_own_and_no_other_is_disturbed(finished, first_run):
    for seed, name in enumerate("efg"):
        finished.groups[name] = "KO"
        write_sample(finished.file(name), seed, markers=OTHER)
    finished.config = {"exports": ["fcs"]}
    finished.config["contrasts"] = {"c": {"column": "group", "test": "KO", "reference": "WT"}}
    said = finished.run()
    assert "7 ok" in said
    assert "cannot answer 'c'" in said
    assert finished.tables()["abundance"] == first_run.tables()["abundance"]

    (folder,) = finished.out.glob("cohort/panels/*")
    abundance = pd.read_csv(folder / "abundance.tsv", sep="\t")
    assert set(abundance["sample"]) == set("efg")
    percent = abundance.groupby("population")["percent"].mean()
    assert list(percent) == pytest.approx([100 * s for s in sorted(SHARES, reverse=True)], abs=3)
    assert set(OTHER) < set(misty.load(finished.out, "e"))
    assert len(misty.read_fcs(folder / "exports/fcs/e.fcs").events) == 1500
    assert f"panels/{folder.name}/report.html" in (finished.out / "cohort/report.html").read_text()

    del finished.groups["f"], finished.groups["g"]
    said = finished.run(status=1)
    assert re.search(r"failed: e: .*FL1-A", said)
    assert not folder.exists()
