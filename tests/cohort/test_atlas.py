import numpy as np
import pandas as pd
import pytest

import misty
from misty._cohort.atlas import fit
from misty._cohort.summaries.pool import Pool, gather, pool_events
from tests.cohort.studies import BLOOD, MARKERS, SD, Study, cells, channel

TABLES = ["samples", "clusters", "populations", "abundance", "expression"]


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("three")).add("a", group="x", status="ill")
    study.add("b", BLOOD | {"odd": 40}, group="x", status="well")
    return study.add("c", BLOOD | {"B": 0}, group="y", status="well").run()


def test_each_true_population_is_one_population_in_every_sample(three):
    assert len({three.name_of(kind) for kind in [*BLOOD, "odd"]}) == 5
    assert three.table("populations")["events"].tolist() == [1500, 900, 300, 300, 40]


def test_a_population_of_one_sample_is_kept_and_counts_zero_in_the_others(three):
    assert three.counts()[three.name_of("odd")].tolist() == [0, 40, 0]
    assert three.counts("percent")[three.name_of("B")].tolist() == pytest.approx(
        [15000 / 1050, 15000 / 1090, 0]
    )


def test_expression_is_that_of_the_events_that_load_gives(three):
    events = misty.load(three.outdir, "b").groupby("population")[MARKERS]
    table = three.table("expression").query("sample == 'b'")
    median, positive = (
        table.pivot(index="population", columns="marker", values=column)[MARKERS]
        for column in ("median", "percent_positive")
    )
    np.testing.assert_allclose(median, events.median(), atol=0.05)
    np.testing.assert_allclose(positive, 100 * (events.median() > 2.5), atol=0.5)


def test_population_medians_are_those_of_all_samples_events(three):
    events = pd.concat(misty.load(three.outdir, sample) for sample in "abc")
    expected = events.groupby("population")[MARKERS].median()
    np.testing.assert_allclose(three.table("populations")[MARKERS], expected, atol=0.05)


def test_the_sample_and_cluster_tables_list_every_sample(three):
    row = three.status("b")
    assert row[["status", "events", "clusters", "unassigned"]].tolist() == ["ok", 1090, 5, 0]
    assert row[["group", "sheet_status"]].tolist() == ["x", "well"]
    assert three.table("clusters")["sample"].tolist() == [*"aaaabbbbbccc"]


@pytest.mark.parametrize("pooled", [0, 1, 2])
def test_a_rare_population_is_kept_whole_however_little_of_it_is_pooled(study, monkeypatch, pooled):
    def pool_so_many(outlines, read, strata, **options):
        pool = pool_events(outlines, read, strata, **options)
        odd = gather([outline.mean[:, 0] > 5 for outline in outlines], pool)
        kept = np.where(odd, np.cumsum(odd) <= pooled, np.arange(len(odd)) % 3 == 0)
        rows = kept[pool.source]
        source = (np.cumsum(kept) - 1)[pool.source[rows]]
        return Pool(pool.sample[kept], pool.micro[kept], pool.X[rows], source, pool.weight[rows])

    monkeypatch.setattr(fit, "pool_events", pool_so_many)
    for sample, rare in enumerate([0, 100, 0]):
        X = np.random.default_rng(sample).normal(size=(1000, 20))
        X[:rare] += 10
        channels = [channel(f"M{d}") for d in range(20)]
        study.add_events(f"s{sample}", X, np.arange(1000) < rare, channels=channels)
    assert study.run().table("abundance")["events"].tolist() == [1000, 0, 900, 100, 1000, 0]


def test_a_cohort_past_the_pools_bound_has_the_same_populations(study, monkeypatch):
    monkeypatch.setattr(fit, "POOLED_MICROS", 150)
    for sample in range(12):
        study.add(f"s{sample}", BLOOD | {"odd": 15 * (sample == 7)})
    assert study.run().table("populations")["events"].tolist() == [6000, 3600, 1800, 1200, 15]


def test_a_population_that_shifts_a_little_between_samples_stays_one(study):
    for sample, shift in enumerate([0, 0.3, -0.3, 0.6]):
        study.add(f"s{sample}", change=lambda X, shift=shift: X + shift)
    assert study.run().table("populations")["events"].tolist() == [2000, 1200, 600, 400]


