"""Each test meets a message about controls, beads or barcodes, and does what that advises."""

import numpy as np
import pytest

from misty import InputError
from misty._simulate import raw
from tests.raw import test_spillover, test_unmixing
from tests.raw.studies import SPILL, mass_cells
from tests.raw.test_mass import KEY, level, pool


def said(lab, sample):
    record = lab.record(sample)
    return " ".join([getattr(record, "failed", ""), *record.warnings, lab.warnings()]).strip()


def test_a_missing_control_is_added_to_the_sheet(lab):
    truth = lab.stains().cells()
    missing = lab.rows.pop("PE")
    assert "Add the missing control" in said(lab.run(compensation="controls"), "cells")
    lab.rows["PE"] = missing
    assert not said(lab.run(compensation="controls"), "cells")
    assert test_spillover.bias(lab, "cells", truth) < 40


def test_a_sample_at_other_gains_gets_controls_of_its_own(lab):
    lab.stains(keywords={"$P1V": "500"}, gain="low")
    truth = lab.cells(spill=SPILL.T, keywords={"$P1V": "550"}, gain="high")
    assert "set in `controls_by`" in said(lab.run(compensation="controls"), "cells")
    lab.stains(SPILL.T, "high ", keywords={"$P1V": "550"}, gain="high")
    assert not said(lab.run(compensation="controls", controls_by="gain"), "cells")
    assert test_spillover.bias(lab, "cells", truth) < 40


def test_spectral_dyes_are_unmixed_and_not_compensated(lab):
    truth = lab.spectral()
    assert "`unmixing: controls` in place of" in said(lab.run(compensation="controls"), "blood")
    with pytest.raises(InputError, match="Keep `unmixing` for a spectral cytometer"):
        lab.run(compensation="controls", unmixing="controls")
    assert not said(lab.run(unmixing="controls"), "blood")
    assert test_unmixing.bias(lab, truth) < 30


def test_autofluorescence_is_turned_off_or_gets_its_unstained_cells(lab):
    truth = lab.spectral()
    unstained = lab.rows.pop("Unstained (Cells)")
    assert "or set `autofluorescence: false`" in lab.run(unmixing="controls").warnings()
    assert not lab.run(unmixing="controls", autofluorescence=False).warnings()
    lab.rows["Unstained (Cells)"] = unstained
    assert not said(lab.run(unmixing="controls"), "blood")
    assert test_unmixing.bias(lab, truth) < 30


def test_beads_of_another_kind_are_listed_by_their_masses(lab):
    metals = ["Pr141Di", "Sm147Di", "Gd156Di", "Dy163Di", "Yb172Di"]
    renamed = dict(zip(raw.EQ_BEADS, metals, strict=True))
    for sample, sensitivity in {"a": 0.6, "b": 1.2}.items():
        ions, bead = mass_cells(sensitivity=sensitivity)
        lab.counts(sample, {renamed.get(name, name): counts for name, counts in ions.items()})
    assert "list their masses in `beads`" in said(lab.run(beads="auto"), "a")
    assert not said(lab.run(beads=[141, 147, 156, 163, 172]), "a")
    assert level(lab, "a", ~bead) == pytest.approx(level(lab, "b", ~bead), rel=0.02)


def test_a_less_sensitive_instrument_gets_its_own_baseline(lab):
    ions, bead = mass_cells(sensitivity=0.25)
    advice = "Set `bead_baseline` for 140, 151, 153, 165, 175"
    assert advice in said(lab.counts("a", ions).run(beads="auto"), "a")
    baseline = dict.fromkeys(["140", "151", "153", "165", "175"], 625)
    assert not said(lab.run(beads="auto", bead_baseline=baseline), "a")
    assert level(lab, "a", ~bead) == pytest.approx(100, rel=0.02)


def test_weak_barcodes_are_called_at_a_lower_separation(lab):
    code = np.arange(3000) % 3
    absent = {"Pd102Di": 2, "Pd104Di": 1, "Pd105Di": 0}
    ions = {channel: np.where(code == row, 120, 400) for channel, row in absent.items()}
    lab.counts("pool", ions | {"Nd145Di": 100.0 * (code + 1)})
    (lab.folder / "key.csv").write_text(KEY)
    assert "lower `barcode_separation`" in lab.run(barcodes="key.csv").warnings()
    assert not lab.run(barcodes="key.csv", barcode_separation=0.1).warnings()
    for row, name in enumerate(["pool_A", "pool_B", "pool_C"], 1):
        assert lab.record(name).events > 980
        assert level(lab, name, slice(None)) == pytest.approx(100 * row, rel=0.02)


def test_a_barcode_that_no_sample_got_is_deleted_from_the_key(lab):
    truth = pool(lab)
    (lab.folder / "key.csv").write_text(KEY + "D,1,0,0\n")
    assert "delete its row from key.csv" in lab.run(barcodes="key.csv").warnings()
    (lab.folder / "key.csv").write_text(KEY)
    assert not lab.run(barcodes="key.csv").warnings()
    assert lab.record("pool_A").events == pytest.approx(np.sum(truth == "A"), rel=0.02)
