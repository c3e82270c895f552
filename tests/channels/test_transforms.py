import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import misty
from misty import InputError
from misty._channels.transforms.curves import apply, apply_in_place, invert
from misty._records.transforms import Arcsinh, Log, Logicle
from misty._run.config.checks import check_settings
from tests.prepare.bench import row, signal


def logicle(T=262_144, W=1, M=4.5, A=0, **_):
    return Logicle(top=T, width=W, decades=M, negative_decades=A)


def fast(values, transform):
    values = np.array(values, np.float32)
    apply_in_place(values, transform)
    return values


@pytest.fixture(scope="module")
def reference(shared):
    return json.loads((shared / "fcs/transforms.json").read_text())


@pytest.mark.parametrize(("way", "tolerance"), [(apply, 1e-12), (fast, 2e-7)])
def test_logicle_and_arcsinh_give_the_reference_values(reference, way, tolerance):
    for case in reference["logicle"]:
        found = way(reference["inputs"], logicle(**case)) / (case["M"] + case["A"])
        np.testing.assert_allclose(found, case["values"], rtol=0, atol=tolerance)
    for case in reference["arcsinh"]:
        found = way(reference["inputs"], Arcsinh(cofactor=case["cofactor"]))
        np.testing.assert_allclose(found, case["values"], rtol=tolerance, atol=tolerance)


def test_logicle_gives_the_table_of_gating_ml(reference):
    table = reference["gatingml_table"]
    for case in table["columns"]:
        found = fast(table["inputs"], logicle(**case)) / (case["M"] + case["A"])
        np.testing.assert_allclose(found, case["values"], rtol=0, atol=1e-6)


@given(st.floats(10, 2**32), st.floats(0, 0.5), st.floats(1, 12), st.floats(0, 2))
def test_any_logicle_puts_zero_at_w_and_the_top_at_m(top, share, decades, negative):
    transform = logicle(top, share * decades, decades, negative)
    ends = [share * decades + negative, decades + negative]
    np.testing.assert_allclose(apply([0, top], transform), ends, atol=1e-9)
    values = np.float32(np.sinh(np.linspace(-80, 80, 501)))
    exact = apply(values, transform)
    np.testing.assert_allclose(fast(values, transform), exact, rtol=2e-7, atol=1e-6)
    np.testing.assert_allclose(invert(exact, transform), values, rtol=1e-9, atol=1e-9 * top)


def test_log_is_log10_down_to_its_floor():
    transform = Log(top=10_000, decades=4)
    np.testing.assert_allclose(fast([-5, 0, 0.5, 1, 100, 1e5], transform), [0, 0, 0, 0, 2, 5])
    assert invert(2, transform) == pytest.approx(100)


def test_a_log_amplified_channel_is_log10_above_its_first_decade(bench, shared):
    source = shared / "fcs/quirks/log_amplified.fcs"
    raw, done = misty.read_fcs(source).events["FL1-A"], bench.file(source)
    np.testing.assert_allclose(done.events["CD3"][raw > 15], np.log10(raw[raw > 15]), atol=0.005)
    np.testing.assert_allclose(invert(done.events["CD3"], done.transforms["CD3"]), raw, rtol=1e-5)
    exact = bench.file(source, transform="log")
    np.testing.assert_allclose(exact.events["CD3"], np.log10(raw), atol=1e-6)


@pytest.mark.parametrize(
    "transform",
    [logicle(), Arcsinh(cofactor=5), Log(top=1000, decades=3)],
)
@pytest.mark.parametrize("way", [apply, fast])
def test_only_finite_values_become_finite(transform, way):
    found = way([np.nan, np.inf, -np.inf, 3e38, -3e38], transform)
    np.testing.assert_array_equal(found[:3], [np.nan, np.inf, -np.inf])
    assert np.isfinite(found[3:]).all()


@pytest.mark.parametrize(
    ("name", "cytometer", "limit", "expected"),
    [
        ("Nd142Di", "DVSSCIENCES-CYTOF", 5312, Arcsinh(cofactor=5)),
        ("BV421-A", "Aurora", 2**22, Arcsinh(cofactor=6000)),
        ("Intensity_MC_Ch02", "", 81_733, Arcsinh(cofactor=1000)),
        ("FITC-A", "LSRII", 2**18, logicle()),
        ("FL1-A", "CytoFLEX S", 2**24, logicle(2**24, M=5.7)),
        ("FITC-A", "LSRII", 281_407, logicle()),
        ("FITC-A", "LSRII", 96_113, logicle()),
    ],
)
def test_the_transform_follows_from_the_instrument(bench, name, cytometer, limit, expected):
    done = bench.named(f"{name}=CD3", keywords={"$CYT": cytometer}, limit=limit)
    assert done.transforms["CD3"] == expected
    assert f"{expected.name.capitalize()} scale" in " ".join(done.about["choices"])