def test_a_population_that_one_sample_has_brighter_stays_one(study):
    for sample in range(3):
        X, truth = cells(BLOOD, sample)
        X[truth == "CD4 T", 0] += 4.5 * SD * (sample == 0)
        study.add_events(f"s{sample}", X, truth)
    assert study.run().table("populations")["events"].tolist() == [1500, 900, 450, 300]


def test_close_populations_stay_apart_when_one_grows_as_the_other_shrinks(study):
    for sample, bright in enumerate([100, 100, 900, 900]):
        X, _ = cells({"NK": 1000}, sample)
        X[:bright, 0] += 4.5 * SD
        study.add_events(f"s{sample}", X, np.arange(1000) < bright)
    assert study.run().table("populations")["events"].tolist() == pytest.approx([2000] * 2, abs=60)


def test_a_subset_that_no_sample_clustered_is_found_by_pooling(study):
    for sample in range(6):
        X, truth = cells({"B": 1000}, sample)
        X[:150, 0] += 4 * SD
        study.add_events(f"s{sample}", X, truth)
    sizes = study.run().table("populations")["events"]
    assert sizes.tolist() == pytest.approx([5100, 900], abs=100)


@pytest.mark.parametrize(("samples_with_it", "populations"), [(1, 1), (3, 2)])
def test_a_cluster_that_recurs_in_samples_is_kept_though_pooling_hides_it(
    study, monkeypatch, samples_with_it, populations
):
    monkeypatch.setattr(fit, "_refined", lambda pool, *_: np.zeros(len(pool.sample), int))
    for sample in range(8):
        X, truth = cells({"NK": 600}, sample)
        if sample < samples_with_it:
            X[:150, 0] += 4.5 * SD
            truth = np.where(np.arange(600) < 150, "bright", truth)
        study.add_events(f"s{sample}", X, truth)
    assert len(study.run().table("populations")) == populations


