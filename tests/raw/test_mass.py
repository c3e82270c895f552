import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

import misty
from misty import InputError
from misty._correction.compensation import compensate_counts
from misty._correction.mass.masses import isotope
from misty._run.in_process import TO_CLUSTERS, TO_TABLES
from tests.raw.studies import mass_cells

KEY = "barcode,102,104,105\nA,1,1,0\nB,1,0,1\nC,0,1,1\n"


def level(lab, sample, rows):
    return np.median(lab.values(sample, ["Nd145Di"])[rows])


@pytest.mark.parametrize(
    "name", ["Nd142Di", "(Nd142)Di", "CD19(Nd142)Dd", "142Nd", "Cd45(Nd142)Di"]
)
def test_a_mass_is_read_however_it_is_spelled(name):
    assert isotope(name) == ("Nd", 142)


def test_beads_undo_drift_within_and_between_files(lab):
    ions, bead = mass_cells(8000, np.linspace(1.2, 0.7, 8000))
    lab.counts("fading", ions).counts("weak", mass_cells(1000, 0.6)[0])
    lab.run(beads="auto", bead_baseline=dict.fromkeys(["140", "151", "153", "165", "175"], 2500))
    cells = np.flatnonzero(~bead)
    levels = [level(lab, "fading", rows) for rows in np.split(cells, 4)]
    assert [*levels, level(lab, "weak", cells[:900])] == pytest.approx([400] * 5, rel=0.02)
    assert np.array_equal(lab.events("fading")["excluded"] == "bead", bead)
    assert "only 100 beads" in " ".join(lab.record("weak").warnings)


def test_only_masses_are_scaled_in_the_exported_file(lab):
    ions, bead = mass_cells(sensitivity=0.6)
    lab.counts("a", ions).run("export_corrected", beads="auto", exports=["corrected"])
    events = misty.read_fcs(lab.out / "cohort/exports/corrected/a.fcs").events
    assert events["Time"].tolist() == list(range(len(bead)))
    assert events["Nd145Di"][~bead].median() == pytest.approx(400, rel=0.05)


def test_a_file_without_beads_is_left_alone_and_a_wrong_mass_is_named(lab):
    ions, bead = mass_cells()
    lab.counts("a", {name: counts[~bead] for name, counts in ions.items()}).run(beads="auto")
    assert "No normalisation beads" in " ".join(lab.record("a").warnings)
    assert level(lab, "a", slice(None)) == pytest.approx(400, abs=2)
    assert "no channel for mass 139" in lab.run(beads=[139, 140]).record("a").failed


def test_the_cleanup_is_off_unless_asked_for_and_gives_each_event_its_reason(lab):
    ions, bead = mass_cells()
    reason = np.where(bead, "bead", np.array(["", "debris", "doublet", *[""] * 17] * 200))
    ions["Ir191Di"] *= np.select([reason == "debris", reason == "doublet"], [0.05, 2], 1)
    lab.counts("a", ions | {"Event_length": np.where(reason == "doublet", 400, 200)})
    assert "debris" not in lab.run(qc=True).record("a").excluded
    found = lab.run(qc={"cleanup": True, "time": False}).events("a")["excluded"].to_numpy(str)
    assert np.array_equal(found[reason != ""], reason[reason != ""])
    assert np.mean(found[reason == ""] == "") > 0.95


def test_the_panel_can_say_which_channel_is_dna(lab):
    ions, _ = mass_cells()
    ions["Pt195Di"] = ions.pop("Ir191Di") * np.tile([1, 0.02, 1, 1], 1000)
    config = {"qc": {"cleanup": True, "time": False}, "channels": ["Nd145Di"]}
    assert "no DNA channel" in " ".join(lab.counts("a", ions).run(**config).record("a").warnings)
    (lab.folder / "panel.csv").write_text("channel,marker\nPt195Di,DNA\n")
    assert lab.run(panel="panel.csv", **config).record("a").excluded["debris"] >= 1000


def pool(lab, name="pool", **columns):
    """Add a drifting pool of barcodes A, B and C. Return each event's, or "" for no cell."""
    ions, bead = mass_cells(6000, np.linspace(1.2, 0.7, 6000))
    code = np.arange(len(bead)) % 3
    doublet = np.arange(len(bead)) % 20 == 1
    for channel, absent in zip(["Pd102Di", "Pd104Di", "Pd105Di"], [2, 1, 0], strict=True):
        ions[channel] = np.where(~bead & (doublet | (code != absent)), 500, 2)
    lab.counts(name, ions, **columns)
    (lab.folder / "key.csv").write_text(KEY)
    return np.where(bead | doublet, "", np.array(list("ABC"))[code])


