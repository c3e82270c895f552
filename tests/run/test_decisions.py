"""What a study decides once: its samples, its panels and their scale."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import misty
from misty._cli.main import main
from misty._run.decisions.decide import decide
from misty._run.decisions.files import StudyFiles
from misty._run.decisions.looks import Looks
from tests.run.tubes import COUNTS, PANEL, Results, cells, config_of, decided, prepared, tube
from tests.stored import read_panel

OTHER = {"FITC-A": "CD14", "PE-A": "CD16", "APC-A": "CD8", "BV421-A": "HLA-DR"}
UNNAMED = dict.fromkeys(PANEL, "")
DETECTORS = dict.fromkeys((f"V{number}-A" for number in range(1, 11)), "")


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


def clustered(about):
    return [channel["channel"] for channel in about["channels"] if channel["clustered"]]


def transforms(about):
    return [channel["transform"] for channel in about["channels"]]


def initialised(data):
    assert main(["init", str(data), "-o", str(data.parent / "study")]) == 0
    return data.parent / "study"


@pytest.mark.parametrize("largest", [1_062_531, 2**20, 10**7])
def test_one_bright_event_does_not_set_a_files_scale(data, tmp_path, largest):
    events = cells()
    events[0, 2] = largest
    tube(data / "a.fcs", limit=None)
    tube(data / "b.fcs", events=events, limit=None)
    about = prepared(data, tmp_path / "out")
    assert transforms(about("a")) == transforms(about("b"))
    assert {transform["top"] for transform in transforms(about("b"))} == {262_144}
    assert not about("b")["warnings"]


def test_files_without_ranges_take_the_scale_of_a_frozen_atlas(data, tmp_path):
    tube(data / "a.fcs", limit=None)
    Results(data, tmp_path / "first")
    bright = cells()
    bright[0, 2] = 3e6
    later = tube(tmp_path / "later.fcs", events=bright, limit=None)
    results = Results(later, tmp_path / "out", f"atlas={tmp_path}/first/cohort/atlas.parquet")
    np.testing.assert_allclose(results.counts("later"), COUNTS, atol=3)


def test_a_file_from_another_instrument_is_put_on_the_studys_scale_aloud(data, tmp_path):
    for name, limit in {"a": 2**18, "b": 2**18, "c": 2**22}.items():
        tube(data / f"{name}.fcs", limit=limit)
    about = prepared(data, tmp_path / "out")
    assert transforms(about("c")) == transforms(about("a"))
    assert "4,194,304 here, and 262,144" in about("c")["warnings"][0]


def test_a_file_that_lost_its_instruments_name_keeps_the_studys_transform(data, tmp_path):
    tube(data / "a.fcs", limit=2**22, keywords={"$CYT": "Aurora"})
    tube(data / "b.fcs", limit=2**22)
    about = prepared(data, tmp_path / "out")
    assert transforms(about("b")) == [{"name": "arcsinh", "cofactor": 6000}] * 4


def test_channels_that_are_dim_in_one_file_are_not_taken_for_transformed(data, tmp_path):
    tube(data / "a.fcs")
    tube(data / "b.fcs", events=cells() * [1, 1e-4, 1e-4, 1e-4])
    about = prepared(data, tmp_path / "out")
    assert transforms(about("a")) == transforms(about("b"))


def test_ion_counts_are_known_without_any_metal_in_the_names(data, tmp_path):
    counts = np.random.default_rng(0).poisson(cells() ** 2 / 3e6 + 0.5)
    randomised = counts - np.random.default_rng(1).random(counts.shape)
    tube(data / "a.fcs", dict.fromkeys(PANEL.values(), ""), randomised, limit=None)
    about = prepared(data, tmp_path / "out")("a")
    assert transforms(about) == [{"name": "arcsinh", "cofactor": 5}] * 4


@pytest.mark.parametrize("suffix", ["fcs", "csv"])
def test_numberings_and_copies_are_not_clustered_with_or_without_init(data, tmp_path, suffix):
    random, events = np.random.default_rng(0), cells()
    columns = dict(zip(PANEL.values(), events.T, strict=True)) | {
        "V1": random.choice(90_000, 1000, replace=False),
        "grid10x10": random.integers(1, 101, 1000),
        "Cohort": np.full(1000, 3),
        "CD4_scaled": np.arcsinh(events[:, 1] / 150),
    }
    data.mkdir()
    if suffix == "fcs":
        tube(data / "a.fcs", dict.fromkeys(columns, ""), np.column_stack(list(columns.values())))
    else:
        pd.DataFrame(columns | {"FileName": "a.fcs"}).set_index("V1").to_csv(data / "a.csv")
    expected = {"CD3", "CD4" if suffix == "fcs" else "CD4_scaled", "CD8", "CD19"}
    assert set(clustered(prepared(data, tmp_path / "out")("a"))) == expected
    assert {r.channel for r in read_panel(initialised(data) / "panel.csv") if r.use} == expected
    assert any("V1 (row numbers)" in said.text for said in decided(data).said if said.notable)
    assert clustered(prepared(data, tmp_path / "out", "channels=[grid10x10]")("a")) == ["grid10x10"]


def test_two_detectors_that_see_one_dye_are_no_copies(data):
    events = cells()
    events[:, 1] = 0.3 * events[:, 0] + np.random.default_rng(0).normal(0, 5, 1000)
    assert not decided(tube(data / "a.fcs", events=events)).choices["a"].left_out


def test_controls_in_the_folder_do_not_outvote_the_samples(data, tmp_path):
    spare = {"PE-Cy7-A": ""}
    for name in ("Donor1", "Donor2"):
        tube(data / f"{name}.fcs", PANEL | spare)
    for name in ("Comp FITC", "Comp PE", "Unstained"):
        tube(data / f"{name}.fcs", UNNAMED | spare, cells(channels=5, counts=[300]))
    results = Results(data, tmp_path / "out")
    assert results.counts("Donor1") == results.counts("Donor2") == COUNTS
    assert set(results.table("samples")["status"]) == {"ok"}
    assert "Unstained (unstained)" in decided(data).said[0].text


def test_controls_are_also_known_by_their_dyes_and_by_the_names_of_their_tubes(data):
    for name in ("FITC", "Specimen_001_PE only_002", "APC1", "APC2", "P1_BV421 high"):
        tube(data / f"{name}.fcs")
    tube(data / "t7.fcs", keywords={"TUBE NAME": "Unstained Control"})
    controls = {s.name: s.role for s in decided(data).samples if s.role != "sample"}
    stains = dict.fromkeys(["FITC", "Specimen_001_PE only_002"], "single_stain")
    assert controls == stains | {"t7": "unstained"}


def test_short_words_for_controls_are_known(data):
    for name in ("PE_Comp_003", "ss FITC", "UltraComp CD8", "unst", "mouse"):
        tube(data / f"{name}.fcs")
    roles = [sample.role for sample in decided(data).samples]
    assert roles == ["single_stain", "single_stain", "sample", "single_stain", "unstained"]


def test_raw_spectral_files_give_way_to_their_unmixed_twins(data):
    for name in ("A", "B"):
        tube(data / f"Raw/{name}.fcs", DETECTORS)
        tube(data / f"Unmixed/{name}_Unmixed.fcs")
    assert [sample.name for sample in decided(data).samples] == ["A_Unmixed", "B_Unmixed"]
    assert [sample.name for sample in decided(data, "unmixing=controls").samples] == ["A", "B"]


@pytest.mark.parametrize("detector", ["405nm_CH{}-A", "UV4{}0-A"])
def test_raw_files_give_way_whatever_their_detectors_are_called(data, detector):
    for name in ("A", "B"):
        tube(data / f"{name}.fcs", dict.fromkeys(map(detector.format, range(1, 10)), ""))
    tube(data / "A_WLSM.fcs")
    assert [sample.name for sample in decided(data).samples] == ["A_WLSM", "B"]


def test_files_of_one_name_are_told_apart_by_their_folders_or_else_refused(data):
    tube(data / "day1/a.fcs")
    tube(data / "day2/a.fcs")
    assert [sample.name for sample in decided(data).samples] == ["day1_a", "day2_a"]
    tube(data / "day2/a.lmd")
    with pytest.raises(misty.InputError, match="two samples are named 'day2_a'"):
        decided(data)


def test_each_shared_panel_is_found_and_a_lone_odd_file_is_none(data):
    for name in ("t1", "t2", "t3"):
        tube(data / f"{name}.fcs")
    for name in ("m1", "m2", "m FMO"):
        tube(data / f"{name}.fcs", OTHER, limit=2**22)
    tube(data / "odd.fcs", PANEL | {"BV421-A": "CD56"})
    expected = {
        "CD3_CD4_CD19": ["odd", "t1", "t2", "t3"],
        "CD14_CD16_HLA-DR": ["m FMO", "m1", "m2"],
    }
    study = initialised(data)
    for found in (decided(data), decided(study / "samples.csv", f"panel={study}/panel.csv")):
        assert {panel.name: panel.samples for panel in found.panels} == expected
        assert [found.choices[name].top for name in ("t1", "m1")] == [2**18, 2**22]
    assert [row.marker for row in found.panel_rows["m1"]] == list(OTHER.values())
    assert len(decided(data, "channels=[CD8]").panels) == 1


def test_spellings_of_one_marker_make_one_panel(data, tmp_path):
    dyes = {"Spark Blue 550-A": "CD3", "cFluor R720-A": "CCR7", "PE-A": "CD8", "APC-A": "HLA-DR"}
    forms = {"a": "{m}", "b": "{m}", "c": "{d} - {m}", "d": "{m}-A", "e": "{m} {d}", "f": "{d}:{m}"}
    for name, form in forms.items():
        tube(data / f"{name}.fcs", {c: form.format(m=m, d=c[:-2]) for c, m in dyes.items()})
    results = Results(data, tmp_path / "out")
    assert [results.counts(name) for name in forms] == [COUNTS] * 6


def test_a_sample_keeps_its_choices_when_others_come_and_go(data):
    for name in "abc":
        tube(data / f"{name}.fcs", limit=None)
    before = decided(data).choices["a"]
    tube(data / "d.fcs", events=cells() * 100, limit=None)
    tube(data / "e.fcs", OTHER)
    assert decided(data).choices["a"] == before


def test_a_second_plan_opens_only_the_file_that_changed(data, tmp_path, monkeypatch):
    for name in "ab":
        tube(data / f"{name}.fcs")
    looks = Looks(tmp_path / "looks.json")
    first = decide(config_of(data), looks)
    looks.store()
    opened, read = set(), StudyFiles.read
    monkeypatch.setattr(StudyFiles, "read", lambda *a: opened.add(a[1].name) or read(*a))
    assert decide(config_of(data), Looks(tmp_path / "looks.json")) == first and not opened
    tube(data / "b.fcs", OTHER)
    decide(config_of(data), Looks(tmp_path / "looks.json"))
    assert opened == {"b"}
    (tmp_path / "looks.json").write_text("[")
    assert decide(config_of(data), Looks(tmp_path / "looks.json")) == decided(data)


def test_deciding_imports_nothing_slow():
    code = "import sys, misty._run.decisions.decide; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "pyarrow", "numba", "scipy"} & set(loaded)


def test_a_plain_study_is_told_nothing(data):
    for name in "ab":
        tube(data / f"{name}.fcs")
    found = decided(data)
    assert not found.warnings and not any(said.notable for said in found.said)
    assert "logicle scale, up to 262,144" in found.said[-1].text


def test_a_catalyst_panel_clusters_on_its_type_markers(data, tmp_path, saved):
    tube(data / "a.fcs")
    rows = "FITC-A,CD3,type\nPE-A,CD4,Type\nAPC-A,CD8,state\nBV421-A,CD19,none\n"
    panel = saved(f"fcs_colname,antigen,marker_class\n{rows}", "panel.csv")
    about = prepared(data, tmp_path / "out", f"panel={panel}")("a")
    used = {channel["label"]: channel["clustered"] for channel in about["channels"]}
    assert used == {"CD3": True, "CD4": True, "CD8": False, "CD19": False}


@pytest.mark.parametrize("strays", [5, 40])
def test_a_few_negative_events_do_not_set_a_width(data, strays):
    events = np.abs(cells(counts=[20_000, 15_000, 10_000, 5_000]))
    events[:strays, 0] = -30_000
    tube(data / "a.fcs", events=events)
    widths = [row.width for row in read_panel(initialised(data) / "panel.csv")]
    assert widths[0] == widths[1] == 0


@pytest.fixture
def nameless_stains(data):
    """Two donors, and more single stains than that. The first events of one are left over."""
    for name in ("d1", "d2"):
        tube(data / f"{name}.fcs")
    for number in range(4):
        events = np.roll(cells(number, counts=[3000, 0, 0, 0, 15_000]), number, axis=1)
        events[:15, number - 1] = 10_000
        tube(data / f"t{number}.fcs", UNNAMED, events)
    tube(data / "t9.fcs", UNNAMED, cells(counts=[0, 0, 0, 0, 500]))
    return data


def test_events_show_single_stains_unless_a_sheet_says_otherwise(nameless_stains, saved):
    found = decided(nameless_stains)
    assert [s.role for s in found.samples] == ["sample"] * 2 + ["single_stain"] * 4 + ["unstained"]
    assert found.panels[0].markers == list(PANEL.values())
    assert found.said[0].notable and "by their events" in found.said[0].sentence
    assert "t3 (single_stain), t9 (unstained). To choose" in found.said[0].sentence
    sheet = saved("file\n" + "".join(f"data/t{number}.fcs\n" for number in range(4)), "sheet.csv")
    assert {sample.role for sample in decided(sheet).samples} == {"sample"}


def test_what_events_show_of_roles_is_remembered(nameless_stains, tmp_path, monkeypatch):
    looks = Looks(tmp_path / "looks.json")
    first = decide(config_of(nameless_stains), looks)
    looks.store()
    monkeypatch.setattr(StudyFiles, "read", lambda *_: pytest.fail("a file was read again"))
    assert decide(config_of(nameless_stains), Looks(tmp_path / "looks.json")) == first


def test_a_large_study_is_not_searched_for_nameless_stains(data, monkeypatch):
    for number in range(61):
        tube(data / f"GFP mouse {number}.fcs", events=cells(counts=[30] * 4))
    drawn, read = set(), StudyFiles.read
    monkeypatch.setattr(
        StudyFiles, "read", lambda *a: (a[2] > 50 and drawn.add(a[1].name)) or read(*a)
    )
    decided(data)
    assert len(drawn) == 7  # Those that speak for the scale.


def test_beads_with_one_metal_each_are_a_control_beside_cells_but_not_alone(data):
    metals = dict.fromkeys((f"Yb{mass}Di" for mass in range(165, 177)), "")
    beads = np.random.default_rng(0).poisson(500 * np.eye(12)[np.arange(1200) % 12] + 1)
    for name in "ab":
        tube(data / f"{name}.fcs", metals, beads)
    assert [sample.role for sample in decided(data).samples] == ["sample", "sample"]
    tube(data / "b.fcs", metals, beads + beads[::-1])
    assert [sample.role for sample in decided(data).samples] == ["single_stain", "sample"]
