import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import misty
from misty._gating.drawn.channels import AxisValues
from misty._gating.drawn.evaluate import gate_events
from misty._gating.drawn.scales import biex_table, to_position, to_value
from misty._io.gates.read import read_workspace
from misty._records.gates import GateScale
from tests.gating import workspaces as w


@pytest.fixture
def gated(saved, tmp_path):
    """Apply a file of gates to columns, and return each path's rows."""

    def apply(text, file="a.fcs", keywords=None, group=None, **columns):
        fcs = w.tube(tmp_path / file, keywords, **columns)
        table = misty.read_gating(saved(text, "gates.wsp")).apply(fcs, group=group)
        return {path: np.flatnonzero(table[path]).tolist() for path in table}

    with warnings.catch_warnings():
        warnings.simplefilter("error", misty.InputWarning)
        yield apply


def above(limit, name="High", channel="X", count=-1):
    return w.population(name, w.box((channel, limit, None)), count=count)


@pytest.mark.filterwarnings("ignore::misty.InputWarning")
def test_every_event_of_the_compliance_sets_is_right(shared):
    folder, checked = shared / "gates/gatingml", 0
    for name, entry in json.loads((folder / "suite.json").read_text())["sets"].items():
        truth = np.load(folder / entry["truth"])
        rows = np.unpackbits(truth["bits"], axis=1, count=int(truth["events"])).astype(bool)
        table = misty.read_gating(folder / name).apply(folder / entry["fcs"])
        for path, row in zip(truth["populations"].tolist(), rows, strict=True):
            assert np.array_equal(table[path], row), path
            checked += 1
    assert checked == 188


@pytest.mark.filterwarnings("ignore::misty.InputWarning")
def test_counts_are_the_vendors(shared):
    errors, stored = [], []
    for case in sorted(shared.glob("gates/*/case.json")):
        gating = misty.read_gating(case.parent / json.loads(case.read_text())["gating"])
        for file, rows in pd.read_csv(case.parent / "counts.tsv", sep="\t").groupby("file"):
            counts = gating.apply(case.parent / "fcs" / file).sum()
            errors += list(abs(counts[rows["population"]].to_numpy() - rows["count"]))
            stored += list(rows["count"])
    assert len(errors) == 411
    assert np.sum(errors <= np.maximum(2, 0.005 * np.array(stored))) >= 405
    assert errors.count(0) >= 350


@pytest.mark.parametrize("name", ["curly_spider.wsp", "logicle_time_boolean.wsp", "cytobank.xml"])
def test_no_gate_of_a_real_file_is_left_out(shared, name):
    workspace = read_workspace(shared / "gates/no_events" / name)
    strategies = [one.strategy for one in (*workspace.samples, *workspace.groups)]
    assert [one.warnings for one in strategies if one.warnings] == []
    assert max(len(one.gates) for one in strategies) >= 5


def test_the_biex_table_is_the_one_that_flowjo_exports():
    table = biex_table(GateScale("biex", 262144, decades=4.5, width=1))
    assert table[[0, 455, 2048]] == pytest.approx([-110.5975, 0, 1557.591], abs=1e-3)


@pytest.mark.parametrize("kind", ["log", "arcsinh", "logicle", "hyperlog"])
def test_scales_agree_with_flowutils(kind):
    transforms = pytest.importorskip("flowutils.transforms")
    values = np.geomspace(0.5, 3e5, 40) * (1 if kind == "log" else np.resize([1, -0.01], 40))
    width, negative = (0.7 if "log" in kind[1:] or kind == "logicle" else 0), 0.3 * (kind != "log")
    expected = {
        "log": lambda: transforms.log(values[:, None], [0], 1e5, 4)[:, 0],
        "arcsinh": lambda: transforms.asinh(values[:, None], [0], 1e5, 4, negative)[:, 0],
        "logicle": lambda: transforms.logicle(values, None, t=1e5, m=4, w=width, a=negative),
        "hyperlog": lambda: transforms.hyperlog(values, None, t=1e5, m=4, w=width, a=negative),
    }[kind]()
    scale = GateScale(kind, 1e5, decades=4, negative=negative, width=width)
    assert to_position(values, scale) == pytest.approx(expected, abs=1e-6)
    assert to_value(expected, scale) == pytest.approx(values, rel=1e-5)


