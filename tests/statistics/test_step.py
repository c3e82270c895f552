"""From FCS files to the tables of tests and of cells per µL."""

import shutil

import numpy as np
import pandas as pd
import pytest

from misty import InputError
from misty._io.fcs.write import write_fcs
from misty._records.concentrations import ConcentrationSpec
from misty._records.questions import Questions
from misty._records.record import from_plain
from misty._records.tables import CohortWarnings
from misty._run.config.schema import typed
from misty._run.in_process import TO_CLUSTERS, TO_TABLES, run_steps
from misty._statistics.concentrations import check_per_ul
from misty._steps.concentrations import add_concentrations
from misty._store.parquet import read_record
from tests.statistics.sheets import CONTRAST, sheet

# In each tube are 10 µL of blood, diluted twofold, with 20 beads to the µL.
PER_UL = {"WT": {"T": 100, "B": 50}, "KO": {"T": 400, "B": 50}}
CENTRES = {"T": [3000, 30, 100], "B": [30, 3000, 100], "beads": [90_000, 90_000, 90_000]}
CONFIG = {
    "qc": False,
    "transform": {"name": "arcsinh", "cofactor": 150},
    "gates": [{"channel": "pS6", "max": 30_000}],
    "cell_types": {"T": "CD3+ CD19-", "B": "CD19+ CD3-"},
    "contrasts": {"KO_vs_WT": CONTRAST},
}
BEADS = {"beads": [{"channel": "pS6", "min": 30_000}], "beads_per_ul": 20}


@pytest.fixture(scope="module")
def clustered(tmp_path_factory):
    folder, rng, rows = tmp_path_factory.mktemp("blood"), np.random.default_rng(0), []
    for n, group in enumerate(["KO"] * 4 + ["WT"] * 3):
        sizes = {name: 10 * count for name, count in PER_UL[group].items()} | {"beads": 200}
        kinds = rng.permutation(np.repeat(list(sizes), list(sizes.values())))
        X = np.array([CENTRES[kind] for kind in kinds]) * rng.lognormal(0, 0.2, (len(kinds), 3))
        X[kinds == "B", 2] *= 10 if group == "KO" else 1
        markers, keywords = ["CD3", "CD19", "pS6"], {"$VOL": 20_000}
        write_fcs(
            folder / f"s{n}.fcs", X, ["B1-A", "B2-A", "B3-A"], markers=markers, keywords=keywords
        )
        cells = sum(PER_UL[group].values())
        rows.append((f"s{n}", f"s{n}.fcs", group, "ab"[n % 2], cells, PER_UL[group]["T"], 10))
    (folder / "s3.fcs").write_bytes(b"broken")
    columns = ["sample", "file", "group", "half", "wbc", "t_cells", "microlitres"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "samples.csv", index=False)
    config = CONFIG | {"samples": str(folder / "samples.csv"), "outdir": str(folder / "out")}
    run_steps(typed(config, "config"), TO_CLUSTERS + TO_TABLES)
    return config


@pytest.fixture
def run(clustered, tmp_path):
    def again(**changes):
        shutil.copytree(clustered["outdir"], tmp_path, dirs_exist_ok=True)
        config = typed(clustered | {"outdir": str(tmp_path)} | changes, "config")
        return run_steps(config, ["tables", "differential"]) / "cohort"

    return again


def read(cohort, name):
    return pd.read_csv(cohort / f"{name}.tsv", sep="\t").fillna({"marker": "", "flags": ""})


def test_a_markers_rise_in_one_cell_type_is_a_leading_finding(run):
    tests = read(run(), "tests").set_index(["population", "measure", "marker"])
    rise = tests.loc["/B", "median", "pS6"]
    assert rise.effect == pytest.approx(np.arcsinh(1000 / 150) - np.arcsinh(100 / 150), abs=0.05)
    assert rise.leads
    assert tests.loc["/T", "median", "pS6"].q_value > 0.05
    assert "defining" in tests.loc["/B", "median", "CD19"]["flags"]


def test_the_differential_table_has_the_populations_in_two_group_contrasts(run):
    cohort = run(contrasts={"KO_vs_WT": CONTRAST, "trend": {"column": "wbc"}})
    table = read(cohort, "differential")
    assert set(table["contrast"]) == {"KO_vs_WT"}
    t_cells = table[table["name"].str.startswith("T")].iloc[0]
    assert (t_cells.percent_test, t_cells.percent_reference) == pytest.approx((800 / 9, 200 / 3))
    assert t_cells.log2_fold_change == pytest.approx(np.log2(4 / 3), abs=0.01)
    assert t_cells.sign == "test over reference: positive is higher in KO than in WT"


