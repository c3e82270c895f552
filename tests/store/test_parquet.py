import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from misty import InputError
from misty._io.atomic import atomic
from misty._records.tables import CohortWarnings
from misty._store.parquet import read_matrix, read_record, write_parquet, write_result


def test_a_matrix_has_the_asked_rows_and_columns_in_the_asked_order(tmp_path):
    values = np.random.default_rng(0).random((140_000, 3), np.float32)
    write_parquet(tmp_path / "x", dict(zip("abc", values.T, strict=True)))
    keep = values[:, 1] > 0.5
    assert np.array_equal(read_matrix(tmp_path / "x", ["c", "a"], keep), values[keep][:, [2, 0]])


def test_text_is_no_formula_in_a_tsv_and_exact_in_its_parquet(tmp_path):
    table = pd.DataFrame({"=name": ["=1+1", "-x", 'a\t"b"', "007"], "value": [-1.5, np.nan, 2, 3]})
    write_result(tmp_path / "t.tsv", table)
    expected = '\'=name\tvalue\n\'=1+1\t-1.5\n\'-x\t\n"a\t""b"""\t2\n007\t3\n'
    assert (tmp_path / "t.tsv").read_text() == expected
    assert pd.read_parquet(tmp_path / "t.parquet").equals(table)


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "x").write_text("old")
    with pytest.raises(MemoryError), atomic(tmp_path / "x") as partial:
        partial.write_text("half")
        raise MemoryError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("metadata", "message"),
    [({}, "not a file that"), ({"misty": '{"format_version": 99}'}, "newer")],
)
def test_a_foreign_or_newer_file_is_refused(tmp_path, metadata, message):
    pq.write_table(pa.table({"a": [1]}, metadata=metadata), tmp_path / "x")
    with pytest.raises(InputError, match=message):
        read_record(tmp_path / "x", CohortWarnings)