def test_a_flowjo_rectangle_includes_its_limits_and_a_standard_one_only_the_lower(gated):
    x = {"X": [9, 10, 20, 21]}
    assert gated(w.workspace(w.sample("a.fcs", w.population("A", w.box(("X", 10, 20))))), **x) == {
        "/A": [1, 2]
    }
    assert gated(w.gatingml(w.box(("X", 10, 20), extra='gating:id="A"')), **x) == {"/A": [1]}


def test_a_flowjo_polygon_is_tested_on_its_grid(gated):
    gate = w.population("A", w.polygon("X", "Y", w.TRIANGLE))
    found = gated(
        w.workspace(w.sample("a.fcs", gate)), X=[9.4, 9.6, 55.4, np.nan], Y=[50, 50, 55.4, 50]
    )
    assert found == {"/A": [1, 2]}


def test_curly_quadrants_bend_and_hold_every_event_once(gated):
    sides = {"-": (None, 50), "+": (50, None)}
    gates = [
        w.population(x + y, w.box(("X", *sides[x]), ("Y", *sides[y]), kind="CurlyQuad"))
        for x in sides
        for y in sides
    ]
    # 200 steps out, the arm has risen by 40.
    found = gated(w.workspace(w.sample("a.fcs", *gates)), X=[10, 250, 250, 85], Y=[10, 85, 95, 250])
    assert found == {"/--": [0], "/-+": [3], "/+-": [1], "/++": [2]}


def test_booleans_keep_their_subtrees_and_may_come_before_their_inputs(gated):
    gates = [
        w.boolean("AndNode", "Both", ["A/B", "not Y"], above(25)),
        w.boolean("NotNode", "not Y", ["Y"]),
        above(10, "A/B"),
        above(10, "Y", "Y"),
    ]
    found = gated(w.workspace(w.sample("a.fcs", *gates)), X=[0, 20, 30, 30], Y=[0, 0, 0, 20])
    assert (found["/Both"], found["/Both/High"], found["/not Y"]) == ([1, 2], [2], [0, 1, 2])


def test_gates_may_be_on_compensated_and_on_measured_channels(gated):
    gates = above(10, "Compensated", "Comp-Y_1"), above(10, "Measured", "Y_1")
    text = w.workspace(
        w.sample("a.fcs", *gates, matrix=w.spillover(["X", "Y_1"], [(1, 0.5), (0, 1)]))
    )
    found = gated(text, **{"X": [100, 0], "Y/1": [50, 50]})
    assert found == {"/Compensated": [1], "/Measured": [0, 1]}


def test_a_file_that_was_exported_compensated_is_not_compensated_again(gated):
    matrix = w.spillover("XY", [(1, 0.5), (0, 1)])
    text = w.workspace(w.sample("a.fcs", above(10, channel="Comp-Y"), matrix=matrix))
    assert gated(text, **{"FJComp-X": [100, 0], "FJComp-Y": [50, 5]}) == {"/High": [0]}


@pytest.mark.parametrize(("name", "inside"), [("Acquisition-defined", [0]), ("Edited", [])])
def test_a_new_sample_keeps_its_own_matrix_unless_the_lab_edited_one(gated, name, inside):
    matrix = w.spillover("XY", [(1, 0.5), (0, 1)], name)
    text = w.workspace(w.sample("a.fcs", above(10, channel="Comp-Y"), matrix=matrix))
    own = {"$SPILLOVER": "2,X,Y,1,0.1,0,1"}
    assert gated(text, "new.fcs", own, X=[100], Y=[50]) == {"/High": inside}


