import hashlib
import json
import shutil
import zipfile

import pandas as pd
import pytest

import misty
from misty._store.paths import sample_folder
from tests.stored import read_about
from tests.workflow.lab import BIN, CHAIN, CHECKOUT, SHARES, TABLES, write_sample


def test_a_run_finds_the_simulated_populations_in_every_sample(first_run):
    abundance = pd.read_csv(first_run.out / "cohort/abundance.tsv", sep="\t")
    for _, sample in abundance.groupby("sample"):
        assert sorted(sample.percent / 100) == pytest.approx(sorted(SHARES), abs=0.04)
    assert len(misty.load(first_run.out, "a")) == 1500


def test_every_promised_file_is_written_with_a_format_version(first_run):
    stored = ["events", "transformed", "projected", "histogram", "labels", "summary", "clusters"]
    files = [f"samples/a/{name}" for name in stored] + [f"cohort/{n}" for n in [*TABLES, "atlas"]]
    assert {read_about(first_run.out / f"{name}.parquet")["format_version"] for name in files} == {
        3
    }
    assert {log.stem for log in first_run.out.glob("samples/a/logs/*.log")} == set(CHAIN)


def test_a_run_shows_progress_and_ends_with_where_the_report_is(first_run):
    assert "0 of 4 samples done" in first_run.said
    assert "4 of 4 samples done" in first_run.said
    assert first_run.said.endswith(f"Report: {first_run.out / 'cohort/report.html'}\n")


def test_a_run_records_versions_and_input_hashes(first_run):
    record = json.loads((first_run.out / "provenance.json").read_text())
    assert record["versions"]["misty"] == misty.__version__
    expected = hashlib.sha256(first_run.file("a").read_bytes()).hexdigest()
    assert {row["sample"]: row["sha256"] for row in record["inputs"]}["a"] == expected


def test_the_stored_config_repeats_the_run_elsewhere(first_run, lab):
    lab.call([BIN / "misty", "run", "--configfile", first_run.out / "config.yaml", "-o", "out"])
    assert lab.tables() == first_run.tables()


def test_a_script_works_alone(finished):
    sample = finished.out / "samples/a"
    words = [f"{name}={sample / name}.parquet" for name in ("transformed", "projected")]
    words += [f"settings={finished.out}/.misty/settings/histogram.json", "histogram=alone.parquet"]
    script = [BIN / "python", CHECKOUT / "workflow/scripts/histogram.py"]
    usage = finished.call(script, status=1)
    assert all(f" {word.partition('=')[0]}=PATH" in usage for word in words)
    finished.call([*script, *words])
    alone = (finished.folder / "alone.parquet").read_bytes()
    assert alone == (sample / "histogram.parquet").read_bytes()


def test_names_stay_text(lab):
    names = ["../../escape", "$(touch ran) `touch ran`", "{a} 'é\" b", "=1+1", "-n", "007", "NA"]
    files = [f"{name.replace('/', '')}.fcs" for name in names]
    for seed, file in enumerate(files):
        write_sample(lab.folder / file, seed)
    pd.DataFrame({"sample": names, "file": files}).to_csv(lab.folder / "odd.csv", index=False)
    out = lab.folder / "$(touch ran) {x} 'out"
    before = set(lab.folder.iterdir())
    lab.call([BIN / "misty", "run", "odd.csv", "-o", out, "--config", "exports=[fcs, wide]"])

    assert set(lab.folder.iterdir()) - before == {out}
    assert not list(lab.folder.rglob("ran"))
    assert sorted(pd.read_parquet(out / "cohort/samples.parquet")["sample"]) == sorted(names)
    for table in out.glob("cohort/**/*.tsv"):
        assert "\n=" not in table.read_text()
    for name in names:
        assert sample_folder(out, name).parent == out / "samples"
        assert len(misty.load(out, name)) == 1500


def test_exports_follow_the_samples(finished):
    finished.config["exports"] = ["fcs", "anndata"]
    finished.run()
    del finished.groups["a"]
    finished.run()
    exported = {path.name for path in finished.out.glob("cohort/exports/*/*")}
    assert exported == {f"{name}.{kind}" for name in "bcd" for kind in ("fcs", "h5ad")}


def test_snakemakes_own_report_holds_the_cohort_page(lab):
    lab.snakemake("--cores", "2")
    lab.snakemake("--report", "report.zip")
    names = {
        name.rpartition("/")[2] for name in zipfile.ZipFile(lab.folder / "report.zip").namelist()
    }
    assert {"report.html", "abundance.tsv", "heatmap.svg"} <= names


def test_the_demos_config_does_not_reach_other_samples(lab):
    shutil.copytree(CHECKOUT / "config", lab.folder / "config")
    assert "describes other samples" in lab.snakemake("-n")


def test_bad_input_is_refused_in_one_line_before_any_sample_runs(lab):
    lab.config["contrasts"] = {"x": {"column": "group", "test": "K0", "reference": "WT"}}
    (line,) = lab.run(status=2).splitlines()
    assert "'K0'" in line
    assert not (lab.out / "samples").exists()
