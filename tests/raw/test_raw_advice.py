"""Each test meets a message about controls, beads or barcodes, and does what that advises."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

from misty import InputError
from misty._cli.main import main
from misty._io.fcs.write import write_fcs
from misty._run.config.gather import checked, gather
from misty._run.in_process import FITS, run_steps
from misty._simulate import raw
from tests.raw import test_spillover, test_unmixing
from tests.raw.studies import DETECTORS, DYES, GLOW, LINEAR, SPECTRA, SPECTRAL, SPILL, mass_cells
from tests.raw.test_mass import KEY, level, pool
from tests.run.tubes import config_of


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


def assert_compensated(lab, truth):
    assert not said(lab.run(compensation="controls"), "cells")
    assert test_spillover.bias(lab, "cells", truth) < 40


def test_an_uneven_control_is_stained_again(lab):
    dye = raw.amounts(1500, np.array([0.3]), 0)
    light = dye * SPILL[1] + (dye > 24_000) * np.array([4000, 0, 0])
    truth = lab.stains().tube("PE", light, role="single_stain", stain="PE-A").cells()
    assert "linear range: stain it again" in lab.run(compensation="controls").warnings()
    assert_compensated(lab.stain("PE", SPILL[1], "PE-A"), truth)


def test_a_control_with_few_positives_is_recorded_for_longer(lab):
    def record(events):
        light = raw.amounts(events, np.array([0.015]), 0) * SPILL[1]
        return lab.tube("PE", light, role="single_stain", stain="PE-A")

    truth = lab.stains().cells()
    assert "Record more events" in record(1500).run(compensation="controls").warnings()
    assert_compensated(record(20_000), truth)


@pytest.mark.parametrize(
    ("stains", "advice"),
    [
        ({"PE": "APC-A", "APC": "PE-A"}, "Correct their `stain` in the sheet"),
        ({"PE": "APC-A"}, "both stain APC-A"),
    ],
    ids=["swapped", "repeated"],
)
def test_misplaced_stains_are_corrected_in_the_sheet(lab, stains, advice):
    truth = lab.stains().cells()
    for name, stain in stains.items():
        lab.rows[name]["stain"] = stain
    assert advice in said(lab.run(compensation="controls"), "cells")
    lab.rows["PE"]["stain"], lab.rows["APC"]["stain"] = "PE-A", "APC-A"
    assert_compensated(lab, truth)


def test_a_control_that_is_brighter_elsewhere_gets_its_own_stain(lab):
    truth = lab.stain("PE", SPILL[1], "FITC-A").stain("APC", SPILL[2], "APC-A").cells()
    assert "than in FITC-A. Check its `stain`" in said(lab.run(compensation="controls"), "cells")
    lab.rows["PE"]["stain"] = "PE-A"
    assert_compensated(lab.stain("FITC", SPILL[0], "FITC-A"), truth)


def test_a_control_without_a_stain_is_given_its_detector(lab):
    truth = lab.stains().cells()
    lab.rows["PE"]["stain"] = ""
    with pytest.raises(InputError, match="Give each single stain its detector or dye"):
        lab.run(compensation="controls")
    lab.rows["PE"]["stain"] = "PE-A"
    assert_compensated(lab, truth)


def test_one_of_two_controls_of_a_stain_is_kept(lab):
    truth = lab.stains().stain("again", SPILL[1], "PE-A").cells()
    assert "Keep one" in said(lab.run(compensation="controls"), "cells")
    del lab.rows["again"]
    assert_compensated(lab, truth)


@pytest.mark.parametrize(
    ("stains", "advice"),
    [
        (["BV510", "BV421"], "Check their `stain` in the sheet"),
        (["APC", "BV510"], "only autofluorescence: check its `stain`"),
    ],
    ids=["swapped", "another laser"],
)
def test_dyes_that_peak_in_the_wrong_place_are_corrected_in_the_sheet(lab, stains, advice):
    truth = lab.spectral()
    first, second = lab.rows["BV421 CD3 (Beads)"], lab.rows["BV510 CD4 (Beads)"]
    first["stain"], second["stain"] = stains
    assert advice in lab.run(unmixing="controls").warnings()
    first["stain"], second["stain"] = DYES[:2]
    assert not said(lab.run(unmixing="controls"), "blood")
    assert test_unmixing.bias(lab, truth) < 30


@pytest.mark.parametrize(
    ("own", "advice"),
    [(0, "each of their files holds its own dye"), (0.13, "each tube holds its own dye")],
    ids=["the same", "similar"],
)
def test_a_control_that_looks_like_another_gets_its_own_dye(lab, own, advice):
    def fill(spectrum):
        more = {"share": 1, "marker": "CD4", "material": "beads"}
        lab.stain("BV510 CD4 (Beads)", spectrum, "BV510", SPECTRAL, **more)
        return said(lab.run(unmixing="controls"), "blood")

    truth = lab.spectral()
    assert advice in fill(own * SPECTRA[1] + (1 - own) * SPECTRA[0])
    assert not fill(SPECTRA[1])
    assert test_unmixing.bias(lab, truth) < 30


@pytest.mark.parametrize(
    ("keywords", "advice"),
    [
        (None, "Set `compensation` to auto or to a file"),
        ({"$SPILLOVER": "3,FITC-A,PE-A,APC-A,1,0.25"}, "Set `compensation` to a matrix file, or"),
    ],
    ids=["absent", "broken"],
)
def test_a_matrix_that_cannot_be_forced_gives_way_to_a_file_or_to_none(lab, keywords, advice):
    truth = lab.cells(keywords=keywords)
    assert advice in lab.run(compensation="file").record("cells").failed
    pd.DataFrame(SPILL, columns=DETECTORS).to_csv(lab.folder / "spill.csv", index=False)
    assert not said(lab.run(compensation="spill.csv"), "cells")
    assert test_spillover.bias(lab, "cells", truth) < 40
    assert not said(lab.run(compensation="none" if keywords else "auto"), "cells")
    assert test_spillover.bias(lab, "cells", truth @ SPILL) < 40


def test_a_matrix_is_not_applied_to_data_that_are_compensated_already(lab):
    truth = lab.cells(spill=np.eye(3))
    pd.DataFrame(SPILL, columns=DETECTORS).to_csv(lab.folder / "spill.csv", index=False)
    assert "to none if that is wrong" in said(lab.run(compensation="spill.csv"), "cells")
    assert not said(lab.run(compensation="none"), "cells")
    assert test_spillover.bias(lab, "cells", truth) < 40


def test_a_sample_on_other_detectors_gets_its_own_matrix_in_the_sheet(lab):
    others = ["FL1-A", "FL2-A", "FL3-A"]
    truth = lab.cells()
    lab.cells("odd", SPILL.T, detectors=others)
    pd.DataFrame(SPILL, columns=DETECTORS).to_csv(lab.folder / "spill.csv", index=False)
    assert "the sheet's `matrix` column" in lab.run(compensation="spill.csv").record("odd").failed
    pd.DataFrame(SPILL.T, columns=others).to_csv(lab.folder / "own.csv", index=False)
    lab.rows["odd"]["matrix"] = "own.csv"
    lab.run(compensation="spill.csv")
    for sample in ("cells", "odd"):
        assert not said(lab, sample)
        assert test_spillover.bias(lab, sample, truth) < 40


@pytest.mark.parametrize(
    "idle",
    [
        {"controls_by": "day"},
        {"autofluorescence": False},
        {"bead_baseline": {"140": 5}},
        {"barcode_separation": 0.1},
    ],
    ids=lambda idle: next(iter(idle)),
)
def test_a_key_that_does_nothing_is_removed(lab, idle):
    truth = lab.cells(spill=np.eye(3))
    with pytest.raises(InputError, match="Add that, or remove it"):
        lab.run(**idle)
    assert not said(lab.run(), "cells")
    assert test_spillover.bias(lab, "cells", truth) < 40


def test_files_that_are_normalised_already_go_without_beads(lab):
    ions, bead = mass_cells()
    lab.counts("a", {name: counts[~bead] for name, counts in ions.items()})
    assert "remove `beads`" in said(lab.run(beads="auto"), "a")
    assert not said(lab.run(), "a")
    assert level(lab, "a", slice(None)) == pytest.approx(400, rel=0.02)


def test_detectors_whose_gains_are_out_of_balance_are_set_again(lab):
    gain = np.array([1, 20, 1])
    lab.stains(SPILL * gain, bright=4000).cells(spill=SPILL * gain / 5)
    assert "gains are out of balance" in lab.run(compensation="controls").warnings()
    assert_compensated(lab, lab.stains().cells())


def test_one_of_two_dyes_with_nearly_one_spectrum_is_given_up(lab):
    truth = lab.spectral()
    twin = 0.87 * SPECTRA[0] + 0.13 * SPECTRA[1]
    lab.stain("V450 CD9", twin, "V450", SPECTRAL, share=1, material="beads")
    assert "do not use both" in lab.run(unmixing="controls").warnings()
    del lab.rows["V450 CD9"]
    assert not said(lab.run(unmixing="controls"), "blood")
    assert test_unmixing.bias(lab, truth) < 30


@pytest.mark.parametrize(
    ("spoil", "advice"),
    [
        (lambda lab: lab.stain("PE", SPILL[1, :2], "PE-A", DETECTORS[:2]), "its own detectors"),
        (lambda lab: lab.stain("PE", SPILL[1], "PE-A", share=0), "[Ss]tain it (again|brighter)"),
        (lambda lab: lab.rows["PE"].update(stain="PE-A|APC-A"), "each dye a tube of its own"),
        (
            lambda lab: lab.tube("PE", np.ones((9, 3)), role="single_stain", stain="PE-A"),
            "only 9 events. Record it again",
        ),
        (
            lambda lab: write_fcs(lab.folder / "PE.fcs", np.zeros((99, 3)), DETECTORS),
            "no positive events for PE-A.* or stain it again",
        ),
    ],
    ids=["other detectors", "no dye", "pooled", "few events", "no signal"],
)
def test_an_unusable_control_is_recorded_again(lab, spoil, advice):
    truth = lab.stains().cells()
    spoil(lab)
    assert re.search(advice, said(lab.run(compensation="controls"), "cells"))
    assert_compensated(lab.stain("PE", SPILL[1], "PE-A"), truth)


def test_a_sample_from_another_instrument_gets_a_set_of_controls(lab):
    others, config = ["FL1-A", "FL2-A", "FL3-A"], {"compensation": "controls"}
    truth = lab.stains(site="here").cells(site="here")
    lab.cells("odd", SPILL.T, detectors=others, site="there")
    assert "`controls_by` lets a study have several sets" in said(lab.run(**config), "odd")
    with pytest.raises(InputError, match="or add its controls"):
        lab.run(**config, controls_by="site")
    for detector, row in zip(others, SPILL.T, strict=True):
        lab.stain(detector, row, detector, others, site="there")
    lab.run(**config, controls_by="site")
    for sample in ("cells", "odd"):
        assert not said(lab, sample)
        assert test_spillover.bias(lab, sample, truth) < 40


def test_a_sample_is_given_a_set_of_controls_that_exists(lab):
    truth = lab.stains(day="Mon").cells(day="Monday")
    with pytest.raises(InputError, match="Give it one of 'Mon'"):
        lab.run(compensation="controls", controls_by="day")
    lab.rows["cells"]["day"] = "Mon"
    assert not said(lab.run(compensation="controls", controls_by="day"), "cells")
    assert test_spillover.bias(lab, "cells", truth) < 40


def test_controls_with_a_detector_for_each_dye_compensate_and_do_not_unmix(lab):
    truth = lab.stains().cells()
    lab.tube("blank", np.full((1500, 3), 30), role="unstained")
    assert "or use `compensation: controls`" in said(lab.run(unmixing="controls"), "cells")
    assert_compensated(lab, truth)


def test_autofluorescence_is_taken_from_the_unstained_tube_that_is_offered(lab):
    truth = lab.spectral()
    with pytest.raises(InputError, match="Did you mean") as refusal:
        lab.run(unmixing="controls", autofluorescence=["Unstained Cells"])
    offered = str(refusal.value).split("'")[-2]
    assert not said(lab.run(unmixing="controls", autofluorescence=[offered]), "blood")
    assert test_unmixing.bias(lab, truth) < 30


def test_a_fitted_matrix_is_copied_out_of_the_results_before_it_is_named(lab):
    truth = lab.stains().cells()
    lab.run(compensation="controls")
    with pytest.raises(InputError, match="Copy it out of the results, and name the copy"):
        lab.run(compensation="out/controls/spillover.tsv")
    shutil.copy(lab.out / "controls/spillover.tsv", lab.folder)
    assert not said(lab.run(compensation="spillover.tsv"), "cells")
    assert test_spillover.bias(lab, "cells", truth) < 40


METALS = ["Nd142Di", "Nd143Di", "Er170Di"]


@pytest.mark.parametrize(
    ("stain", "second_metal", "advice"),
    [
        ("142|143|170", 0, "no beads stained with Er170Di. Take that out of its `stain`"),
        ("142|143", 0.04, "Check the antibody for a second metal"),
    ],
)
def test_a_pool_of_metal_beads_is_mended(lab, stain, second_metal, advice):
    def record(stain, second_metal):
        spill = np.array([[1, 0.03, second_metal], [0, 1, 0]])
        beads = dict(zip(METALS, 2000 * spill.repeat(300, axis=0).T, strict=True))
        lab.counts("beads", beads, role="single_stain", stain=stain)
        lab.counts("a", dict(zip(METALS, 1000 * spill[[0] * 500].T, strict=True)))
        return lab.run(compensation="controls", channels=METALS[:2])

    assert advice in said(record(stain, second_metal), "a")
    assert not record("142|143", 0).warnings()
    assert np.median(lab.values("a", METALS[:2]), axis=0) == pytest.approx([1000, 0], abs=6)


BASELINE = dict.fromkeys(["140", "151", "153", "165", "175"], 2500)


@pytest.mark.parametrize(
    ("events", "sensitivity", "config", "advice"),
    [
        (1000, 1, {}, "Add more beads to the next tubes"),
        (8000, 0.2, {}, "Check the instrument's tuning"),
        (8000, 1, {"bead_baseline": dict.fromkeys(BASELINE, 25)}, "and `bead_baseline`"),
        (8000, 1, {"beads": [139, 151, 153, 165, 175]}, "Its masses are 140, .* Correct `beads`"),
        (8000, 1, {"bead_baseline": {"Ce": 2500}}, "Write `140: 2500`"),
    ],
    ids=range(5),
)
def test_beads_normalise_once_they_or_their_settings_are_mended(
    lab, events, sensitivity, config, advice
):
    right = {"beads": [*map(int, BASELINE)], "bead_baseline": BASELINE}
    lab.counts("a", mass_cells(events, sensitivity)[0])
    try:
        message = said(lab.run(**right | config), "a")
    except InputError as refusal:
        message = str(refusal)
    assert re.search(advice, message)
    ions, bead = mass_cells(8000, 0.8)
    assert not said(lab.counts("a", ions).run(**right), "a")
    assert level(lab, "a", ~bead) == pytest.approx(400, rel=0.02)


def test_the_cleanup_finds_debris_once_the_panel_names_the_intercalator(lab):
    ions, bead = mass_cells()
    debris = np.arange(4000) % 4 == 1
    ions["Pt195Di"] = ions.pop("Ir191Di") * np.where(debris, 0.02, 1)
    config = {"qc": {"cleanup": True, "time": False}, "channels": ["Nd145Di"]}
    assert "give it the marker DNA in the panel" in said(lab.counts("a", ions).run(**config), "a")
    (lab.folder / "panel.csv").write_text("channel,marker\nPt195Di,DNA\n")
    found = lab.run(panel="panel.csv", **config).events("a")["excluded"] == "debris"
    assert found[debris].all() and found[~bead & ~debris].mean() < 0.02


def test_a_control_that_has_the_name_of_a_pool_is_renamed(lab):
    truth = pool(lab)
    lab.rows["pool"] |= {"sample": "mouse", "barcode": "A"}
    lab.counts("spare", mass_cells()[0], role="reference").rows["spare"]["sample"] = "pool"
    with pytest.raises(InputError, match="Rename one"):
        lab.run(barcodes="key.csv", beads="auto")
    lab.rows["spare"]["sample"] = "spare"
    lab.run(barcodes="key.csv", beads="auto")
    assert lab.record("mouse").events == pytest.approx(np.sum(truth == "A"), rel=0.02)
    assert lab.record("spare").events == 4000


@pytest.fixture
def init(lab, capfd, tmp_path_factory):
    """Return a function that gives what `misty init` says, and a function to run its drafts."""

    def draft():
        study = tmp_path_factory.mktemp("drafts")
        assert main(["init", str(lab.folder), "-o", str(study)]) == 0

        def run(**more):
            config = checked(gather([study / "config.yaml"], []), [])
            del config["panel"]
            plain = {"outdir": str(lab.out), "transform": LINEAR, "intermediates": True}
            run_steps(config | plain | more, [*FITS, "ingest", "transform"])
            return lab

        return " ".join(capfd.readouterr().out.split()), run

    return draft


def test_init_lists_the_controls_that_a_config_asks_for(lab, init):
    truth = lab.stains().stain("PE again", SPILL[1], "PE-A", bright=9000).cells()
    (lab.folder / "PE again.fcs").rename(lab.folder / "Comp PE.fcs")
    with pytest.raises(InputError, match="List them in a sample sheet; `misty init` writes one"):
        run_steps(config_of(lab.folder / "cells.fcs", "compensation=controls"), FITS)
    words, run = init()
    assert "Check each control's `stain` in the sheet: APC stains APC-A" in words
    assert "each stain needs just one control: Comp PE" in words
    assert not said(run(), "cells")
    assert test_spillover.bias(lab, "cells", truth) < 40


@pytest.mark.parametrize("remedy", ["controls", "table"])
def test_raw_spectral_files_are_unmixed_once_init_finds_what_it_asks_for(
    lab, init, tmp_path_factory, remedy
):
    truth, away = lab.spectral(), tmp_path_factory.mktemp("controls")
    controls = [shutil.move(path, away) for path in lab.folder.glob("*(*).fcs")]
    words, run = init()
    assert "Add the controls to the folder, or set `unmixing` to a table of spectra" in words
    assert "set `unmixing` to a file of spectra" in said(run(), "blood")
    if remedy == "controls":
        for path in controls:
            shutil.move(path, lab.folder)
        init()[1]()
    else:
        table = pd.DataFrame([*SPECTRA, GLOW], [*DYES, "AF_cells"], SPECTRAL)
        table.to_csv(away / "spectra.csv", index_label="dye")
        run(unmixing=str(away / "spectra.csv"))
    assert not said(lab, "blood")
    assert test_unmixing.bias(lab, truth, *[DYES] * (remedy == "table")) < 30


def test_the_stains_that_init_gives_to_pooled_beads_compensate(lab, init):
    names = [f"Yb{mass}Di" for mass in range(165, 177)]
    spill = np.eye(12) + 0.03 * np.eye(12, k=1)
    lab.counts("t1", dict(zip(names, 2000 * spill[np.arange(2400) % 12].T, strict=True)))
    truth = np.tile([1000, 0, 500], 4)
    lab.counts("t2", dict(zip(names, np.outer(truth @ spill, np.ones(500)), strict=True)))
    words, run = init()
    assert "It compensates by the beads in t1. Check their `stain`" in words
    assert np.median(run(qc=False).values("t2", names), axis=0) == pytest.approx(truth, abs=8)
