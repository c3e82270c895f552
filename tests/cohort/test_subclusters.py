"""Clustering again inside a cell type or a population, on a marker that was not clustered."""

import numpy as np
import pytest

import misty
from tests.cohort.studies import BLOOD, MARKERS, SD, Study, cells, channel

CHANNELS = [*map(channel, MARKERS), channel("CD45RA", clustered=False)]
TYPES = {"T": "CD3+", "CD4 T": {"markers": "CD4+", "parent": "T"}}
ON_CD45RA = {"markers": ["cd45ra"]}


@pytest.fixture(scope="module")
def memory(tmp_path_factory):
    """A fifth of sample a's cells are CD45RA+, and half of b's."""
    study = Study(tmp_path_factory.mktemp("memory"))
    for seed, (name, every) in enumerate({"a": 5, "b": 2}.items()):
        X, truth = cells(BLOOD, seed)
        naive = np.arange(len(X)) % every == 0
        stain = np.random.default_rng(seed + 9).normal(np.where(naive, 4, 1), SD)
        study.add_events(name, np.column_stack([X, stain]), truth, channels=CHANNELS)
    return study


def below(study, parent):
    gated = study.table("gated")
    rows = gated[gated["parent"] == parent]
    return rows.set_index(["sample", "population"])["percent_of_parent"].to_dict()


def expected(parent):
    shares = {("a", "+"): 20, ("a", "-"): 80, ("b", "+"): 50, ("b", "-"): 50}
    return {(sample, f"{parent}/CD45RA{sign}"): share for (sample, sign), share in shares.items()}


@pytest.mark.parametrize("key", ["CD4 T", "/T/CD4 T"])
def test_the_subclusters_of_a_type_are_paths_below_it(memory, key):
    memory.run(cell_types=TYPES, subclusters={key: ON_CD45RA})
    assert below(memory, "/T/CD4 T") == expected("/T/CD4 T")
    assert misty.load(memory.outdir, "a", gates=True)["/T/CD4 T/CD45RA+"].sum() == 100
    assert not memory.about("samples")["warnings"]


def test_a_population_is_a_parent_by_its_name_or_its_number(memory):
    name = memory.run().name_of("B")
    for key in (name, "3"):
        memory.run(subclusters={key: ON_CD45RA})
        assert below(memory, f"/{name}") == expected(f"/{name}")


@pytest.mark.parametrize(
    ("entry", "warning"),
    [
        ({"CD4T": ON_CD45RA}, "Did you mean 'CD4 T'?"),
        ({"CD4 T": {"markers": ["CD45RO"]}}, "no marker 'CD45RO'. Did you mean 'CD45RA'?"),
        ({"none": ON_CD45RA}, "it has 0 events"),
    ],
)
def test_an_entry_that_cannot_be_followed_is_named_and_costs_no_other(memory, entry, warning):
    types = TYPES | {"none": "CD3+ CD19+"}
    memory.run(cell_types=types, subclusters=entry | {"T": ON_CD45RA})
    assert warning in " ".join(memory.about("samples")["warnings"])
    assert expected("/T").items() <= below(memory, "/T").items()


def test_a_parent_without_a_valley_is_parted_on_request(memory):
    memory.run(cell_types=TYPES, subclusters={"CD4 T": {"markers": ["CD3"]}})
    assert "give the entry a number of `clusters`" in memory.about("samples")["warnings"][0]
    memory.run(cell_types=TYPES, subclusters={"CD4 T": {"markers": ["CD3"], "clusters": 2}})
    shares = list(below(memory, "/T/CD4 T").values())
    assert len(shares) == 4 and min(shares) > 10
