"""The parts that plots are made of."""

import base64
import io
from itertools import combinations

import numpy as np
import pytest
from PIL import Image

from misty._records.clustering import HistogramAxes, HistogramGrid, Peak
from misty._records.transforms import Arcsinh, Linear, Log
from misty._report.page import percent, probability
from misty._report.plots.axes import Axis, fit_axis
from misty._report.plots.cloud import draw, make_cloud
from misty._report.plots.colours import PALETTE, colour_of
from misty._report.plots.embedding import embed
from misty._report.plots.pairs import telling_pairs
from misty._report.plots.panels import gating_paths
from misty._report.plots.raster import PIXELS, marked_image
from misty._report.plots.shading import brightness
from misty._report.sample.mountain import landscape
from tests.stored import channel, outcome, sample_record

ARCSINH = Arcsinh(cofactor=150)
# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
# From linear sRGB, as fractions of the D65 white.
TO_XYZ = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])


def labels(axis):
    return {f"{t.text}^{t.power}" if t.power else t.text: t.at for t in axis.ticks() if t.text}


def cloud_of(centres, events=400, transform=None):
    """Return equal groups, with an SD of 0.3 about their centres."""
    groups = np.repeat(np.arange(len(centres)), events)
    values = np.random.default_rng(0).normal(np.array(centres)[groups], 0.3)
    return make_cloud(
        values,
        [channel("M", transform=transform)] * values.shape[1],
        groups + 1,
        np.ones(len(groups)),
    )


def test_ticks_stand_where_the_instruments_values_fall():
    ticks = labels(Axis("CD3", -1, 8, ARCSINH))
    assert list(ticks) == ["0", "10^3", "10^4", "10^5"]
    assert ticks["10^4"] == pytest.approx((np.arcsinh(1e4 / 150) + 1) / 9 * PIXELS, abs=0.1)


def test_a_log_axis_has_no_tick_below_its_floor():
    ticks = labels(Axis("FL1", -0.2, 4.2, Log(top=1e4, decades=4)))
    assert list(ticks) == ["10^0", "10^1", "10^2", "10^3", "10^4"]


def test_a_log_axis_that_is_linear_near_zero_has_its_decades_too():
    ticks = labels(Axis("FL1", 0, 4.2, Log(top=1e4, decades=4, cofactor=3)))
    assert list(ticks) == ["0", "10^1", "10^2", "10^3", "10^4"]


def test_scatter_and_narrow_ranges_get_round_steps():
    scatter = Linear(top=262_144, span=4.5)
    assert list(labels(Axis("FSC", 0, 4.5, scatter))) == ["0", "100K", "200K"]
    assert list(labels(Axis("dim", -0.3, 0.3, ARCSINH))) == ["−40", "−20", "0", "20", "40"]


@pytest.mark.parametrize("value", [0.0, 5.0, -1e30, np.nan])
def test_a_channel_without_spread_still_has_an_axis(value):
    assert labels(fit_axis("M", np.full(9, value, np.float32), None))


def test_a_wild_event_does_not_squeeze_the_axis():
    assert fit_axis("M", np.r_[np.linspace(0, 1, 5_000), 1e30], None).high < 1.2


def test_an_image_has_low_values_at_the_bottom_left():
    x, y = np.array([10, 150], np.uint8), np.array([20, 180], np.uint8)
    url = marked_image(x, y, np.array([True, False]), "#ff0000")
    image = Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))).convert("RGBA")
    assert image.getpixel((10, PIXELS - 1 - 20)) == (255, 0, 0, 255)
    assert image.getpixel((150, PIXELS - 1 - 180))[3] == 255
    assert image.getpixel((10, 20))[3] == 0


def test_a_draw_keeps_a_rare_group_whole_and_every_groups_weight():
    groups = np.repeat([1, 2, 3], [900_000, 99_950, 50])
    rows, weights = draw(groups, np.ones(len(groups)), 10_000)
    assert np.count_nonzero(groups[rows] == 3) == 50
    assert np.bincount(groups[rows], weights)[1:] == pytest.approx([900_000, 99_950, 50], rel=0.1)


