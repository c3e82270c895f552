"""Exports, read back with flowio and anndata."""

from unittest.mock import Mock

import anndata
import flowio
import numpy as np
import pandas as pd
import pytest

import misty
from misty._io.digest import hash_file
from misty._io.fcs.write import write_fcs
from misty._io.study.sheet import Sample
from misty._records.tables import AnndataExportSettings
from misty._run.in_process import TO_CLUSTERS, TO_TABLES, run_steps
from misty._run.outfolder import record_run
from misty._steps.export import export_anndata, export_fcs
from misty._store import source_values
from misty._store.lean import drop_scratch
from misty._store.paths import path_of
from tests.io.odd_files import integers
from tests.run.tubes import tube

T_CELLS, B_CELLS = 1500, 500
SHEET = {"group": "=WT", "dose/kg": "007", "cluster": "cage 2"}


def cells(seed):
    """Return log10 of CD3 and CD19, for T cells and then B cells."""
    centres = np.repeat([[3.5, 2], [2, 3.5]], [T_CELLS, B_CELLS], axis=0)
    return centres + np.random.default_rng(seed).normal(0, 0.1, centres.shape)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    linear = np.column_stack([10 ** cells(0), 2.0**24 + np.arange(T_CELLS + B_CELLS)])
    linear[0, 0] = np.nan
    write_fcs(
        folder / "linear.fcs",
        linear,
        ["FL1", "FL2", "Time"],
        markers=["CD3", "CD19", ""],
        ranges=[16_384] * 2 + [None],
        keywords={"$CYT": "Test/1", "$P1V": 450, "$P4V": "stale"},
        double=True,
    )
    log = {"P1E": "4,0", "P2E": "4,0", "P1S": "CD3", "P2S": "CD19"}
    (folder / "log.fcs").write_bytes(integers(np.round(256 * cells(1)), **log))
    (folder / "lost.fcs").write_text("cut short")
    samples = [
        Sample(name, folder / f"{name}.fcs", "sample", None, SHEET)
        for name in ("linear", "log", "lost")
    ]
    config = {
        "samples": str(folder),
        "outdir": str(folder),
        "qc": False,
        "transform": {"name": "log", "top": 1e4, "decades": 4},
        "exports": ["fcs", "anndata", "wide"],
    }
    return run_steps(config, TO_CLUSTERS + TO_TABLES, samples)


def exported_fcs(run, sample):
    return flowio.FlowData(str(path_of(run, "fcs", sample)))


def test_fcs_has_the_original_values_and_keywords_and_then_the_labels(run):
    out, source = exported_fcs(run, "linear"), flowio.FlowData(str(run / "linear.fcs"))
    values = out.as_array()
    np.testing.assert_array_equal(values[:, :3], source.as_array())
    np.testing.assert_array_equal(
        values[:, 3:], misty.load(run, "linear")[["cluster", "population"]]
    )
    assert (out.version, out.pnn_labels) == ("3.1", ["FL1", "FL2", "Time", "cluster", "population"])
    assert out.pns_labels[:2] == ["CD3", "CD19"]
    assert [out.text.get(key) for key in ("cyt", "p1v", "p1r", "p4v")] == [
        "Test/1",
        "450",
        "16384",
        None,
    ]
    assert values[0, 4] == 0
    assert "CD3+" in out.text[f"misty_population_{np.median(values[:T_CELLS, 4]):.0f}"]


def test_log_amplified_values_are_exported_on_their_scale(run):
    out = exported_fcs(run, "log")
    np.testing.assert_allclose(out.as_array()[:, :2], 10 ** (np.round(256 * cells(1)) / 256), 1e-6)
    assert (out.text["p1r"], out.text["p1d"]) == ("10000", "Logarithmic,4,1")


def test_anndata_has_every_event_with_its_labels_and_its_sheet_row(run):
    data, loaded = anndata.read_h5ad(path_of(run, "h5ad", "linear")), misty.load(run, "linear")
    np.testing.assert_array_equal(data[:, ["CD3", "CD19"]].X, loaded[["CD3", "CD19"]])
    np.testing.assert_allclose(data[1:, ["CD3", "CD19"]].layers["raw"], 10 ** cells(0)[1:], 1e-6)
    assert data.var.loc["CD19", "channel"] == "FL2"
    assert data.obs["population"].tolist() == loaded["population"].tolist()
    assert data.obs.loc["linear:0", ["excluded", "name"]].tolist() == ["non_finite", "unassigned"]
    assert "CD19+" in data.obs["name"].iloc[T_CELLS:].mode()[0]
    assert data.obs.iloc[5][["group", "dose-kg", "cluster_2"]].tolist() == list(SHEET.values())


def test_the_wide_table_has_a_row_of_percentages_for_each_sample(run):
    wide = pd.read_csv(path_of(run, "wide"), sep="\t", index_col="sample", dtype={"dose/kg": str})
    assert wide.loc["log"].iloc[:4].tolist() == ["sample", "'=WT", "007", "cage 2"]
    assert "CD3+" in wide.columns[4]
    np.testing.assert_allclose(wide.iloc[:, 4:], [[75, 25], [75, 25], [np.nan] * 2], atol=1)


def test_a_failed_sample_is_exported_as_no_events_and_the_reason(run):
    fcs, data = (
        misty.read_fcs(path_of(run, "fcs", "lost")),
        anndata.read_h5ad(path_of(run, "h5ad", "lost")),
    )
    assert len(fcs.events) == data.n_obs == 0
    assert fcs.meta["MISTY_FAILED"] == data.uns["misty"]["failed"]
    assert (
        fcs.meta["MISTY_FAILED"].endswith("Check the path.")
        and str(run) not in fcs.meta["MISTY_FAILED"]
    )


