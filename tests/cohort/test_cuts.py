"""Cuts and gates on plain arrays of scale values, as a digital cytometer would give them."""

import numpy as np
import pytest

from misty._base.notes import Notes
from misty._channels.transforms.curves import apply, invert
from misty._cohort.batches.warps import Warp
from misty._cohort.phenotypes.decide import decide, masks_from
from misty._cohort.phenotypes.fit_hierarchy import ControlTube, MarkerPanel, fit_hierarchy
from misty._cohort.phenotypes.given_cuts import read_omits, read_pins
from misty._cohort.phenotypes.terms import define_types
from misty._records.record import from_plain
from misty._records.transforms import Transform
from misty._run.config.cohort_checks import read_cell_types

LABELS = ["CD45", "CD3", "CD4", "CD25", "empty"]
NOISE = 50
# Events, and the median signal of each marker.
KINDS = {
    "CD4 T": (3000, [9000, 6000, 5000, 0, 0]),
    "Treg": (150, [9000, 6000, 5000, 2500, 0]),
    "other T": (2000, [9000, 6000, 0, 0, 0]),
    "B": (1500, [9000, 0, 0, 0, 0]),
}
TYPES = {
    "T": "CD3+",
    "CD4 T": {"markers": "CD4+", "parent": "T"},
    "other T": {"markers": "CD4-", "parent": "T"},
    "Treg": {"markers": "CD25+", "parent": "CD4 T"},
}
NONE = {"name": "none"}


def events(kinds=KINDS, seed=0):
    rng = np.random.default_rng(seed)
    counts = [count for count, _ in kinds.values()]
    signal = np.repeat([levels for _, levels in kinds.values()], counts, axis=0)
    X = rng.normal(signal * rng.lognormal(0, 0.3, signal.shape), NOISE)
    return X, np.repeat(list(kinds), counts)


def fitted(X, types=TYPES, *, transform=NONE, cuts=None, controls=(), mass=False, scatter=()):
    transform, notes = from_plain(transform, Transform), Notes()
    labels = LABELS[: X.shape[1]]
    panel = MarkerPanel(labels, [transform] * len(labels), np.isin(labels, scatter), mass)
    types = read_cell_types({"cell_types": types})
    pins = read_pins(cuts or {}, types, labels, notes)
    definitions = define_types(types, labels, notes)
    return fit_hierarchy(apply(X, transform), panel, definitions, pins, controls)


def one_marker(*parts, **options):
    """Return a marker's cut, beside two markers that are only noise."""
    x = np.concatenate(parts)
    X = np.column_stack([x, np.random.default_rng(1).normal(0, NOISE, (len(x), 2))])
    return fitted(X, {}, **options).positive[0]


def normal(mean, sd, n):
    return np.random.default_rng(n).normal(mean, sd, n)


def test_every_event_gets_its_true_type_even_in_a_rare_subset():
    X, truth = events()
    masks = decide(fitted(X), X).masks
    assert list(masks) == ["/T", "/T/CD4 T", "/T/CD4 T/Treg", "/T/other T"]
    assert np.array_equal(masks["/T"], truth != "B")
    assert np.array_equal(masks["/T/CD4 T/Treg"], truth == "Treg")
    assert np.array_equal(masks["/T/other T"], truth == "other T")


@pytest.mark.parametrize(
    "transform",
    [
        {"name": "arcsinh", "cofactor": 5},
        {"name": "arcsinh", "cofactor": 6000},
        {"name": "logicle", "top": 262144, "width": 0.3, "decades": 4.5, "negative_decades": 0},
    ],
)
def test_no_cut_depends_on_the_display_transform(transform):
    X, _ = events()
    plain = [bound.value for bound in fitted(X).positive]
    shown = [bound.value for bound in fitted(X, transform=transform).positive]
    assert invert(shown, from_plain(transform, Transform)) == pytest.approx(plain, rel=1e-4)


