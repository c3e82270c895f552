import numpy as np
import pandas as pd
import pytest

import misty
from misty import InputError
from tests.raw.studies import DYES, GLOW, SPECTRA, SPECTRAL

MARKERS = ["CD3", "CD4", "CD5", "CD6"]


def bias(lab, truth, labels=MARKERS):
    return np.abs(np.median(lab.values("blood", labels) - truth, axis=0)).max()


def test_the_spectra_are_found_and_the_dyes_become_the_markers(lab):
    truth = lab.spectral()
    lab.run("export_corrected", unmixing="controls", exports=["corrected"])
    table = lab.table("spectra.tsv")
    assert list(table.index) == [*DYES, "AF_Unstained (Cells)"]
    assert np.abs(table[SPECTRAL].to_numpy() - [*SPECTRA, GLOW]).max() < 0.01
    assert lab.record("blood").labels() == MARKERS
    assert bias(lab, truth) < 30
    assert np.mean(lab.values("blood", MARKERS) < 0) > 0.2
    assert not lab.warnings() and not lab.record("blood").warnings
    file = misty.read_fcs(lab.out / "cohort/exports/corrected/blood.fcs")
    assert file.events[DYES].to_numpy() == pytest.approx(lab.values("blood", MARKERS), abs=0.1)
    assert file.channels.set_index("name")["marker"][DYES].tolist() == MARKERS


def test_without_autofluorescence_it_passes_for_a_dye(lab):
    truth = lab.spectral()
    assert bias(lab.run(unmixing="controls", autofluorescence=False), truth) > 500
    del lab.rows["Unstained (Cells)"]
    assert "Autofluorescence is not unmixed" in lab.run(unmixing="controls").warnings()


def test_raw_files_run_with_a_warning_whose_remedy_works(lab):
    truth = lab.spectral()
    assert "set `unmixing` to a file of spectra" in " ".join(lab.run().record("blood").warnings)
    rows = pd.Index([*DYES, "AF_cells"], name="Dye")
    table = pd.DataFrame(100 * np.array([*SPECTRA, GLOW]), rows, SPECTRAL)
    table.assign(Remarks="checked").to_csv(lab.folder / "spectra.csv", sep=";", decimal=",")
    assert bias(lab.run(unmixing="spectra.csv"), truth, DYES) < 30
    assert lab.record("blood").labels() == DYES


def test_a_missing_dye_is_placed_and_swapped_dyes_are_named(lab):
    lab.spectral()
    first, second = lab.rows["BV421 CD3 (Beads)"], lab.rows["BV510 CD4 (Beads)"]
    first["stain"], second["stain"] = second["stain"], first["stain"]
    del lab.rows["BV786 CD6 (Beads)"]
    assert "may be swapped: BV421 peaks in V5-A" in lab.run(unmixing="controls").warnings()
    assert "light around V12-A that no spectrum" in " ".join(lab.record("blood").warnings)


def test_two_tubes_of_one_dye_give_no_spectra(lab):
    lab.spectral()
    lab.stain("again", SPECTRA[0], "V450", SPECTRAL)
    assert "BV421 and V450 look most alike" in lab.run(unmixing="controls").record("blood").failed


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("stain,V1-A,V2-A\nA,1,\nB,0,1", "line 2: A has no number for V2-A"),
        ("stain,V1-A,V2-A\nA,1,0\nA,0,1", "missing or repeated"),
        ("stain,V1-A,V2-A\nA,1,0.5\nB,2,1", "repeats another"),
        ("stain,V1-A\nA,1\nB,1", "2 spectra over 1 detectors"),
    ],
)
def test_a_faulty_table_of_spectra_is_refused(lab, text, said):
    lab.cells()
    (lab.folder / "spectra.csv").write_text(text)
    with pytest.raises(InputError, match=f"spectra.csv: .*{said}"):
        lab.run(unmixing="spectra.csv")
