import pytest

import misty
from misty._io.study.sheet import Sample
from misty._run import bundles
from misty._run.in_process import TO_CLUSTERS, TO_TABLES, run_steps
from tests.workflow.lab import write_sample


def samples(folder, megabytes):
    for name, size in megabytes.items():
        with (folder / name).open("wb") as file:
            file.truncate(int(size * 1e6))
    return [Sample(name, folder / name, "sample", None, {}) for name in megabytes]


def test_small_samples_share_a_job_and_a_large_one_has_its_own(tmp_path):
    study = samples(tmp_path, {"e": 1, "a": 9, "b": 9, "c": 9, "d": 50})
    expected = {"a": ["a", "b"], "c": ["c"], "d": ["d"], "e": ["e"]}
    assert bundles.bundled(study, singly=False) == expected
    assert list(bundles.bundled(study, singly=True)) == list("abcde")


def test_a_plate_of_tiny_wells_still_gives_several_jobs(tmp_path):
    wells = samples(tmp_path, {f"{number:03}": 0.001 for number in range(384)})
    assert list(map(len, bundles.bundled(wells, singly=False).values())) == [100, 100, 100, 84]


@pytest.mark.parametrize("most", [1, 2])
def test_results_do_not_depend_on_the_bundles(tmp_path, monkeypatch, most):
    (tmp_path / "data").mkdir()
    for seed, name in enumerate(["a", "b b", "d", "é"]):
        write_sample(tmp_path / f"data/{name}.fcs", seed)
    (tmp_path / "data/c.fcs").write_text("FCS3.1, but no more")

    def run(name):
        config = {
            "samples": str(tmp_path / "data"),
            "outdir": str(tmp_path / name),
            "cell_types": {"T": "CD3+"},
            "subclusters": {"T": {"markers": ["CD4"]}},
        }
        return run_steps(config, TO_CLUSTERS + TO_TABLES)

    together = run("together")
    monkeypatch.setattr(bundles, "_MOST_SAMPLES", most)
    apart = run("apart")
    assert len(list(together.glob("cohort/counts/*"))) == 1
    assert len(list(apart.glob("cohort/counts/*"))) == {1: 5, 2: 3}[most]
    for table in together.glob("cohort/*.tsv"):
        assert table.read_text() == (apart / "cohort" / table.name).read_text()
    for name in ("b b", "é"):
        assert misty.load(apart, name, gates=True).equals(misty.load(together, name, gates=True))
