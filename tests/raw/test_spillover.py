import numpy as np
import pytest

import misty
from misty import InputError
from misty._simulate import raw
from tests.raw.studies import DETECTORS, SPILL

MARKERS = ["CD3", "CD4", "CD19"]
OTHER = SPILL.T


def bias(lab, sample, truth):
    """Return the largest median error, among the events that have any one dye."""
    error = lab.values(sample, MARKERS) - truth
    return max(np.abs(np.median(error[dye > 0], axis=0)).max() for dye in truth.T)


def test_the_matrix_is_found_and_applied_and_the_files_own_is_not(lab):
    wrong = {"$SPILLOVER": "3,FITC-A,PE-A,APC-A,1,0.9,0,0,1,0,0,0,1"}
    truth = lab.stains(keywords=wrong).cells(keywords=wrong)
    lab.run(compensation="controls")
    assert np.abs(lab.table("spillover.tsv").loc[DETECTORS, DETECTORS] - SPILL).max(None) < 0.002
    assert bias(lab, "cells", truth) < 40
    assert not lab.warnings()


def test_spill_may_exceed_the_own_signal_and_a_tube_may_lack_negatives(lab):
    spill = SPILL + np.outer([0, 1, 0], [0, 0, 1.5])
    lab.stains(spill, share=1).tube("blank", np.zeros((1500, 3)), role="unstained")
    assert np.abs(lab.run(compensation="controls").table("spillover.tsv") - spill).max(None) < 0.005


def test_autofluorescent_cells_do_not_pass_for_a_dim_stain(lab):
    def glow(seed):
        return raw.amounts(4000, np.array([0.08]), seed, bright=3000) * np.ones(3)

    stained = raw.amounts(4000, np.array([0.05]), 1, bright=2000) * SPILL[0]
    lab.tube("FITC", stained + glow(2), role="single_stain", stain="FITC-A")
    lab.tube("blank", glow(3), role="unstained").run(compensation="controls")
    assert lab.table("spillover.tsv").loc["FITC-A"].to_numpy() == pytest.approx(SPILL[0], abs=0.02)


@pytest.mark.parametrize(
    ("how", "said"),
    [
        ({"bright": 200}, "PE (PE-A) is dim"),
        ({"bright": 230_000}, "PE (PE-A) is saturated"),
        ({"share": 0.015}, "PE (PE-A) has only"),
    ],
)
def test_a_poor_control_is_named(lab, how, said):
    lab.stains().stain("PE", SPILL[1], "PE-A", **how).run(compensation="controls")
    assert said in lab.warnings()
    assert "FITC" not in lab.warnings()
    assert lab.table("spillover.tsv").loc["PE-A"].to_numpy() == pytest.approx(SPILL[1], abs=0.05)


def test_a_control_whose_colour_changes_with_its_brightness_is_named(lab):
    dye = raw.amounts(1500, np.array([0.3]), 0)
    light = dye * SPILL[1] + (dye > 24_000) * np.array([4000, 0, 0])
    lab.stains().tube("PE", light, role="single_stain", stain="PE-A")
    assert "PE (PE-A) is uneven" in lab.run(compensation="controls").warnings()


def test_swapped_controls_fail_the_samples_until_the_sheet_is_corrected(lab):
    truth = lab.stains().cells()
    lab.rows["PE"]["stain"], lab.rows["APC"]["stain"] = "APC-A", "PE-A"
    assert "PE stains PE-A, not APC-A" in lab.run(compensation="controls").record("cells").failed
    lab.rows["PE"]["stain"], lab.rows["APC"]["stain"] = "pe", "APC-A"
    assert bias(lab.run(compensation="controls"), "cells", truth) < 40


def test_a_missing_control_and_other_gains_are_named(lab):
    lab.stains(keywords={"$P1V": "500"}).cells(keywords={"$P1V": "550"})
    del lab.rows["APC"]
    warnings = " ".join(lab.run(compensation="controls").record("cells").warnings)
    assert "No control stains CD19 (APC-A)" in warnings
    assert "FITC-A (550, not 500)" in warnings
    assert lab.table("spillover.tsv").loc["APC-A"].tolist() == [0, 0, 1]


def test_each_day_has_its_own_controls(lab):
    truth = lab.stains(prefix="a", day="Mon").stains(OTHER, "b", day="Tue").cells("a", day="Mon")
    lab.cells("b", OTHER, day="Tue")
    assert "`controls_by`" in lab.run(compensation="controls").record("a").failed
    lab.run(compensation="controls", controls_by="day")
    assert max(bias(lab, "a", truth), bias(lab, "b", truth)) < 40
    assert np.abs(lab.table("sets/Tue/spillover.tsv") - OTHER).max(None) < 0.002
    lab.cells("c", day="Wed")
    with pytest.raises(InputError, match=r"c has 'Wed'.*no single stain does"):
        lab.run(compensation="controls", controls_by="day")


@pytest.mark.parametrize(
    ("config", "said"),
    [
        ({"compensation": "controls"}, "no sample has the role `single_stain`"),
        ({"compensation": "controls", "unmixing": "controls"}, "do the same work"),
        ({"compensation": "controls", "controls_by": "day"}, "no column 'day'"),
        ({"bead_baseline": {"140": 5}}, "does nothing without `beads`"),
        ({"beads": "auto", "bead_baseline": {"Ce": 5}}, "'Ce' is no mass"),
    ],
)
def test_a_config_that_cannot_work_is_refused(lab, config, said):
    lab.cells()
    with pytest.raises(InputError, match=said):
        lab.run(**config)


def test_the_table_and_the_exported_file_can_be_used_again(lab):
    truth = lab.stains().cells(keywords={"$SPILLOVER": "2,FITC-A,PE-A,1,0.3,0,1"})
    lab.run("export_corrected", compensation="controls", exports=["corrected"])
    exported = lab.out / "cohort/exports/corrected/cells.fcs"
    file = misty.read_fcs(exported)
    assert file.events[DETECTORS].to_numpy() == pytest.approx(lab.values("cells", MARKERS), abs=0.1)
    assert "$SPILLOVER" not in file.meta
    table = lab.out / "controls/spillover.tsv"
    with pytest.raises(InputError, match="Copy it out"):
        lab.run(compensation=str(table))
    table.replace(lab.folder / "matrix.tsv")
    assert bias(lab.run(compensation="matrix.tsv"), "cells", truth) < 40
    exported.replace(lab.folder / "cells.fcs")
    assert bias(lab.run(), "cells", truth) < 40
