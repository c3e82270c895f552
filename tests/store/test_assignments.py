import numpy as np
import pyarrow as pa

from misty._store import parquet
from misty._store.assignments import Admission, Assignments, AssignmentsRecord


def test_one_sample_is_found_wherever_the_row_groups_end(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "_ROW_GROUP", 4)
    sizes = {"a": 4, "b": 1, "c": 10, "d": 0, "e": 1, "f": 3}
    sample = np.repeat(np.arange(len(sizes), dtype=np.int32), list(sizes.values()))
    columns = {name: np.arange(len(sample)) for name in ("micro", "population", "events")}
    columns["sample"] = pa.DictionaryArray.from_arrays(sample, list(sizes))
    admitted = Admission(batch="", order=[0], failed=None, warnings=[])
    path = tmp_path / "assignments.parquet"
    parquet.write_parquet(path, columns, AssignmentsRecord([], {}, dict.fromkeys(sizes, admitted)))
    for number, name in enumerate(sizes):
        rows = Assignments(path, only=[name]).of(name).micro
        np.testing.assert_array_equal(rows, np.flatnonzero(sample == number))