def test_a_pool_is_split_and_normalised_by_its_beads(lab):
    truth = pool(lab)
    config = {"barcodes": "key.csv", "beads": "auto", "exports": ["corrected", "fcs"]}
    lab.run(*TO_CLUSTERS, *TO_TABLES, channels=["Nd145Di", "Eu151Di"], **config)
    for code in "ABC":
        cells = misty.load(lab.out, f"pool_{code}")
        assert set(truth[cells["event"]]) == {code}
        assert len(cells) > 0.98 * np.sum(truth == code)
        assert not [column for column in cells if "misty" in column]
        early, late = (level(lab, f"pool_{code}", rows) for rows in np.s_[200:500, -500:-200])
        assert early == pytest.approx(late, rel=0.02)
        for export in ("corrected", "fcs"):
            file = misty.read_fcs(lab.out / f"cohort/exports/{export}/pool_{code}.fcs")
            assert file.events["Time"].tolist() == cells["event"].tolist()


def test_the_sheet_may_name_the_barcodes_that_were_used(lab):
    truth = pool(lab)
    (lab.folder / "key.csv").write_text(KEY + "D,1,0,0\n")
    assert "Next to no events have the barcode D" in lab.run(barcodes="key.csv").warnings()
    assert "`barcode` column" in lab.record("pool_D").failed
    lab.rows["pool"] |= {"sample": "mouse", "barcode": "b"}
    assert lab.run(barcodes="key.csv").record("mouse").events > 0.98 * np.sum(truth == "B")
    lab.rows["pool"]["barcode"] = "E"
    with pytest.raises(InputError, match="no barcode 'E'"):
        lab.run(barcodes="key.csv")


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("D,1,1,0", "the masses of A"),
        ("a,1,0,0", "repeated"),
        ("D,0,0,0", "no mass"),
        ("D,2,0,1", "neither"),
    ],
)
def test_a_faulty_key_is_refused(lab, row, said):
    pool(lab)
    (lab.folder / "key.csv").write_text(KEY + row)
    with pytest.raises(InputError, match=f"key.csv: line 5: .*{said}"):
        lab.run(barcodes="key.csv")


def test_a_key_whose_heading_is_no_mass_is_refused(lab):
    pool(lab)
    (lab.folder / "key.csv").write_text(KEY.replace("102", "1.02E+02"))
    with pytest.raises(InputError, match="the heading of column 2"):
        lab.run(barcodes="key.csv")


def test_metals_spill_only_where_they_can(lab):
    names = ["Nd142Di", "Nd143Di", "Gd158Di", "Er170Di"]
    spill = np.eye(4) + np.outer([1, 0, 0, 0], [0, 0.03, 0.02, 0.04])
    beads = dict(zip(names, 2000 * spill[:2].repeat(300, axis=0).T, strict=True))
    lab.counts("beads", beads, role="single_stain", stain="142 | Nd143Di")
    lab.counts("a", dict(zip(names, 1000 * spill[[0] * 500].T, strict=True)))
    lab.run(compensation="controls")
    row = lab.table("spillover.tsv").loc["Nd142Di"].to_numpy()
    assert row == pytest.approx([1, 0.03, 0.02, 0], abs=0.002)
    assert "in Er170Di, where that metal cannot spill" in lab.warnings()
    values = lab.values("a", names)
    assert values.min() == 0
    assert np.median(values, axis=0) == pytest.approx([1000, 0, 0, 40], abs=6)


@given(st.integers(0, 1000), st.integers(1, 12), st.sampled_from([0.01, 0.05, 0.2]))
def test_non_negative_compensation_gives_scipys_answers(seed, metals, spill):
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(0, spill, (metals, metals)) * (rng.random((metals, metals)) < 0.4)
    np.fill_diagonal(matrix, 1)
    counts = rng.poisson(rng.choice([0.5, 20, 3000], (150, metals))) - rng.random((150, metals))
    values = np.array(counts.T, np.float32, order="C")
    compensate_counts(values, range(metals), matrix)
    expected = [nnls(matrix.T, event)[0] for event in counts]
    assert pytest.approx(np.array(expected), abs=0.02, rel=1e-4) == values.T