@pytest.fixture(scope="module")
def gated_run(tmp_path_factory):
    """Two days whose gains differ, with cell types, and a matrix that overrides the files'."""
    folder = tmp_path_factory.mktemp("gated")
    keywords = {"SPILL": "2,FL1,FL2,1,0.5,0,1", "$DATE": "05-Jan-99"}
    for day, gain in enumerate([1, 1.6]):
        events = np.column_stack([gain * 10 ** cells(day), np.arange(T_CELLS + B_CELLS)])
        names, markers = ["FL1", "FL2", "Time"], ["CD3", "CD19", ""]
        write_fcs(folder / f"{day}.fcs", events, names, markers=markers, keywords=keywords)
    (folder / "samples.csv").write_text("sample,file,day\nfirst,0.fcs,1\nsecond,1.fcs,2\n")
    (folder / "matrix.csv").write_text(",FL1,FL2\nFL1,1,0.002\nFL2,0,1\n")
    config = {
        "samples": str(folder / "samples.csv"),
        "outdir": str(folder),
        "qc": False,
        "transform": {"name": "arcsinh", "cofactor": 5},
        "compensation": str(folder / "matrix.csv"),
        "batch": "day",
        "cell_types": {"T, all": "CD3>5.5", "B": "CD19>5.5"},
        "exports": ["fcs", "anndata", "wide"],
    }
    return run_steps(config, TO_CLUSTERS + TO_TABLES)


def test_fcs_is_valid_and_has_the_matrix_that_was_used(gated_run):
    text = exported_fcs(gated_run, "first").text
    assert (text["spillover"], text["original_spill"][-9:]) == (
        "2,FL1,FL2,1,0.002,0,1",
        "1,0.5,0,1",
    )
    assert "spill" not in text
    assert (text["date"], text["timestep"]) == ("05-JAN-1999", "1")


def test_every_export_carries_the_hierarchy(gated_run):
    t_cells = np.arange(T_CELLS + B_CELLS) < T_CELLS
    out = exported_fcs(gated_run, "first")
    assert out.pnn_labels[3:8] == ["cluster", "population", "excluded", "/T; all", "/B"]
    np.testing.assert_array_equal(out.as_array()[:, out.pns_labels.index("/T, all")], t_cells)
    data = anndata.read_h5ad(path_of(gated_run, "h5ad", "first"))
    np.testing.assert_array_equal(data.obs["|T, all"], t_cells)
    assert list(data.uns["misty"]["paths"]) == ["/T, all", "/B"]
    wide = pd.read_csv(path_of(gated_run, "wide"), sep="\t")
    assert wide[["/T, all", "/B"]].to_numpy().tolist() == [[75, 25]] * 2


def test_aligned_values_stand_beside_the_measured_ones(gated_run):
    fcs = [misty.read_fcs(path_of(gated_run, "fcs", s)).events for s in ("first", "second")]
    gain = fcs[1][:T_CELLS].median() / fcs[0][:T_CELLS].median()
    assert gain[["FL1", "CD3 aligned"]].tolist() == pytest.approx([1.6, 1], rel=0.05)
    for sample in ("first", "second"):
        data = anndata.read_h5ad(path_of(gated_run, "h5ad", sample))
        aligned = misty.load(gated_run, sample, aligned=True)[data.var_names]
        np.testing.assert_array_equal(data.layers["aligned"], aligned)


@pytest.fixture(params=["lean", "events deleted"])
def from_source(request, tmp_path):
    """Return a file, and a function that exports its finished sample, for which it needs it."""
    file = tube(tmp_path / "a.fcs")
    config = {"samples": str(file), "outdir": str(tmp_path / "out"), "exports": ["fcs", "anndata"]}
    config["intermediates"] = request.param != "lean"
    steps = [step for step in TO_CLUSTERS + TO_TABLES if not step.startswith("export")]
    outdir = run_steps(config, steps)
    record_run(outdir, config, [{"file": str(file), "sha256": hash_file(file)}])
    drop_scratch(path_of(outdir, "transformed", "a"))
    if config["intermediates"]:
        path_of(outdir, "events", "a").unlink()

    def export(name):
        out = tmp_path / f"exported.{name}"
        step = {"fcs": export_fcs, "h5ad": export_anndata}[name]
        step(outdir, path_of(outdir, "populations"), out, settings=AnndataExportSettings("a", file))
        if name == "fcs":
            return misty.read_fcs(out).events.to_numpy()[:, :4]
        return anndata.read_h5ad(out).layers["raw"]

    return file, export


@pytest.mark.parametrize("name", ["fcs", "h5ad"])
def test_an_export_needs_the_file_as_it_was_and_reads_it_once(from_source, name, monkeypatch):
    file, export = from_source
    whole, values = file.read_bytes(), misty.read_fcs(file).events.to_numpy()
    tube(file, events=values[::-1])
    with pytest.raises(misty.InputError, match=r"a\.fcs: the file has changed"):
        export(name)
    file.unlink()
    with pytest.raises(misty.InputError, match=r"a\.fcs: the file is gone.* Put it back"):
        export(name)
    assert not list(file.parent.glob("exported.*"))
    file.write_bytes(whole)
    reading = Mock(wraps=source_values.read_sample)
    monkeypatch.setattr(source_values, "read_sample", reading)
    np.testing.assert_array_equal(export(name), values)
    assert reading.call_count == 1