def test_the_panel_overrides_the_config_for_its_channel(bench):
    done = bench.columns(
        {"FL1-A": signal(), "FL2-A": signal()},
        transform={"name": "arcsinh", "cofactor": 500},
        panel=[row("FL1-A", "CD3", cofactor=50), row("FL2-A", "CD4")],
    )
    np.testing.assert_allclose(done.events["CD3"], np.arcsinh(signal() / 50), rtol=1e-6)
    np.testing.assert_allclose(done.events["CD4"], np.arcsinh(signal() / 500), rtol=1e-6)


def test_channels_on_different_scales_weigh_alike(bench):
    values = np.tile([20_000.0, 200_000.0], 20) + np.arange(40)
    done = bench.columns(
        {"FL1-A": values, "FL2-A": values, "FSC-A": values},
        panel=[row("FL1-A", cofactor=150), row("FL2-A", width=0.5)],
        channels=["FL1-A", "FL2-A", "FSC-A"],
    )
    decade = done.events[done.clustered].diff().iloc[1]
    assert decade["FL1-A"] == pytest.approx(np.log(10), rel=0.01)
    assert decade["FL2-A"] == pytest.approx(np.log(10), rel=0.01)
    assert decade["FSC-A"] == pytest.approx(180 / 262.144 * 4.5 * np.log(10), rel=0.01)


def test_scatter_is_linear_unless_the_operator_viewed_it_as_log(bench):
    done = bench.named("FSC-A", "SSC-A", "FL1-A", keywords={"P2DISPLAY": "LOG"})
    assert [done.transforms[name].name for name in ("FSC-A", "SSC-A")] == ["linear", "logicle"]


def test_transformed_data_are_left_alone_with_a_warning(bench):
    values = np.arcsinh(signal() / 150)
    done = bench.columns({"FL1-A": values, "FSC-A": signal()})
    np.testing.assert_array_equal(done.events["FL1-A"], np.float32(values))
    assert "already transformed" in done.warnings
    assert not bench.columns({"FL1-A": values}, transform="none").warnings


def test_one_idle_detector_does_not_make_a_file_transformed(bench):
    done = bench.columns({"FL1-A": signal(), "FL2-A": signal(), "FL3-A": signal() / 1000})
    assert done.transforms["FL3-A"] == logicle()
    assert not done.warnings


def test_a_range_that_the_events_disprove_is_replaced(bench):
    done = bench.columns({"FL1-A": 20 * signal(), "FL2-A": signal() / 10}, limit=1024)
    assert done.transforms == {"FL1-A": logicle(), "FL2-A": logicle()}
    assert "$PnR" in done.warnings


def test_a_table_is_not_transformed_but_raw_values_get_a_warning(bench):
    values = np.where(np.arange(200) < 40, 30 * signal(), signal() / 10)
    done = bench.table({"CD3": values})
    np.testing.assert_array_equal(done.events["CD3"], np.float32(values))
    assert "raw intensities" in done.warnings
    assert not bench.table({"CD3": np.log(values)}).warnings


def test_a_scale_that_does_not_suit_the_negatives_gets_a_warning(bench):
    noise = np.random.default_rng(0).normal(0, 1, 1000)
    assert "split in two" in bench.columns({"FL1-A": 2000 * noise}).warnings
    assert "too low for a log" in bench.columns({"FL1-A": 200 * noise}, transform="log").warnings
    assert not bench.columns({"FL1-A": 200 * noise}).warnings


@pytest.mark.parametrize(
    ("transform", "message"),
    [
        ({"name": "logicle", "cofactor": 5}, "name: arcsinh"),
        ({"name": "auto", "width": 1}, "name: logicle"),
        ({"name": "logicle", "width": 3}, "more than half"),
    ],
)
def test_parameters_that_do_not_fit_the_transform_are_refused(transform, message):
    with pytest.raises(InputError, match=message):
        check_settings({"transform": transform})
