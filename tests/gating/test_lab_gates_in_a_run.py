"""The lab's gates through the steps, on tubes with two populations along X and two along Y."""

import numpy as np
import pandas as pd
import pytest

import misty
from misty._cli.main import main
from misty._run.config.gather import checked
from misty._run.in_process import TO_CLUSTERS, TO_TABLES, run_steps
from misty._run.plan import make_plan
from misty._store.gated import read_gated
from misty._store.paths import path_of
from tests.gating import workspaces as w

GATING = ["ingest", "read_gates", "fit_gates", "gate"]
EVENTS = 2000
NAME = "=CD4 <b>"


def write_tube(folder, name, shift=0.0, seed=0):
    """Return the mask of the bright events: 30% at X = 130, of which half are also high in Y."""
    rng = np.random.default_rng(seed)
    kind = rng.choice(4, EVENTS, p=[0.5, 0.15, 0.15, 0.2])
    centres = np.array([(70, 60), (130, 60), (130, 150), (70, 200)])[kind]
    x, y = (centres + rng.normal(0, 7, (EVENTS, 2))).T
    w.tube(folder / f"{name}.fcs", {"$SRC": name.upper()}, X=x + shift, Y=y)
    return np.isin(kind, [1, 2])


def gates(cut, count=-1):
    child = w.population(NAME, w.box(("Y", 100, None)))
    return w.population("Bright", w.box(("X", cut, None)), child, count=count)


@pytest.fixture
def lab(tmp_path):
    """Three gated tubes, and a fourth that has drifted by half the gap between its populations."""
    folder = tmp_path / "data"
    bright = {name: write_tube(folder, name, seed=seed) for seed, name in enumerate("abc")}
    bright["new"] = write_tube(folder, "new", shift=30, seed=3)
    samples = [
        w.sample(f"{n}.fcs", gates(cut, count), keywords={"Dose": cut, "$SRC": n}, events=EVENTS)
        for n, cut, count in [("a", 100, bright["a"].sum()), ("b", 98, 7), ("c", 70, -1)]
    ]
    groups = [
        w.group("All", ["a.fcs", "b.fcs", "c.fcs"], gates(100)),
        w.group("Treated", ["b.fcs"]),
    ]
    (folder / "lab.wsp").write_text(w.workspace(*samples, groups=groups))
    config = {
        "samples": str(folder),
        "gating": str(folder / "lab.wsp"),
        "outdir": str(tmp_path / "out"),
    }
    return config, bright


def gated(config, sample="new"):
    return read_gated(path_of(run_steps(config, GATING), "gates", sample))


def test_a_groups_gates_stay_where_they_are_unless_asked_to_follow(lab):
    config, bright = lab
    record, inside = gated(config)
    assert (record.origin, record.lender) == ("group", "All")
    assert np.mean(inside["/Bright"] != bright["new"]) > 0.3

    record, inside = gated(config | {"follow_drift": "true"})
    assert (record.origin, record.lender) == ("moved", "a")
    assert np.mean(inside["/Bright"] != bright["new"]) < 0.005
    # X moved by 30, and its range is about 90. Y did not move.
    assert [plot.shifts[0] for plot in record.drift] == pytest.approx([33, 0], abs=4)
    assert "Check the gate /Bright: it moved far" in record.warnings[0]


def test_learning_outvotes_a_bad_example_and_says_which_it_could_not_predict(lab, tmp_path):
    config, bright = lab
    record, inside = gated(config | {"learn_from": ["c", "a", "b"]})
    assert record.origin == "learned"
    assert np.mean(inside["/Bright"] != bright["new"]) < 0.005
    accuracy = pd.read_parquet(tmp_path / "out/gating/accuracy.parquet")
    left_out = accuracy.set_index(["population", "sample"]).loc["/Bright", "c"]
    assert left_out["predicted"] == pytest.approx(bright["c"].sum(), abs=5)
    assert left_out["f1"] < 0.7

    model = (tmp_path / "out/gating/model.npz").rename(tmp_path / "model.npz")
    assert np.array_equal(gated(config | {"gating": str(model)})[1]["/Bright"], inside["/Bright"])
    with pytest.raises(misty.InputError, match=r"misty\.read_gating"):
        misty.read_model(model)


def test_a_sample_in_a_group_with_other_gates_gets_those(lab, tmp_path):
    file = tmp_path / "data/lab.wsp"
    other = w.group("Other", [], w.population("Low", w.box(("Y", None, 100))))
    file.write_text(file.read_text().replace("</Groups>", f"{other}</Groups>"))
    record, inside = gated(lab[0] | {"follow_drift": "a", "gating_group": "Other"})
    assert list(inside) == ["/Low"] and "its group are not those of a" in record.warnings[0]


