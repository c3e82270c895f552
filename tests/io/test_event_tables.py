import numpy as np
import pandas as pd
import pytest

import misty
from misty._io import event_tables
from misty._io.read import read_events
from misty._records.source import IngestSettings
from misty._steps.ingest import ingest
from misty._store.parquet import read_frame
from tests.stored import read_about

LONG = "A,B\n" + "1.5,2\n" * 400


def columns(path):
    return {name: values.tolist() for name, values in read_events(path).by_name().items()}


@pytest.mark.parametrize(
    "text",
    [
        '"","A","B"\n"1",1.5,2\n"2",3,4\n',
        "A\tB\n1\t1.5\t2\n2\t3\t4\n",
        "Unnamed: 0,A,B\n0,1.5,2\n1,3,4\n",
        "Events,2\nA,B\n1.5,2\n3,4\n",
        "A,B\nau,au\n1.5,2\n3,4\n",
        "A :: CD3,B :: CD4\n1.5,2\n3,4",
    ],
)
def test_row_names_units_and_facts_above_the_header_are_not_channels(saved, text):
    assert columns(saved(text, "t.csv")) == {"A": [1.5, 3], "B": [2, 4]}


def test_gaps_keep_their_rows_and_columns_without_numbers_are_named(saved):
    read = read_events(saved("A,type,B,none\n1,T,NA,\n,B,-Inf,\n3,T,4,\n", "t.csv"))
    np.testing.assert_array_equal(read.columns, [[1, np.nan, 3], [np.nan, -np.inf, 4]])
    assert read.warnings == ["Columns without numbers were left out: 'type', 'none'."]


def test_large_whole_numbers_stay_exact(saved):
    assert columns(saved("Time,A\n16777217,1\n", "t.csv"))["Time"] == [16_777_217]


def test_no_event_is_lost_between_blocks(saved, monkeypatch):
    monkeypatch.setattr(event_tables, "_BLOCK_CHARACTERS", 50)
    text = "A;B\n" + "".join(f"{n},5;{n}\n" for n in range(300))
    assert columns(saved(text, "t.csv")) == {"A": [n + 0.5 for n in range(300)], "B": [*range(300)]}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (LONG + "oops,2\n", "line 402: A 'oops' is not a number"),
        (LONG + "1.5", "line 402 has 1 cells"),
        (LONG + "1,5,2\n", "line 402 has 3 cells"),
        ("A,B\n1,5,2,5\n3,5,4,5\n", "decimal commas"),
        ("1.5,2\n3,4\n", "no header"),
        ("A,B\n", "no events"),
        ("A,,B\n1,2,3\n", "no name"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line(saved, text, said):
    with pytest.raises(misty.InputError, match=f"t.csv: .*{said}"):
        read_events(saved(text, "t.csv"))


def test_parquet_gives_its_numeric_columns_and_not_its_index(tmp_path, saved):
    table = pd.DataFrame({"A": [1.5, None], "B": [2, 4], "type": ["T", "B"]}, index=[7, 3])
    table.to_parquet(tmp_path / "t.parquet")
    np.testing.assert_equal(columns(tmp_path / "t.parquet"), {"A": [1.5, np.nan], "B": [2, 4]})
    with pytest.raises(misty.InputError, match="damaged"):
        read_events(saved((tmp_path / "t.parquet").read_bytes()[:-20], "cut.parquet"))


def test_ingest_stores_events_with_their_description_and_no_path(saved, tmp_path):
    out = tmp_path / "events.parquet"
    ingest(out, settings=IngestSettings("007", saved("FITC-A :: CD3\n1\n2\n", "t.csv")))
    about = read_about(out)
    assert read_frame(out).to_dict("list") == {"FITC-A": [1, 2]}
    assert (about["sample"], about["file"], about["events"]) == ("007", "t.csv", 2)
    assert about["channels"][0]["marker"] == "CD3"
    with pytest.raises(misty.InputError, match=r"^tube.fcs: the file is empty"):
        ingest(out, settings=IngestSettings("a", saved(b"")))
