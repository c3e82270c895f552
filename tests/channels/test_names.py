"""Channels that are no markers, and markers that are spelt oddly."""

import numpy as np
import pytest

from misty._base.spelling import antigen
from misty._records.transforms import Arcsinh
from tests.prepare.bench import signal


@pytest.mark.parametrize(
    "other",
    [
        *("BSC-A", "Back Scatter-H", "LALS", "ImgB2 (600)-A", "Sorted", "Column", "PhaseOffset"),
        *("MergedTriggerCount", "SpectralUnmixingFlags", "DeltaTime", "PlateLocationX", "Group"),
        *("FlowSOM_metacluster", "Phenograph.k30", "UMAP_X", "FItSNE_Y", "DonorID", "orig_index"),
    ],
)
def test_what_is_no_dye_is_not_clustered(bench, other):
    assert bench.named("FITC-A", "PE-A", other).clustered == ["FITC-A", "PE-A"]


@pytest.mark.parametrize("name", ["Id2", "Clusterin", "NO", "PC5", "MHC class II", "Trigger-A"])
def test_a_marker_may_sound_like_bookkeeping(bench, name):
    assert name in bench.named("CD3", name).clustered


def test_a_linear_channel_and_its_logarithm_count_once(bench):
    done = bench.named("GRN-B-HLin", "GRN-B-HLog", "RED-R-ALog", "RED-R-ALin", "GRN-B-W")
    assert done.clustered == ["GRN-B-HLin", "RED-R-ALin"]


@pytest.mark.parametrize("filler", ["column {name} from dataset", "{name} values", "Parameter {n}"])
def test_filler_is_no_marker(bench, filler):
    names = ["CD3", "CD45", "Ly6G"]
    keys = [f"{name}={filler.format(name=name, n=n)}" for n, name in enumerate(names, 1)]
    assert bench.named(*keys).clustered == names


@pytest.mark.parametrize("form", ["{m}_{e}{n}", "{n}{e}_{m}", "X{n}{e}.{m}", "{m} ({e}{n}Di)"])
def test_mass_channels_are_known_under_the_names_of_their_markers(bench, form):
    tags = [("CD4", "Nd", 145), ("CD19", "Nd", 142), ("BC1", "Pd", 102), ("DNA1", "Ir", 191)]
    names = [form.format(m=marker, e=element, n=mass) for marker, element, mass in tags]
    done = bench.named("Time", *names, "Xe131Di")
    assert set(done.clustered) == set(names[:2])
    assert {done.transforms[label] for label in done.clustered} == {Arcsinh(5)}


def test_mouse_genes_are_not_cadmium(bench):
    assert bench.named("Cd19", "Cd45", "Cd115").transforms["Cd19"].name == "logicle"


@pytest.mark.parametrize(
    "marker",
    [
        "FITC - CD3",
        "PerCP-Cy5.5 - CD3",
        "CD3-A",
        "CD3 PE-Cy7-A",
        "AF700.CD3",
        "BV421:CD3",
        "[FITC] CD3",
        "CD3 [PE]",
        "FITC–CD3",
        "CD3, APC",
        "CD3 | FITC",
        "CD3 : FITC - Area",
        "CD3 Spark Blue 550",
        "CD3 cFluor V450",
        "NovaFluor Blue 610-70S CD3",
        "CD3 Krome Orange",
        "CD3 VioBright FITC",
        "CD3 SBV515",
    ],
)
def test_a_dye_or_a_pulse_beside_a_marker_makes_no_difference(marker):
    assert antigen(marker) == "CD3"


def test_the_kinds_that_fcs_3_2_states_are_followed(bench):
    kinds = [
        "Forward Scatter",
        "Unmixed Fluorescence",
        "Raw Fluorescence",
        "Classification",
        "Time",
    ]
    keywords = {f"$P{n}TYPE": kind for n, kind in enumerate(kinds, 1)} | {"$P2ANALYTE": "CD3"}
    columns = {name: signal(600, seed) for seed, name in enumerate("ABCD")} | {"E": np.arange(600)}
    done = bench.columns(columns, keywords=keywords)
    assert done.clustered == ["CD3"] and done.about["time_trace"]
    del keywords["$P2ANALYTE"]
    assert bench.columns(columns, keywords=keywords).clustered == ["B"]


def test_mass_channels_may_have_their_metals_in_place_of_markers(bench):
    done = bench.named("Time", "Center", "CD4=Nd145Di", "CD19=142Nd", "first=Pd102Di")
    assert done.transforms == dict.fromkeys(["CD4", "CD19"], Arcsinh(5))


@pytest.mark.parametrize(
    "name",
    ["UVSSC-A", "VFSC-A", "405LALS(Area)", "Fwd Scatter-A", "AxLL-A", "bhSNE1", "File_scattered"],
)
def test_other_names_of_scatter_and_of_earlier_results_are_not_clustered(bench, name):
    assert bench.named("FSC-A", "FITC-A", "PE-A", name).clustered == ["FITC-A", "PE-A"]


@pytest.mark.parametrize("form", ["{mass}{METAL}_{}", "{mass}_{}", "{metal}_{mass}_{}"])
def test_renamed_mass_channels_keep_their_markers_and_lose_their_helpers(bench, form):
    tags = {"CD45": "Y 89", "CD19": "Nd 142", "CD3": "Er 170", "BC1": "Pd 102", "DNA1": "Ir 191"}
    names = [
        form.format(marker, metal=metal, METAL=metal.upper(), mass=mass)
        for marker, (metal, mass) in zip(tags, map(str.split, tags.values()), strict=True)
    ]
    done = bench.named("Time", "Event_length", *names)
    assert sorted(done.clustered) == sorted(names[:3])