def test_the_first_plot_is_of_the_channels_that_part_the_groups():
    centres = np.zeros((4, 8))
    centres[:, [2, 5]] = [[0, 0], [0, 4], [4, 0], [4, 4]]
    pairs = telling_pairs(cloud_of(centres))
    assert pairs[0] == (2, 5)
    assert len(set(pairs)) == len(pairs)


def test_a_population_that_needs_four_markers_gets_two_gates_on_them():
    centres = np.zeros((5, 8))
    centres[:, [1, 3, 4, 6]] = 4 * (1 - np.eye(5, 4, -1))
    path = gating_paths(cloud_of(centres), [1])[1]
    assert sorted(axis for gate, _ in path.steps for axis in gate[:2]) == [1, 3, 4, 6]
    assert min(path.purity, path.recovery) > 99


def test_gates_admit_it_when_a_population_cannot_be_told_from_another():
    assert gating_paths(cloud_of(np.zeros((2, 3)), events=2_000), [1])[1].purity < 56


def test_a_marker_that_no_population_has_stays_pale_and_one_that_all_have_is_dark():
    centres = np.array([[0.0, 5.0], [0.3, 5.3]])
    cloud = cloud_of(centres, transform=ARCSINH)
    assert brightness(centres[:, 0], cloud, 0).max() < 0.15
    assert brightness(centres[:, 1], cloud, 1).min() > 0.8


def test_the_map_keeps_groups_apart():
    cloud = cloud_of(3 * np.eye(8), events=60)
    places = embed(cloud.pixels.T)
    nearest = np.linalg.norm(places[:, None] - places, axis=2).argsort(axis=1)[:, 1]
    assert (cloud.groups[nearest] == cloud.groups).all()


def test_the_mountain_outlines_each_peaks_bins_and_joins_the_peaks_at_their_saddle():
    peaks = [
        {"peak": 1, "height": 99, "saddle": 9, "parent": 0, "level": 0, "bin": 0},
        {"peak": 2, "height": 40, "saddle": 9, "parent": 1, "level": 9, "bin": 2 * 4 + 1},
    ]
    record = sample_record(
        grid=HistogramGrid(4, [0, 0], [4, 4]),
        projection=HistogramAxes(["PC1", "PC2"], True, 1.0),
        clustering=outcome(peaks=[Peak(joins=0, **peak) for peak in peaks]),
    )
    points, numbers = np.array([[0.5, 0.5], [2.5, 1.5]]), np.array([1, 2])
    view = landscape(
        record, np.array([0, 4, 9]), np.array([99, 9, 40]), points, numbers, numbers + 4
    )
    assert view.views[0].sections[1] == (6, "M96 96H144M96 144H144M96 96V144M144 96V144")
    high, low = view.branches
    assert low.towards == high.tag.x
    assert low.level == pytest.approx(high.tag.y / 2, abs=0.1), "log 10 is half of log 100"


def closest(colours, vision):
    """Return the least CIE76 distance between any two colours."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    x, y, z = np.cbrt(TO_XYZ @ (vision @ linear.T).clip(0, 1))
    lab = np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])
    return min(np.linalg.norm(a - b) for a, b in combinations(lab, 2))


@pytest.mark.parametrize("vision", VISION)
def test_no_two_colours_are_one_to_a_colour_blind_reader(vision):
    assert closest(PALETTE, VISION[vision]) > 10


def test_colours_stay_distinct_for_150_populations():
    assert closest(map(colour_of, range(151)), np.eye(3)) > 10


def test_small_figures_are_not_rounded_to_nothing():
    assert [percent(value) for value in (0, 0.00341, 45.67, np.nan)] == [
        "0%",
        "0.0034%",
        "45.7%",
        "–",
    ]
    assert [probability(value) for value in (0.04, 6.54e-12)] == ["0.040", "6.5×10⁻¹²"]
