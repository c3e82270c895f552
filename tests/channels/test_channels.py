import pytest

from misty import InputError
from misty._base.spelling import antigen
from tests.prepare.bench import row, signal

PANEL = [row("FL1-A", "CD3"), row("FL2-A", "CD19")]
DETECTORS = [f"V{number}-A" for number in range(1, 17)]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("Time|FSC-A=Size|FL1-A=CD14|FL2-A=CD4|FL3-A|FL4-A=empty", "CD4|CD14"),
        ("FL1-A|FL1-H|FL1-W|FL2-H|Width|Event Count|SSC-B-A|VSSC-A", "FL1-A|FL2-H"),
        ("FL1-H=FL1-Height|FL2-H", "FL1-H|FL2-H"),
        ("FL1-A|FL1-H=CD3", "CD3"),
        ("GFP-A=GFP|PE-A=CD4|APC-A=APC-A", "CD4|GFP"),
        ("FL1-A|Comp-FL1-A", "FL1-A"),
        ("FSC-A|FSC-H|SSC-A|Time", "FSC-A|SSC-A"),
        ("FL1-A=CD3|FL2-A=CD3|FL3-A=sample", "CD3 (FL1-A)|CD3 (FL2-A)|sample (channel)"),
        (
            "Event_length|Center=Center|Pd102Di=102Pd_CD45|Ce140Di=140Ce_EQ|Nd142Di=142Nd_CD19"
            "|Nd143Di=143Nd|Eu151Di=CD123_bead|Ir191Di=191Ir_DNA1|La139Di=BC7",
            "142Nd_CD19|CD123_bead",
        ),
        ("Cell_length|CD3(110:114)Dd|BC1(La139)Dd|DNA-1(Ir191)Dd", "CD3(110:114)Dd"),
        ("Object Number|Area_M01|Aspect Ratio_M01|Intensity_MC_Ch02", "Intensity_MC_Ch02"),
        ("FITC-A|FITC-T|Eccentricity (FSC)|LightLoss (Violet)-A|Size (eGFP)", "FITC-A"),
        ("|".join([*DETECTORS, "BV421-A"]), "BV421-A"),
    ],
)
def test_the_default_channels_are_the_markers(bench, names, expected):
    assert bench.named(*names.split("|")).clustered == expected.split("|")


def test_a_table_from_outside_cytometry_keeps_its_measurements(bench):
    names = ["box height", "box width", "Platelets", "width"]
    done = bench.table({name: signal() for name in ["id", *names, "label"]})
    assert done.clustered == names


def test_raw_spectral_detectors_get_a_warning(bench):
    assert "raw spectral detectors" in bench.named(*DETECTORS).warnings
    assert not bench.named("V450-A", "V1-A", "V2-A", "B1-A").warnings


def test_channels_are_chosen_by_marker_or_name_and_the_rest_are_carried(bench):
    names = "FSC-A=Size", "FL1-A=CD3", "FL1-H=CD3", "FL2-A=CD4", "FL3-A=CD8", "FL4-A"
    done = bench.named(*names, channels=["FL2-A", "CD3", "Size"])
    assert done.clustered == ["CD4", "CD3", "Size"]
    assert [c["channel"] for c in done.about["channels"]] == ["FL2-A", "FL1-A", "FSC-A", "FL3-A"]
    assert not done.warnings


@pytest.mark.parametrize("marker", ["hla dr", "HLA_DR", "HLA-DR PE-Cy7", "174Yb_HLA-DR"])
def test_a_name_written_differently_is_matched_with_a_warning(bench, marker):
    done = bench.named(f"FL1-A={marker}", "FL2-A=CD4", channels=["HLA-DR"])
    assert done.clustered == [marker]
    assert "was taken to mean" in done.warnings