def test_a_marker_that_all_cells_carry_is_positive_and_one_that_none_does_is_not():
    X, _ = events()
    hierarchy = fitted(X)
    shares = np.mean(decide(hierarchy, X).positive < X, axis=0)
    assert shares[0] == 1
    assert shares[4] < 0.005
    assert [bound.weak for bound in hierarchy.positive] == [True, False, False, False, True]


def test_a_valley_among_cells_that_all_carry_a_marker_parts_lo_from_hi():
    X, truth = events(KINDS | {"microglia": (3000, [1500, 0, 0, 0, 0])})
    masks = decide(fitted(X, {"all": "CD45+", "dim": "CD45lo", "bright": "CD45hi"}), X).masks
    assert masks["/all"].mean() > 0.999
    assert np.mean(masks["/dim"] == (truth == "microglia")) > 0.99
    assert np.mean(masks["/bright"] == (truth != "microglia")) > 0.99


def test_a_negative_peak_that_background_lifts_is_still_negative_beside_a_valley():
    X, truth = events()
    X[:, 1] += 9 * NOISE
    assert np.array_equal(decide(fitted(X), X).masks["/T"], truth != "B")


def test_lo_and_hi_of_scatter_share_out_all_events():
    X, truth = events()
    X[:, 4] = np.where(truth == "B", 60_000, 20_000) + normal(0, 4000, len(X))
    masks = decide(fitted(X, {"small": "emptylo", "large": "emptyhi"}, scatter=["empty"]), X).masks
    assert np.array_equal(masks["/large"], truth == "B")
    assert np.array_equal(masks["/small"], truth != "B")


def test_the_cut_is_in_the_valley_even_below_a_rare_population():
    cut = one_marker(normal(0, NOISE, 20_000), normal(5000, 1000, 30))
    assert cut.source == "valley"
    assert 200 < cut.value < 2500


def test_a_tail_is_cut_where_the_negative_peak_ends():
    tail = NOISE * np.exp(np.random.default_rng(0).exponential(1, 3000))
    cut = one_marker(normal(0, NOISE, 20_000), tail)
    assert (cut.source, cut.weak) == ("tail", True)
    assert 2.5 * NOISE < cut.value < 6 * NOISE


def test_a_broad_peak_far_from_zero_is_positive_though_it_reaches_down_to_zero():
    x = 20_000 * np.exp(-np.random.default_rng(0).gamma(2, 1, 20_000))
    assert np.mean(x > one_marker(x + normal(0, NOISE, len(x))).value) > 0.7


def test_the_gaps_between_low_ion_counts_are_no_valley():
    X = np.random.default_rng(0).poisson([0.8, 0.1, 200], (20_000, 3))
    hierarchy = fitted(X, {}, mass=True)
    assert np.mean(decide(hierarchy, X).positive < X, axis=0) == pytest.approx([0, 0, 1], abs=0.02)


def test_a_cut_moves_to_the_valley_inside_its_parent():
    kinds = {
        "dim": (1000, [9000, 6000, 500, 0, 0]),  # A background that only T cells have.
        "CD4 T": (1000, [9000, 6000, 8000, 0, 0]),
        "B": (8000, [9000, 0, 0, 0, 0]),
    }
    X, truth = events(kinds)
    hierarchy = fitted(X)
    assert hierarchy.types[1].bounds[0].value > hierarchy.positive[2].value
    assert np.mean(decide(hierarchy, X).masks["/T/CD4 T"] != (truth == "CD4 T")) < 0.001


def test_quadrants_add_up_to_their_parent_and_other_siblings_may_overlap():
    X, _ = events()
    quadrants = {a + b: {"markers": f"CD4{a} CD25{b}", "parent": "T"} for a in "+-" for b in "+-"}
    types = {"T": "CD3+", **quadrants, "CD4": {"markers": "CD4+", "parent": "T"}}
    masks = decide(fitted(X, types), X).masks
    assert np.array_equal(sum(masks[f"/T/{name}"] for name in quadrants), masks["/T"])
    assert np.array_equal(masks["/T/CD4"], masks["/T/++"] | masks["/T/+-"])


