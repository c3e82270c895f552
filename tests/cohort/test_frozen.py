import pytest

from misty import InputError
from misty._records.sheet import Sheet
from misty._records.transforms import Log
from misty._run.config.cohort_checks import check_config
from misty._store import parquet as store
from tests.cohort.studies import BLOOD, MARKERS, SD, Study, cells, channel
from tests.cohort.test_batches import other_instrument, two_batches

NAMES = {"cell_types": {"B": "CD19+"}, "populations": {"T": "CD3+"}}


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    return Study(tmp_path_factory.mktemp("earlier")).add("a").add("b").run(**NAMES)


@pytest.fixture
def atlas(earlier):
    return str(earlier.outdir / "cohort/atlas.parquet")


def test_new_samples_take_the_earlier_numbers_and_names(study, atlas):
    study.add("new", {"CD4 T": 30, "CD8 T": 20, "B": 900}, seed=7).run(atlas=atlas)
    rows = study.table("abundance")[["population", "name", "events"]].to_numpy().tolist()
    assert rows == [[1, "T", 50], [2, "B", 900], [3, "CD3- CD19-", 0]]
    assert study.status("new")["status"] == "ok"


def test_events_that_fit_no_population_are_unassigned(study, atlas):
    study.add("new", BLOOD | {"odd": 150}, seed=7).run(atlas=atlas)
    assert ((study.populations("new") == 0) == (study.truth["new"] == "odd")).all()
    assert study.counts("percent").loc["new"].sum() == pytest.approx(87.5)
    assert study.status("new")[["status", "unassigned"]].tolist() == ["warning", 150]


def test_a_new_population_close_to_a_known_one_is_unassigned_as_a_whole(study, atlas):
    X, truth = cells(BLOOD | {"odd": 300}, 7)
    X[truth == "odd"] = cells({"B": 300}, 8)[0] + [0, 6 * SD, 0, 0]
    study.add_events("new", X, truth).run(atlas=atlas)
    assert ((study.populations("new") == 0) == (truth == "odd")).all()


def test_the_same_samples_give_the_same_tables_again(tmp_path):
    first = two_batches(Study(tmp_path / "1")).run(batch="site", **NAMES)
    atlas = str(first.outdir / "cohort/atlas.parquet")
    second = two_batches(Study(tmp_path / "2")).run(batch="site", atlas=atlas, **NAMES)
    for name in ("atlas.parquet", "samples.tsv", "abundance.tsv", "expression.tsv"):
        ours, theirs = ((each.outdir / "cohort" / name).read_bytes() for each in (first, second))
        assert ours == theirs


def test_a_new_batch_is_aligned_to_the_atlas(study, atlas):
    study.add("new", seed=7, change=other_instrument, day="9").run(atlas=atlas, batch="day")
    assert study.table("abundance")["events"].tolist() == [800, 150, 100]


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (channel("CD20"), "the atlas is clustered on channel 'CD19-A' (CD19), which"),
        (
            channel("CD19", transform=Log(1e4, 4)),
            "CD19: transformed differently from the atlas",
        ),
    ],
)
def test_a_sample_that_does_not_match_the_atlas_is_refused(study, atlas, last, message):
    study.add("new", channels=[*map(channel, MARKERS[:3]), last]).run(atlas=atlas)
    assert study.status("new")["status"] == "failed"
    assert message in study.status("new")["message"]


def test_other_names_in_the_config_are_not_ignored_in_silence(study, atlas):
    study.add("new").run(atlas=atlas, populations={"lymphocytes": "CD3+"})
    assert "'populations' is not what the atlas" in study.about("samples")["warnings"][0]


def test_a_file_that_is_no_usable_atlas_is_refused_before_any_sample_runs(
    earlier, atlas, tmp_path, monkeypatch
):
    def refused(path, message):
        with pytest.raises(InputError, match=message):
            check_config({"atlas": str(path)}, Sheet([]))

    refused(tmp_path / "none.parquet", "no such file")
    refused(earlier.outdir / "cohort/abundance.parquet", "not an atlas")
    refused(earlier.outdir / "cohort/abundance.tsv", "not a file that Misty wrote")
    monkeypatch.setattr(store, "FORMAT_VERSION", 0)
    refused(atlas, "format version")