@pytest.mark.parametrize("marker", ["CD45 RA", "CD112", "HLA-A", "CD8 B", "B220", "TCR Va2"])
def test_no_part_of_a_marker_is_taken_for_a_dye(marker):
    assert antigen(marker) == marker


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        (["CD8"], r"tube.fcs: channel 'CD8'.* is missing. Did you mean 'CD8a'"),
        (["CD3"], r"could be CD3 \(FL2-A\), CD3 \(FL3-A\)"),
        (["CD8a", "FL1-A"], "are both 'FL1-A'"),
    ],
)
def test_a_name_that_fits_no_channel_or_several_is_refused(bench, wanted, message):
    with pytest.raises(InputError, match=message):
        bench.named("FL1-A=CD8a", "FL2-A=CD3", "FL3-A=CD3", channels=wanted)


def test_the_panel_names_channels_wherever_they_stand(bench):
    first = bench.columns({"FL1-A": signal(), "FL2-A": signal(seed=1)}, panel=PANEL)
    second = bench.columns({"FL2-A": signal(seed=1), "FL1-A": signal()}, panel=PANEL)
    assert first.clustered == ["CD3", "CD19"]
    assert first.events.equals(second.events)


def test_the_panel_says_which_channels_to_use(bench):
    panel = [
        *PANEL,
        row("FL3-A", "CD14", use=False),
        row("FL4-A"),
        row("FL9-A", "absent", use=False),
        row("FSC-A", use=True),
        row("SSC-A", "Granularity"),
    ]
    done = bench.named("FSC-A", "SSC-A", "FL1-A", "FL2-A", "FL3-A", "FL4-A=CD4", panel=panel)
    assert done.clustered == ["CD3", "CD19", "FSC-A"]
    assert {"CD14", "CD4", "Granularity"} < set(done.events)


def test_an_alias_confirms_what_is_otherwise_a_guess(bench):
    assert "'fl1.a'" in bench.named("fl1.a", "FL2-A", panel=PANEL).warnings
    assert "'FITC-A'" in bench.named("FITC-A=CD3", "FL2-A", panel=PANEL).warnings
    done = bench.named("B530-A", "FL2-A", panel=[row("FL1-A", "CD3", aliases=["B530-A"]), PANEL[1]])
    assert (done.clustered, done.warnings) == (["CD3", "CD19"], "")


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["FL1-A", "FL3-A"], r"tube.fcs: the panel's channel 'FL2-A' \(CD19\) is missing"),
        (
            ["FL1-A=CD19", "FL2-A=CD3 PE"],
            "tube.fcs: channel 'FL1-A' has the marker 'CD19'.*swapped",
        ),
        (["FL1.A", "FL1 A", "FL2-A"], "could be FL1.A, FL1 A"),
    ],
)
def test_a_file_that_contradicts_the_panel_is_refused(bench, names, message):
    with pytest.raises(InputError, match=message):
        bench.named(*names, panel=PANEL)


def test_a_panel_without_markers_asks_for_all_its_channels(bench):
    panel = [row("FL1-A"), row("FL2-A")]
    assert bench.named("FL1-A", "FL2-A", "FL3-A", panel=panel).clustered == ["FL1-A", "FL2-A"]
    with pytest.raises(InputError, match="'FL2-A' is missing"):
        bench.named("FL1-A", "FL3-A", panel=panel)


def test_only_another_antigen_in_the_file_gets_a_warning(bench):
    assert "'CD8'" in bench.named("FL1-A=CD8", "FL2-A", panel=PANEL).warnings
    assert not bench.named("FL1-A=CD3 FITC", "FL2-A=PE-A", panel=PANEL).warnings
    assert not bench.named("FL1-A=B1-A", "FL2-A=561-579/16", panel=PANEL).warnings


def test_a_detectors_laser_is_not_taken_for_its_marker():
    assert [antigen(name) for name in ("PE-TxRed YG-A", "PE CD8", "HLA-B PE")] == [
        "",
        "CD8",
        "HLA-B",
    ]
