import io

import numpy as np
import pandas as pd
import pytest
import yaml

from misty._cli.setup.study import draft_study
from misty._simulate import raw
from tests.raw.studies import DETECTORS, DYES, SPILL, mass_cells
from tests.raw.test_mass import pool
from tests.run.tubes import decided

pytestmark = pytest.mark.filterwarnings("ignore:.*not taken for events")


def drafts(lab):
    """Return the sheet and the config, once a run with neither has chosen the same samples."""
    files, _ = draft_study(lab.folder, lab.folder / "drafts", None)
    sheet = pd.read_csv(io.StringIO(files["samples.csv"]), index_col=0, keep_default_na=False)
    assert {s.name: s.role for s in decided(lab.folder).samples} == sheet["role"].to_dict()
    return sheet, yaml.safe_load(files["config.yaml"])


@pytest.mark.parametrize(
    "names",
    [
        ["FITC", "PE", "APC"],
        ["t3", "t1", "t2"],
        ["GFP", "comp 1", "AF647"],
        ["CD3 FITC beads", "CD4 PE beads", "CD8 APC"],
    ],
)
def test_single_stains_are_found_by_their_names_or_their_events(lab, names):
    for name, row in zip(names, SPILL, strict=True):
        lab.stain(name, row, "")
    lab.cells()
    sheet, config = drafts(lab)
    assert config["compensation"] == "controls"
    assert sheet["stain"][names].tolist() == DETECTORS
    assert sheet["role"].tolist().count("sample") == 1


def test_samples_with_one_dye_are_no_controls(lab):
    for name in ("GFP mouse1", "GFP mouse2", "GFP mouse3"):
        lab.stain(name, SPILL[0], "")
    sheet, config = drafts(lab)
    assert set(sheet["role"]) == {"sample"}
    assert config["compensation"] == "auto"


def test_samples_whose_names_look_like_dyes_are_no_controls(lab):
    lab.cells("P1_PB")
    lab.cells("P1_PE")
    assert set(drafts(lab)[0]["role"]) == {"sample"}


def test_each_days_controls_make_a_set(lab):
    for day in ("01-JAN-2020", "02-JAN-2020"):
        lab.stains(prefix=f"{day[:2]} ", keywords={"$DATE": day})
        lab.cells(f"cells{day[:2]}", keywords={"$DATE": day})
    sheet, config = drafts(lab)
    sets = sheet[config["controls_by"]]
    assert sets["cells01"] == sets["01 PE"] != sets["02 PE"] == sets["cells02"]


def test_spectral_controls_get_their_dye_marker_and_material(lab):
    lab.spectral()
    sheet, config = drafts(lab)
    assert config["unmixing"] == "controls"
    stains = sheet[sheet["role"] == "single_stain"]
    assert stains["stain"].tolist() == DYES
    assert stains["marker"].tolist() == ["CD3", "CD4", "CD5", "CD6"]
    assert sheet["material"].tolist().count("beads") == len(DYES) + 1


def test_the_beads_baseline_is_pinned_and_the_key_is_found(lab):
    pool(lab)
    lab.counts(
        "other", mass_cells(sensitivity=0.95)[0] | {f"Pd10{n}Di": np.ones(4000) for n in "245"}
    )
    _, config = drafts(lab)
    assert config["beads"] == [int(name[2:5]) for name in raw.EQ_BEADS]
    assert config["bead_baseline"] == pytest.approx(dict.fromkeys(config["beads"], 2375), rel=0.02)
    assert config["qc"] == {"cleanup": True}
    assert config["barcodes"].endswith("key.csv")
