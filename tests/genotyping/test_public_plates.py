"""Real exports, against the vendors' calls."""

import numpy as np
import pytest

import misty
from misty._io.plates.read import read_wells

GENOTYPES = ["XX", "XY", "YY"]
POOR_ASSAY = "snpSB00800"


@pytest.fixture(scope="module")
def wells(shared):
    folder = shared / "genotyping"
    return read_wells([folder / "lgc_kasp.csv", folder / "quantstudio_taqman.txt"], {})


def calls_and_vendor(wells, **options):
    plates = [plate for _, plate in wells.groupby(["plate", "assay"])]
    calls = [misty.genotype(p[["x", "y"]], controls=p.control, **options).calls for p in plates]
    return np.concatenate(calls), np.concatenate([plate.vendor_call for plate in plates])


def test_the_exports_hold_what_their_own_summaries_say(wells):
    plate = wells[(wells.plate == "SE-24-1088_P01_d1") & (wells.assay == "snpSB00805")]
    counts = {"YY": 22, "XY": 9, "XX": 51, "none": 2, "uncalled": 12}
    assert plate.vendor_call.value_counts().to_dict() == counts
    assert (plate.control.sum(), set(plate.allele_x), set(plate.allele_y)) == (2, {"C"}, {"T"})


@pytest.mark.parametrize(
    ("strict", "controls"),
    [(True, "marked"), (False, "marked"), (False, "gone"), (False, "hidden")],
)
def test_good_plates_agree_with_the_vendor(wells, strict, controls):
    good = wells[wells.assay != POOR_ASSAY]
    good = {"marked": good, "gone": good[~good.control], "hidden": good.assign(control=False)}
    calls, vendor = calls_and_vendor(good[controls], strict=strict)
    known, called = np.isin(vendor, GENOTYPES), np.isin(calls, GENOTYPES)
    assert called[known].mean() >= 0.97
    assert (calls == vendor)[known & called].all()
    assert not called[vendor == "none"].any()


@pytest.mark.parametrize("removed", GENOTYPES)
@pytest.mark.parametrize(("controls", "least_called"), [(True, 0.9), (False, 0.6)])
def test_removing_a_genotype_miscalls_no_other(wells, removed, controls, least_called):
    kept = (
        (wells.assay != POOR_ASSAY) & (wells.vendor_call != removed) & (controls | ~wells.control)
    )
    calls, vendor = calls_and_vendor(wells[kept])
    known, called = np.isin(vendor, GENOTYPES), np.isin(calls, GENOTYPES)
    assert (calls == vendor)[known & called].all()
    assert called[known].mean() >= least_called


def test_the_poor_assay_is_not_ok(wells):
    for _, plate in wells[wells.assay == POOR_ASSAY].groupby("plate"):
        assert misty.genotype(plate[["x", "y"]], controls=plate.control).status == "warning"


@pytest.mark.parametrize("well", ["E03", "F03", "F04"])
def test_droplets_agree_with_the_vendor(shared, well):
    droplets = read_wells([shared / f"genotyping/ddpcr_kras_{well}.csv"], {})
    result = misty.genotype(droplets[["x", "y"]])
    agrees = droplets.vendor_call == result.calls
    assert result.status == "ok"
    assert agrees.mean() >= 0.985
    assert agrees.groupby(droplets.vendor_call).mean().min() >= 0.85


def test_each_assay_of_a_design_and_analysis_workbook_is_called_as_the_vendor_did(shared):
    wells = read_wells([shared / "reported/quantstudio/plate.xlsx"], {})
    calls, vendor = calls_and_vendor(wells)
    assert wells.groupby("assay").control.sum().tolist() == [4, 4]
    assert calls.tolist() == vendor.tolist()


def test_a_ladder_of_droplets_is_not_ok(shared):
    droplets = read_wells([shared / "reported/droplet_ladder/A04_Amplitude.csv"], {})
    assert misty.genotype(droplets[["x", "y"]]).status == "warning"