def test_a_sample_unlike_the_examples_is_doubted(lab, tmp_path):
    x, y = np.random.default_rng(0).uniform(0, 250, (2, EVENTS))
    w.tube(tmp_path / "data/new.fcs", X=x, Y=y)
    record, _ = gated(lab[0] | {"follow_drift": "a"})
    assert "do not look like the gated samples'" in record.warnings[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"learn_from": ["a", "new"]}, "lab.wsp has no gates for new"),
        ({"learn_from": ["aa"]}, "no sample 'aa'. Did you mean 'a'"),
        ({"learn_from": ["a", "a.fcs"]}, "named twice"),
        ({"learn_from": ["a"], "follow_drift": "b"}, "Remove `follow_drift`"),
        ({"gating_group": "Al"}, "no group 'Al' with gates. Did you mean 'All'"),
        ({"gating": None, "learn_from": ["a"]}, "`learn_from` needs gates"),
    ],
)
def test_bad_settings_are_refused(lab, tmp_path, settings, message):
    with pytest.raises(misty.InputError, match=message):
        make_plan(checked(lab[0] | settings, []), [], scratch=tmp_path)


def test_init_takes_the_workspace_with_its_groups_and_keywords(lab, tmp_path):
    assert not main(["init", lab[0]["samples"], "-o", str(tmp_path / "study")])
    config = (tmp_path / "study/config.yaml").read_text()
    assert 'gating: "../data/lab.wsp"' in config and '# learn_from: ["a", "b", "c"]' in config
    sheet = pd.read_csv(tmp_path / "study/samples.csv", dtype=str).fillna("")
    assert sheet["group"].tolist() == ["", "Treated", "", ""]
    assert sheet["Dose"].tolist() == ["100", "98", "70", ""]


@pytest.mark.filterwarnings("ignore:WSP references")
def test_the_gates_reach_the_tables_the_page_and_the_exports(lab):
    config, bright = lab
    config |= {
        "follow_drift": "a",
        "transform": "none",
        "gates": [{"channel": "Y", "min": 55}],
        "cell_types": {"Ypos": "Y+"},
        "subclusters": {"/Bright": {"markers": ["Y"]}},
        "exports": ["gates", "fcs"],
    }
    out = run_steps(config, [*TO_CLUSTERS, *TO_TABLES, "cohort_report"])
    table = pd.read_parquet(out / "cohort/gated.parquet").set_index(["sample", "population"])
    assert table.loc[("a", "/Bright"), ["count", "total"]].tolist() == [bright["a"].sum(), EVENTS]
    inside = table.loc["a"].query("parent == '/Bright' and source == 'subclusters'")
    assert len(inside) >= 2 and inside["count"].sum() <= bright["a"].sum()

    messages = pd.read_parquet(out / "cohort/samples.parquet").set_index("sample")["message"]
    assert f"/Bright has {bright['b'].sum()}, not 7" in messages["b"]
    overlap = pd.read_parquet(out / "cohort/gating/populations.parquet")
    explained = overlap.groupby("population")["explains"].any()
    assert explained.any() and not explained.all()
    page = (out / "cohort/report.html").read_text()
    assert "No gate explains" in page and "How far the gates moved" in page and NAME not in page

    folder = out / "cohort/exports/gates"
    strategies = pd.read_csv(folder / "strategies.tsv", sep="\t")
    assert strategies[["purity", "yield"]].median().min() > 90
    flowkit = pytest.importorskip("flowkit")
    sample = flowkit.Sample(str(out / "cohort/exports/fcs/new.fcs"), filename_as_id=True)
    workspace = flowkit.Workspace(str(folder / "gates.wsp"), fcs_samples=[sample])
    workspace.analyze_samples(use_mp=False)
    standard = flowkit.parse_gating_xml(str(folder / "new.xml")).gate_sample(sample)
    for report in (workspace.get_analysis_report(), standard.report):
        counts = report.set_index("gate_name")["count"]
        for name in ("Ypos", "Bright"):
            assert counts[name] == pytest.approx(table.loc[("new", f"/{name}"), "count"], rel=0.005)


def test_the_gates_can_count_only_what_misty_keeps(lab):
    config = lab[0] | {"gating_qc": True, "gates": [{"channel": "Y", "min": 100}]}
    out = run_steps(config, [*TO_CLUSTERS, *TO_TABLES])
    rows = (
        pd.read_parquet(out / "cohort/gated.parquet").set_index(["sample", "population"]).loc["a"]
    )
    assert rows.loc["/Bright", "count"] == rows.loc[f"/Bright/{NAME}", "count"]
    assert rows.loc["/Bright", "total"] < EVENTS / 2


def test_a_run_whose_gates_fit_no_sample_says_so_and_still_clusters(lab, saved):
    other = w.workspace(w.sample("a.fcs", w.population("T", w.box(("CD3", 1, None)))))
    config = lab[0] | {"gating": str(saved(other, "other.wsp")), "exports": ["gates"]}
    out = run_steps(config, [*TO_CLUSTERS, *TO_TABLES, "cohort_report"])
    samples = pd.read_parquet(out / "cohort/samples.parquet")
    assert samples["message"].str.contains("Not gated: .*'CD3'").all()
    assert "Samples not gated: 4" in (out / "cohort/report.html").read_text()