def test_flowjo_10_leaves_a_channels_gain_in_and_7_takes_it_out(saved):
    gate = w.population("A", w.box(("X", 100, None)))
    ten = w.workspace(w.sample("a.fcs", gate, keywords={"$P1N": "X", "$P1G": "4"}))
    seven = re.sub("<Transformations>.*</Transformations>", "", ten)
    for text, inside in [(ten, [False, True, True]), (seven, [False, False, True])]:
        strategy = read_workspace(saved(text, "a.wsp")).samples[0].strategy
        values = AxisValues(strategy, {"X": np.array([20.0, 30.0, 110.0])}, {})
        assert gate_events(values).inside["/A"].tolist() == inside


def test_time_is_gated_in_seconds(gated):
    scales = {"Time": 'linear minRange="0" maxRange="60" gain="0.01"'}
    text = w.workspace(w.sample("a.fcs", above(10, channel="Time"), scales=scales))
    assert gated(text, Time=[500, 1500]) == {"/High": [1]}


def test_a_sample_that_the_workspace_lacks_gets_a_groups_gates_and_is_told_which(gated):
    groups = [w.group("T", ["a.fcs"], above(10)), w.group("B", [], above(20))]
    text = w.workspace(w.sample("a.fcs", above(0)), groups=groups)
    with pytest.warns(misty.InputWarning, match="group 'T'. Set `group` to choose among T, B"):
        assert gated(text, "new.fcs", X=[5, 15, 25]) == {"/High": [1, 2]}
    assert gated(text, "new.fcs", group="B", X=[5, 15, 25]) == {"/High": [2]}
    assert gated(text, "a.fcs", group="B", X=[5, 15, 25]) == {"/High": [0, 1, 2]}


def test_files_of_one_name_are_told_apart_by_folder_or_time_or_else_refused(gated):
    plates = [
        w.sample(f"plate{n}/A1.fcs", above(10 * n), keywords={"$BTIM": f"0{n}:00:00"})
        for n in (1, 2)
    ]
    text = w.workspace(*plates)
    assert gated(text, "plate2/A1.fcs", X=[15, 25]) == {"/High": [1]}
    assert gated(text, "A1.fcs", {"$BTIM": "01:00:00"}, X=[15, 25]) == {"/High": [0, 1]}
    with pytest.raises(misty.InputError, match=r"A1.fcs matches 2 samples.*plate1.*plate2.*Remove"):
        gated(text, "A1.fcs", X=[15, 25])
    assert gated(w.workspace(plates[1]), "A1.fcs", X=[15, 25]) == {"/High": [1]}


def test_a_renamed_file_is_found_by_its_keywords(gated):
    own = w.sample("a.fcs", above(20), keywords={"$FIL": "Tube_1.fcs"}, events=2)
    text = w.workspace(own, groups=[w.group("All", [], above(10))])
    assert gated(text, "b.fcs", {"$FIL": "Tube_1.fcs"}, X=[15, 25]) == {"/High": [1]}
    assert gated(text, "b.fcs", {"$FIL": "Tube_1.fcs"}, X=[15, 25, 5]) == {"/High": [0, 1]}


def test_a_count_unlike_the_stored_one_is_named(gated):
    text = w.workspace(w.sample("a.fcs", above(10, count=9), above(10, "Same", count=1), events=2))
    with pytest.warns(misty.InputWarning, match=r"FlowJo 10.8.1 stored: /High has 1, not 9\. "):
        gated(text, X=[5, 15])


def test_cytobanks_populations_get_parents_and_their_files_own_gates(gated):
    events = {"X": [0, 20, 30, 30, 30], "Y": [20, 20, 20, 0, 30]}
    assert gated(w.CYTOBANK, "b.fcs", **events) == {"/Cells": [1, 2, 3, 4], "/Cells/Both": [1, 2]}
    assert gated(w.CYTOBANK, "a.fcs", **events) == {"/Cells": [2, 3, 4], "/Cells/Both": [2]}


def test_divas_regions_and_booleans(gated):
    found = gated(w.DIVA, X=[-500, 20000, 30000, 50000], Y=[5, 5, 5, 5])
    assert found == {"/P1": [1, 2], "/P2": [0, 1], "/Both": [1], "/Rest": [3]}
