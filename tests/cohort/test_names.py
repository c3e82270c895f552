import numpy as np
import pytest

from misty import InputError
from misty._cohort.phenotypes.hierarchy import Cut
from misty._cohort.phenotypes.profiles import Profiles
from misty._cohort.phenotypes.signatures import unique_names
from misty._cohort.phenotypes.terms import parse
from misty._records.sheet import Sheet
from misty._run.config.cohort_checks import check_config
from tests.cohort.studies import channel

TYPES = {
    "T": "CD3+",
    "CD4 T": {"markers": "CD4+ CD8-", "parent": "T"},
    "CD8 T": {"markers": "CD8+", "parent": "T"},
    "B": "CD19+",
}


def profiles_of(median, spread=0.2):
    median = np.array(median, float)
    labels = [f"M{i}" for i in range(median.shape[1])]
    cuts = [Cut(2, "valley", 5)] * len(labels)
    sizes = np.arange(len(median), 0, -1)
    return Profiles(labels, len(labels), cuts, sizes, median, np.full(median.shape, spread))


def names_of(profiles):
    return unique_names([""] * len(profiles.size), profiles)


def test_names_give_the_markers_that_tell_populations_apart(pair):
    pair.run()
    names = [pair.name_of(kind) for kind in ("CD4 T", "CD8 T", "B", "NK")]
    assert names == ["CD3+ CD4+", "CD3+ CD8+", "CD19+", "CD3- CD19-"]


def test_populations_of_one_sign_differ_by_level():
    profiles = profiles_of([[3, 0], [6, 0], [0, 0.2], [0, 1.8]])
    assert names_of(profiles) == ["M0lo", "M0hi", "M0-", "M0- #4"]


@pytest.mark.parametrize("seed", range(10))
def test_names_are_unique_and_each_is_an_entry_that_its_population_matches(seed):
    profiles = profiles_of(np.random.default_rng(seed).uniform(0, 7, (30, 1 + seed)), spread=0)
    names = names_of(profiles)
    assert len(set(names)) == 30
    for row, name in enumerate(names):
        assert profiles.have(parse("", name.partition("#")[0], profiles.labels))[row]


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("CD3+CD4-", [(0, "+"), (1, "-")]),
        ("cd3− , hla dr+", [(0, "-"), (2, "+")]),
        ("HLA-DR- Ly-6Ghigh CD45low", [(2, "-"), (3, "hi"), (5, "lo")]),
        ("Alexa Fluor 488-A > -1.5 CD4<2", [(4, ">-1.5"), (1, "<2")]),
    ],
)
def test_entries_are_read_as_people_write_them(text, terms):
    assert parse("", text, ["CD3", "CD4", "HLA-DR", "Ly-6G", "Alexa Fluor 488-A", "CD45"]) == terms


def test_dyes_and_metals_are_left_out_of_names_and_entries(study):
    labels = ["170Er_CD3", "CD4 PE-Cy7", "CD8 FITC", "CD8 APC"]
    study.add("a", channels=[*map(channel, labels)]).run(cell_types={"helper": "CD3+ CD4+"})
    names = [study.name_of(kind) for kind in ("CD4 T", "CD8 T", "B")]
    assert names == ["helper", "CD3+ CD8 FITC+", "CD8 APC+"]


def test_cell_types_name_populations_and_give_percent_of_parent(pair):
    shares = pair.run(cell_types=TYPES).counts("percent_of_parent").loc["a"]
    assert shares.dropna().to_dict() == {"CD4 T": 62.5, "CD8 T": 37.5}
    assert pair.name_of("B") == "B"
    assert pair.name_of("NK") == "CD3- CD19-"


def test_cell_types_come_from_a_table_too(pair, tmp_path):
    path = tmp_path / "types.csv"
    path.write_text("Cell type;Markers;Parent\nT;CD3+;\nhelper;CD4+;T\nodd;CD19+ CD4+;\n")
    pair.run(cell_types=str(path))
    assert [pair.name_of("CD4 T"), pair.name_of("CD8 T")] == ["helper", "T"]
    assert "cell type 'odd'" in pair.about("samples")["warnings"][0]


def test_populations_of_one_cell_type_stay_apart_with_a_marker_after_the_name(pair):
    table = pair.run(cell_types={"T": "CD3+"}).table("populations")
    assert set(table["name"][:2]) in ({"T CD4+", "T CD4-"}, {"T CD8+", "T CD8-"})
    assert table["cell_type"].tolist() == ["T", "T", "", ""]


def test_populations_that_match_one_entry_are_merged_under_its_name(pair):
    pair.run(populations={"T cells": "CD3+", "=rest": ["CD19+", "CD3- CD19-"]})
    assert pair.counts().loc["a"].to_dict() == {"T cells": 800, "=rest": 250}
    assert np.bincount(pair.populations("a")).tolist() == [0, 800, 250]
    assert "\t'=rest\t" in (pair.outdir / "cohort/abundance.tsv").read_text()


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"x": "CD3+ CD19+"}, r"'CD3\+ CD19\+' matches nothing.*CD3\+ CD4\+"),
        ({"x": "CD3+ CD199-"}, "no marker 'CD199'. Did you mean 'CD19'"),
        ({"x": "CD3 CD4+"}, "cannot read 'CD3'"),
        ({"x": "CD4+", "y": "CD3+ CD4+"}, "'x' matches nothing that other entries do not"),
    ],
)
def test_an_entry_that_matches_nothing_is_an_error(study, entries, message):
    with pytest.raises(InputError, match=message):
        study.add("a").run(populations=entries)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"cell_types": {"T": {"markers": "CD3+", "parent": "t"}}}, "parent 't' is not a cell"),
        ({"cell_types": {"T": {"markers": "CD3+", "parent": "T"}}}, "descends from itself"),
        ({"populations": {"T": "3"}}, "cannot read '3'. Write markers"),
    ],
)
def test_entries_of_the_wrong_form_are_refused_before_any_sample_runs(config, message):
    with pytest.raises(InputError, match=message):
        check_config(config, Sheet([]))