SHAPES = {
    "normal": lambda rng: rng.normal(size=(2000, 12)),
    "skewed": lambda rng: rng.gamma(2, size=(2000, 3)),
    "box": lambda rng: rng.random((2000, 2)),
    "counts": lambda rng: np.arcsinh(rng.poisson([0.7, 1, 3, 30], (2000, 4)) / 5),
    "ring": lambda rng: (
        np.sin(rng.uniform(0, 2 * np.pi, (2000, 1)) + np.array([0, np.pi / 2]))
        + rng.normal(0, 0.1, (2000, 2))
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_pooling_invents_no_populations(study, shape):
    for sample in range(3):
        X = SHAPES[shape](np.random.default_rng(sample))
        channels = [channel(f"M{d}") for d in range(X.shape[1])]
        study.add_events(f"s{sample}", X, np.zeros(len(X)), channels=channels)
    assert study.run().table("populations")["events"].tolist() == [6000]


def test_a_ring_and_its_core_are_two_populations_with_names_of_their_own(study):
    for sample in range(3):
        rng = np.random.default_rng(sample)
        X = np.r_[SHAPES["ring"](rng), rng.normal(0, 0.08, (1500, 2))]
        channels = [channel("x"), channel("y")]
        study.add_events(f"s{sample}", X, np.arange(len(X)) < 2000, channels=channels)
    table = study.run().table("populations")
    assert table["events"].tolist() == [6000, 4500]
    assert table["name"].is_unique


def test_a_constant_marker_other_units_and_a_huge_outlier_change_no_population(study):
    for sample in range(2):
        X, truth = cells(BLOOD, sample)
        X = np.c_[X * [1, 1, 1, 1e5], np.ones(len(X))]
        X[0, 0] = 1e30 if sample else 4
        study.add_events(f"s{sample}", X, truth, channels=[*map(channel, [*MARKERS, "flat"])])
    table = study.run().table("populations")
    assert table["events"].tolist() == pytest.approx([1000, 600, 300, 200], abs=1)
    assert np.isfinite(table[[*MARKERS, "flat"]]).all(axis=None)


def test_the_asked_number_of_clusters_is_the_number_of_populations(study):
    assert len(study.add("a").add("b").run(clusters=3).table("populations")) == 3


def test_copies_of_one_file_have_the_populations_of_that_file(study):
    for copy in range(6):
        study.add(f"s{copy}", seed=0, change=lambda X, copy=copy: X + 1e-4 * copy)
    assert study.run().table("populations")["events"].tolist() == [3000, 1800, 900, 600]


def test_the_populations_of_a_single_sample_are_its_clusters(study):
    X, truth = cells(BLOOD, 0)
    truth = np.where((truth == "CD4 T") & (X[:, 0] > 4.1), "half", truth)
    events = misty.load(study.add_events("a", X, truth).run().outdir, "a")
    assert len(events.groupby(["cluster", "population"])) == events["population"].nunique() == 5


def test_neither_the_samples_names_nor_an_earlier_run_change_the_result(tmp_path):
    first = Study(tmp_path / "1").add("a", seed=1).add("b", seed=2).add("c", seed=3).run()
    second = Study(tmp_path / "2").add("z", seed=1).run().add("y", seed=2).add("x", seed=3).run()
    atlases = [(each.outdir / "cohort/atlas.parquet").read_bytes() for each in (first, second)]
    assert atlases[0] == atlases[1]
    assert np.array_equal(first.populations("a"), second.populations("z"))


def test_a_control_is_mapped_but_shapes_nothing(pair):
    before = pair.run().table("populations")
    pair.add("stain", {"B": 200, "odd": 300}, role="single stain").run()
    pd.testing.assert_frame_equal(pair.table("populations"), before)
    assert sorted(pair.counts().loc["stain"]) == [0, 0, 0, 200]
    assert pair.status("stain")[["status", "unassigned"]].tolist() == ["ok", 300]
    assert "stain" not in set(pair.table("cells")["sample"])


def test_a_marker_that_is_not_clustered_has_its_percent_positive_from_the_tail(study):
    channels = [*map(channel, MARKERS), channel("CD69", clustered=False)]
    for seed, active in enumerate([0, 60]):
        X, truth = cells({"CD4 T": 1000, "CD8 T": 1000}, seed)
        cd69 = np.random.default_rng(seed + 9).normal(1, 0.2, len(X))
        cd69[len(X) - active :] = np.linspace(1.8, 3, active)
        study.add_events(f"s{seed}", np.c_[X, cd69], truth, channels=channels)
    table = study.run().table("expression").set_index(["name", "marker"]).sort_index()
    cd8, cd4 = (table.loc[study.name_of(kind), "CD69"] for kind in ("CD8 T", "CD4 T"))
    assert cd8["percent_positive"].tolist() == pytest.approx([0, 6], abs=0.8)
    assert cd4["percent_positive"].max() < 0.8


def test_a_failed_sample_keeps_its_reason_and_the_others_go_on(pair):
    pair.add_failed("bad", "bad.fcs: cut short.").run()
    assert pair.status("bad")[["status", "message"]].tolist() == ["failed", "bad.fcs: cut short."]
    assert pair.counts().index.tolist() == ["a", "b"]
    with pytest.raises(misty.InputError, match=r"'bad' failed.*cut short"):
        misty.load(pair.outdir, "bad")


@pytest.mark.parametrize("controls", [[], ["beads"]])
def test_every_table_is_written_when_no_sample_is_left(study, controls):
    for name in controls:
        study.add(name, role="beads")
    study.add_failed("bad", "bad.fcs: empty.").run()
    assert [len(study.table(name)) for name in TABLES[2:]] == [0, 0, 0]
    assert all((study.outdir / f"cohort/{name}.tsv").read_text() for name in TABLES)
    assert "no populations" in study.about("samples")["warnings"][0]


def test_load_names_the_sample_that_was_meant(three):
    with pytest.raises(misty.InputError, match=r"no sample 'A'\. Did you mean 'a'"):
        misty.load(str(three.outdir), "A")


def test_load_refuses_a_sample_that_changed_after_the_atlas(pair):
    pair.run().add("a", seed=5)
    with pytest.raises(misty.InputError, match="Run Misty again"):
        misty.load(pair.outdir, "a")
