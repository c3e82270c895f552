"""Each test meets a message about controls, beads or barcodes, and does what that advises."""

import numpy as np
import pandas as pd
import pytest

from misty import InputError
from misty._simulate import raw
from tests.raw import test_spillover, test_unmixing
from tests.raw.studies import DYES, GLOW, SPECTRA, SPECTRAL, SPILL, mass_cells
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


@pytest.mark.parametrize(
    ("poor", "advice"),
    [
        ({"bright": 200}, "Stain it brighter"),
        ({"bright": 230_000}, "Use less antibody"),
        ({"share": 0.015}, "or stain beads"),
    ],
    ids=["dim", "saturated", "few positives"],
)
def test_a_poor_control_is_stained_again(lab, poor, advice):
    truth = lab.stains().stain("PE", SPILL[1], "PE-A", **poor).cells()
    assert advice in lab.run(compensation="controls").warnings()
    lab.stain("PE", SPILL[1], "PE-A", material="beads")
    assert not said(lab.run(compensation="controls"), "cells")
    assert test_spillover.bias(lab, "cells", truth) < 40


def test_a_control_that_is_dim_for_want_of_negatives_gets_an_unstained_tube(lab):
    truth = lab.stains().stain("PE", SPILL[1], "PE-A", share=1, material="beads").cells()
    advice = "add an unstained tube of the same `material`"
    assert advice in said(lab.run(compensation="controls"), "cells")
    lab.tube("blank", np.zeros((1500, 3)), role="unstained", material="beads")
    assert not said(lab.run(compensation="controls"), "cells")
    assert test_spillover.bias(lab, "cells", truth) < 40


def test_a_saturated_control_is_recorded_at_a_lower_gain_with_the_samples(lab):
    lab.stains().stain("PE", SPILL[1], "PE-A", bright=230_000)
    assert "lower the gain for controls and samples" in lab.run(compensation="controls").warnings()
    gain = np.array([1, 0.3, 1])
    lower = SPILL * gain
    truth = lab.stains(lower).stain("PE", lower[1], "PE-A", bright=230_000).cells(spill=lower)
    assert not said(lab.run(compensation="controls"), "cells")
    assert test_spillover.bias(lab, "cells", truth * gain) < 40


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("A,1,1,0\nB,1,0,1\nC,0,1,1\n", "It needs a header such as"),
        ("102,104,105\n1,1,0\n1,0,1\n0,1,1\n", "Add a first column"),
        ("barcode,102,104,105,105\nA,1,1,0,0\nB,1,0,1,1\nC,0,1,1,1\n", "same mass. Delete one"),
        (KEY.replace("105", "104.9"), "column 4, .* Write it as a whole number"),
        (KEY.replace(",105", ""), "Name every column's mass"),
        (KEY.replace("B,", "A,"), "line 3: .* Name each once"),
        (KEY.replace("B,1,0,1", "B,0,0,0"), "line 3: B has no mass. Put 1"),
        (KEY.replace("B,1,0,1", "B,1,1,0"), "line 3: B has the masses of A. Correct one"),
        (KEY.replace("B,1,0,1", "B,1,O,1"), "line 3: 'O' is neither 0 nor 1. Correct it"),
    ],
)
def test_a_faulty_barcode_key_is_corrected(lab, key, advice):
    truth = pool(lab)
    (lab.folder / "key.csv").write_text(key)
    with pytest.raises(InputError, match=advice):
        lab.run(barcodes="key.csv")
    (lab.folder / "key.csv").write_text(KEY)
    assert not lab.run(barcodes="key.csv").warnings()
    for code in "ABC":
        assert lab.record(f"pool_{code}").events == pytest.approx(np.sum(truth == code), rel=0.02)


@pytest.mark.parametrize(
    ("spoil", "advice"),
    [
        (lambda table: table.T, "Give a row for each dye"),
        (lambda table: table.mask(table == 0), "Write 0 for no light"),
        (lambda table: table.rename({"BV510": "BV421"}), "Name each dye once"),
        (lambda table: table.T.assign(blank=0).T, "blank has no light .* Delete the row"),
        (lambda table: table.T.assign(V450=table.loc["BV421"]).T, "repeats another.* Delete it"),
    ],
    ids=["turned", "gaps", "named twice", "dark", "repeated"],
)
def test_a_faulty_table_of_spectra_is_corrected(lab, spoil, advice):
    truth, file = lab.spectral(), lab.folder / "spectra.csv"
    table = pd.DataFrame([*SPECTRA, GLOW], [*DYES, "AF_cells"], SPECTRAL).round(4)
    spoil(table).to_csv(file, index_label="dye")
    with pytest.raises(InputError, match=advice):
        lab.run(unmixing=file.name)
    table.to_csv(file, index_label="dye")
    assert not said(lab.run(unmixing=file.name), "blood")
    assert test_unmixing.bias(lab, truth, DYES) < 30