def test_a_failed_sample_is_left_out_and_may_leave_a_contrast_untested(run):
    halves = {"column": "half", "where": {"group": "KO"}}
    cohort = run(contrasts={"KO_vs_WT": CONTRAST, "halves": halves})
    record = read_record(cohort / "tests.parquet", Questions)
    assert [question.left_out for question in record.questions] == [{"s3": "it failed"}]
    assert "too few replicates are left without s3" in record.untested["halves"]
    assert len(record.warnings) == 2


def test_without_contrasts_the_tables_are_their_headers(run):
    cohort = run(contrasts={})
    assert read(cohort, "tests").shape[0] == read(cohort, "differential").shape[0] == 0
    assert "per_ul" not in read(cohort, "abundance")


@pytest.mark.parametrize(
    "source",
    [
        {"concentration": "wbc"},
        {"concentration": "t_cells", "of": "T"},
        BEADS,
        {"volume": "$VOL", "dilution": 2},
        {"volume": "microlitres"},
        {"volume": "$VOL", "unit": "uL", "dilution": 2000},
    ],
    ids=str,
)
def test_every_source_gives_the_cells_per_microlitre_and_shows_what_really_changed(run, source):
    cohort = run(per_ul=source)
    gated = read(cohort, "gated").pivot(index="sample", columns="population", values="per_ul")
    assert gated.loc[["s0", "s6"], ["/T", "/B"]].to_numpy().ravel() == pytest.approx(
        [400, 50, 100, 50]
    )
    assert read(cohort, "abundance").groupby("sample")["per_ul"].sum()["s0"] == pytest.approx(450)
    tests = read(cohort, "tests").set_index(["measure", "population"]).sort_index()
    assert tests.loc["per_ul", "effect"]["/T"] == pytest.approx(2, abs=0.01)
    assert tests.loc["percent", "q_value"]["/B"] < 0.05
    assert not tests.loc["per_ul", "q_value"]["/B"] < 0.05


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (BEADS | {"beads": [{"channel": "pS7", "min": 1}]}, "Did you mean 'pS6'"),
        (BEADS | {"beads": [{"channel": "pS6", "min": 1e9}]}, "under 100 beads: s0 (0)"),
    ],
)
def test_beads_that_are_not_found_leave_the_column_empty_and_say_so(run, source, expected):
    cohort = run(per_ul=source)
    (warning,) = read_record(cohort / "samples.parquet", CohortWarnings).warnings
    assert expected in warning
    assert read(cohort, "gated")["per_ul"].isna().all()


@pytest.mark.parametrize("source", [{"volume": "10"}, {"beads": "Beads", "beads_per_ul": "20"}])
def test_a_stretch_that_the_time_check_excludes_takes_its_volume_with_it(tmp_path, source):
    """Half of 1,000 cells and 200 beads are kept. An imported gate counts them all."""
    counts = {"kept": 600, "excluded_gate": 0, "excluded_time": 600}
    status = pd.DataFrame([{"sample": "s00", "status": "ok", "role": "sample", **counts}])
    abundance = pd.DataFrame({"sample": ["s00"], "events": 500})
    paths = {"population": ["/Beads", "/T", "/Imported"], "count": [100, 500, 1000]}
    gated = pd.DataFrame({"sample": "s00", **paths, "total": [600, 600, 1200]})
    spec = ConcentrationSpec(**source)
    assert add_concentrations(tmp_path, status, abundance, gated, spec, sheet(x="1")) == []
    assert [*abundance["per_ul"], *gated["per_ul"], *status["microlitres"]] == [
        100,
        20,
        100,
        100,
        5,
    ]


def test_the_markers_of_a_subcluster_and_of_its_parent_define_it(clustered, tmp_path):
    shutil.copytree(clustered["outdir"], tmp_path, dirs_exist_ok=True)
    changes = {"outdir": str(tmp_path), "subclusters": {"B": {"markers": ["pS6"]}}}
    tests = read(run_steps(typed(clustered | changes, "config"), TO_TABLES) / "cohort", "tests")
    defining = tests[tests["flags"].str.contains("defining")].groupby("population")["marker"]
    markers = defining.agg(set)
    assert markers["/B"] == {"CD3", "CD19"}
    assert markers[markers.index.str.startswith("/B/")].iloc[0] == {"CD3", "CD19", "pS6"}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({}, "exactly one"),
        ({"concentration": "wbc", "volume": "$VOL"}, "exactly one"),
        ({"beads": "T"}, "needs 'beads_per_ul'"),
        ({"concentration": "wcb"}, "no column 'wcb'"),
        ({"concentration": "wbc", "of": "NK"}, "no cell type 'NK'"),
        ({"volume": "$VOL", "dilution": "0"}, "not above 0"),
    ],
)
def test_a_faulty_source_is_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        check_per_ul(from_plain(source, ConcentrationSpec), sheet(wbc="5,6"), ["T"])