def drifted():
    X, truth = events(seed=1)
    X[:, 2] = 2 * X[:, 2] + 450
    return X, truth


def test_a_cut_follows_a_samples_drift():
    hierarchy, (X, truth) = fitted(events()[0]), drifted()
    decided, wanted = decide(hierarchy, X), truth == "other T"
    assert np.mean(masks_from(hierarchy, X)["/T/other T"] != wanted) > 0.01
    assert np.mean(decided.masks["/T/other T"] != wanted) < 0.001
    again = masks_from(hierarchy, X, decided.cuts)
    assert all(np.array_equal(again[path], mask) for path, mask in decided.masks.items())


def test_a_users_cut_moves_with_neither_parent_nor_drift_nor_batch():
    hierarchy, (X, _) = fitted(events()[0], cuts={"cd4": 900}), drifted()
    warp = Warp(np.zeros((5, 1)), np.full((5, 1), -100.0))
    decided = decide(hierarchy, X, warp)
    found = [decided.positive[2], *decided.cuts["/T/CD4 T"], *decided.cuts["/T/other T"]]
    assert found == pytest.approx([900] * 3, rel=1e-12)


def test_other_cuts_are_moved_back_through_a_batchs_warp():
    X, _ = events()
    hierarchy, warp = fitted(X), Warp(np.zeros((5, 1)), np.full((5, 1), -2000.0))
    own, shifted = decide(hierarchy, X), decide(hierarchy, X + 2000, warp)
    assert shifted.positive == pytest.approx(own.positive + 2000)
    assert np.array_equal(shifted.masks["/T/CD4 T/Treg"], own.masks["/T/CD4 T/Treg"])


@pytest.mark.parametrize("scope", ["CD4 T", "/T/CD4 T"])
def test_a_cut_inside_a_type_holds_for_it_and_its_subsets_alone(scope):
    X, _ = events()
    hierarchy = fitted(X, cuts={scope: {"CD4": 4000, "CD25": 2400}})
    _, helper, treg, other = (gate.bounds[0] for gate in hierarchy.types)
    assert (helper.value, treg.value) == pytest.approx((4000, 2400))
    assert other.source == hierarchy.positive[3].source == "valley"


def test_an_fmo_sets_a_cut_inside_each_parent_and_comes_before_an_unstained_tube():
    (X, truth), (fmo, _) = events(), events(seed=2)
    fmo[:, 3] = np.random.default_rng(0).normal(0, np.where(truth == "B", 600, 150))  # Spread.
    unstained = ControlTube("blank", normal(0, NOISE, 5000).reshape(-1, 5), list(range(5)))
    hierarchy = fitted(X, controls=[unstained, ControlTube("FMO", fmo, [3])])
    treg = hierarchy.types[2].bounds[0]
    assert (treg.source, treg.follows) == ("control", False)
    assert treg.value == pytest.approx(2.58 * 150, rel=0.15)
    assert np.mean(fmo[:, 3] > hierarchy.positive[3].value) == pytest.approx(0.005, abs=0.001)
    assert "blank" in hierarchy.positive[4].evidence


def test_a_sample_without_a_marker_has_no_count_for_the_types_that_need_it():
    X, _ = events()
    hierarchy = fitted(X)
    X[:, 2] = np.nan
    assert decide(hierarchy, X).unknown == ["/T/CD4 T", "/T/CD4 T/Treg", "/T/other T"]


@pytest.mark.parametrize(
    ("text", "markers"),
    [
        ("CD25", [3]),
        ("cd25; CD 4", [3, 2]),
        ("CD3 CD4,CD25", [1, 2, 3]),
        ("All", [0, 1]),
        ("NA", []),
    ],
)
def test_omits_is_read_as_people_write_it(text, markers):
    notes = Notes()
    assert read_omits(text, LABELS, [0, 1], notes) == markers
    assert not notes.warnings
