"""Large tables are refused before they are read, and empty cells cost nothing."""

import tracemalloc

import openpyxl
import pytest
from openpyxl.styles import Font

import misty
from misty._io.tabular import tables
from tests.stored import read_panel


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.active.cell(600_000, 8).font = Font(bold=True)
    book.save(path)
    return path


def test_a_formatted_cell_far_below_a_table_takes_no_memory(tmp_path):
    path = workbook(tmp_path / "panel.xlsx", [["channel", "marker"], ["FL1-A", "CD3"]])
    tracemalloc.start()
    (grid,) = tables.read_grids(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [row.cells for row in grid.rows] == [["channel", "marker"], ["FL1-A", "CD3"]]
    assert peak < 20e6


def test_a_worksheet_with_too_many_cells_is_refused(tmp_path):
    path = workbook(tmp_path / "panel.xlsx", [["channel", "marker"]] * 20)
    with pytest.raises(misty.InputError, match=r"panel\.xlsx.*limit is 30 cells"):
        tables.read_grids(path, 30)


def test_a_huge_table_is_no_panel(tmp_path):
    path = tmp_path / "events.csv"
    path.write_text("channel,marker\n" + "1.5,2.5\n" * 1_500_000)
    with pytest.raises(misty.InputError, match=r"events\.csv: it has 12 MB.*10 MB"):
        read_panel(path)
