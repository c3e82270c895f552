import numpy as np
import pytest

import misty
from misty._gating.export.portable import for_flowjo, for_gatingml
from misty._gating.export.rectangles import RangeSearch
from misty._gating.export.staircase import _trace
from misty._gating.gates import in_polygon
from misty._io.gates.read import read_workspace
from misty._io.gates.write_flowjo import flowjo_text
from misty._io.gates.write_gatingml import gatingml_text
from misty._records.gates import WorkspaceSample
from tests.gating import workspaces as w


@pytest.mark.parametrize(
    "text", [w.EVERY_SHAPE, w.CYTOBANK, w.DIVA], ids=["flowjo", "cytobank", "diva"]
)
def test_imported_gates_keep_their_events_in_both_formats(saved, tmp_path, text):
    top = 60_000 if text is w.DIVA else 250
    x, y = np.random.default_rng(0).uniform(1, top, (2, 20_000))
    fcs, source = w.tube(tmp_path / "a.fcs", X=x, Y=y), saved(text, "source.xml")
    expected, strategy = (
        misty.read_gating(source).apply(fcs),
        read_workspace(source).samples[0].strategy,
    )
    standard = saved(gatingml_text(for_gatingml(strategy)), "a.xml")
    sample = WorkspaceSample("a.fcs", ("a.fcs",), for_flowjo(strategy), {}, len(x))
    for file in (standard, saved(flowjo_text([sample]), "a.wsp")):
        found = misty.read_gating(file).apply(fcs)
        # Only what a format cannot say is redrawn: a curly arm, and for FlowJo Diva's grid.
        redrawn = {"/Cells/Curly", *(expected if text is w.DIVA and file != standard else [])}
        for path in expected:
            wrong = np.mean(found[path] != expected[path])
            assert wrong <= (0.02 if path in redrawn else 0), (file.name, path)

    flowkit = pytest.importorskip("flowkit")
    report = flowkit.parse_gating_xml(str(standard)).gate_sample(flowkit.Sample(str(fcs))).report
    counts = dict(zip(report["gate_name"], report["count"], strict=True))
    for path, count in misty.read_gating(standard).apply(fcs).sum().items():
        assert counts[path.rpartition("/")[2]] == count, path


def test_a_staircase_holds_just_its_cells_even_with_holes_and_islands():
    cells = np.random.default_rng(0).random((12, 12)) < 0.5
    x, y = np.indices(cells.shape).reshape(2, -1)
    assert np.array_equal(in_polygon(x + 0.5**0.5, y + 0.3**0.5, _trace(cells)), cells.ravel())


def test_the_search_finds_the_limits_that_define_a_population_and_no_others():
    X = np.random.default_rng(0).uniform(0, 10, (20_000, 6))
    X[0, 5] = np.nan
    wanted = (X[:, 1] > 7) & (X[:, 3] > 2) & (X[:, 3] < 6)
    found = RangeSearch(X, np.ones(len(X))).ranges_for(wanted)
    assert [one.marker for one in found] == [1, 3]
    assert found[0].high is None
    assert [found[0].low, found[1].low, found[1].high] == pytest.approx([7, 2, 6], abs=0.1)
