"""Each test meets a message about a damaged or odd file, mends it as advised, and reads it."""

import errno
import gzip
import io
import os
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import misty
from misty._io.fcs import unpack
from misty._io.plates.read import read_wells
from misty._io.read import read_events
from misty._io.study.cell_types import read_cell_type_table
from misty._io.study.matrices import read_spillover
from misty._io.study.panel import read_panels
from misty._io.study.sheet import read_samples
from misty._io.tabular import workbook
from misty._records.parts import FilePart
from misty._records.preparation import PanelRow
from tests.advice import advises, quietly
from tests.io.odd_files import FLOATS, VALUES, build
from tests.stored import read_panel

FCS = build()
EVENTS = "A,B\n" + "".join(f"{a},{b}\n" for a, b in VALUES)
OLD_EXCEL = b"\xd0\xcf\x11\xe0" + bytes(100)


def values(path):
    events = quietly(read_events, path)
    assert not events.warnings
    return np.column_stack(events.columns).tolist()


def as_workbook(text):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in text.splitlines():
        book.active.append(line.split(","))
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("damaged", "advice"),
    [
        (b"", "empty. Copy or export it again"),
        (FCS[:-3], "cut short.* Copy or export it again"),
        (b"FCS4.0" + FCS[6:], "Export it as 3.1"),
        (build(MODE="U"), "Export it in list mode"),
        (build(TOT=0), "Export the file again from the cytometer's"),
        (build(BYTEORD="4,3,2,1"), "Do not trust this file: export it again"),
        (build(bytes(7), DATATYPE="I", bits=(10, 10)), "as FCS 3.1 with floating-point values"),
        (build(bytes(13), DATATYPE="I", bits=(10, 10)), "export the file with floating-point"),
    ],
    ids=range(8),
)
def test_a_damaged_fcs_file_is_exported_again(saved, damaged, advice):
    with advises(f"tube.fcs: .*{advice}"):
        misty.read_fcs(saved(damaged))
    assert values(saved(FCS)) == VALUES.tolist()


@pytest.mark.parametrize(("name", "content"), [("a.fcs", FCS), ("a.csv", EVENTS.encode())])
def test_an_archive_of_events_is_unpacked(saved, name, content):
    path = saved(gzip.compress(content), name)
    with advises("Unpack it"):
        read_events(path)
    assert values(saved(gzip.decompress(path.read_bytes()), name)) == VALUES.tolist()


def test_a_file_that_is_still_being_written_is_read_when_it_is_complete():
    fields = [unpack.Field("F", 4)] * 2
    with pytest.raises(unpack.FcsError, match="Run again when it is complete"):
        unpack.unpack(io.BytesIO(FLOATS[:-8]), 5, fields, [1, 2, 3, 4], False)
    columns = unpack.unpack(io.BytesIO(FLOATS), 5, fields, [1, 2, 3, 4], False)
    assert np.column_stack(columns).tolist() == VALUES.tolist()


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("tub.fcs", "no such file. Check the path"),
        ("tube.fcs/1", "no such file. Check the path"),
        ("x" * 300, "too long for a file. Check the path"),
        ("loop", "leads back to itself. Check the path"),
        ("notes.txt", "not an FCS file.* Check the path"),
        (".", "Give the file's path"),
    ],
    ids=range(6),
)
def test_a_wrong_path_is_corrected(saved, tmp_path, name, advice):
    right, _ = saved(FCS), saved("Stained on Monday.", "notes.txt")
    (tmp_path / "loop").symlink_to("loop")
    with advises(advice):
        misty.read_fcs(tmp_path / name)
    assert values(right) == VALUES.tolist()


@pytest.mark.parametrize("code", [errno.EACCES, errno.EPERM])
def test_a_file_is_read_once_its_permissions_allow(saved, monkeypatch, code):
    def open_as_a_user(path, *mode):  # The tests may run as root, who can read anything.
        if not path.stat().st_mode & 0o400:
            raise OSError(code, os.strerror(code))
        return really_open(path, *mode)

    path, really_open = saved(FCS), Path.open
    monkeypatch.setattr(Path, "open", open_as_a_user)
    path.chmod(0)
    with advises("Change its permissions"):
        misty.read_fcs(path)
    path.chmod(0o600)
    assert values(path) == VALUES.tolist()


def test_a_data_set_is_counted_from_one(saved):
    with advises("Give a whole number, counting from 1"):
        misty.read_fcs(saved(FCS), dataset=0)
    assert quietly(misty.read_fcs, saved(FCS), dataset=1).events.values.tolist() == VALUES.tolist()


COMMAS = EVENTS.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    ("faulty", "advice", "mended"),
    [
        ("A,B\nhigh,low\n", "a column for each channel and a row for each event", EVENTS),
        (EVENTS.removeprefix("A,B\n"), "Add a row of channel names", EVENTS),
        (COMMAS.replace(";", ","), "separate them with semicolons", COMMAS),
        ("A,,B\n" + EVENTS[4:].replace(",", ",7,"), "Name it, or delete it", EVENTS),
        (EVENTS + "3\n", "line 7 .* Mend or delete the line", EVENTS),
        (EVENTS.replace("60.0", "6O"), "line 4: B '6O' is not a number. Correct it", EVENTS),
        (
            "A\tB\n1,500\t2\n3\t4.000\n",
            "commas between columns, decimal points and no thousands marks",
            EVENTS,
        ),
        (EVENTS.replace("60.0", "60.0,,"), "rows differ in length. Export it again", EVENTS),
        (as_workbook(EVENTS), "or save the events as CSV", EVENTS),
    ],
    ids=range(9),
)
def test_a_table_of_events_is_mended(saved, faulty, advice, mended):
    with advises(f"a.csv: .*{advice}"):
        read_events(saved(faulty, "a.csv"))
    assert values(saved(mended, "a.csv")) == VALUES.tolist()


@pytest.mark.parametrize(
    ("spoil", "advice"),
    [
        (lambda table: table.to_parquet()[:-9], "Copy or export it again"),
        (lambda table: table.astype(str).to_parquet(), "Give each channel a column"),
    ],
)
def test_a_parquet_file_is_written_again(saved, spoil, advice):
    table = pd.DataFrame(VALUES, columns=["A", "B"])
    with advises(advice):
        read_events(saved(spoil(table), "a.parquet"))
    assert values(saved(table.to_parquet(), "a.parquet")) == VALUES.tolist()


PANEL = "channel,marker,use,cofactor,width\nFL1,IFNγ,yes,5,\nFL2,CD4,no,,0.5\n"
ROWS = [PanelRow("FL1", "IFNγ", True, cofactor=5), PanelRow("FL2", "CD4", False, width=0.5)]


@pytest.mark.parametrize(
    ("faulty", "advice"),
    [
        ("", "empty. Save or export it again"),
        (PANEL.partition("\n")[0], "Add a row for each"),
        (PANEL.replace("channel", "tube"), "column 'channel' .* Add or rename it"),
        (PANEL.replace("width", "marker"), "two columns are named 'marker'. Rename one"),
        (PANEL.replace("cofactor", "cofacter"), "Did you mean 'cofactor'"),
        (PANEL.replace("CD4", '"CD4'), "line 3: a quotation mark is never closed. Close it"),
        (PANEL.replace("CD4", '"CD4' + "x" * 140_000), "Save it again as CSV"),
        (PANEL.replace("5,", "inf,"), "line 2: .* Give a number"),
        (PANEL.replace("5,", "0,"), "line 2: .* must be above 0"),
        (PANEL.replace("0.5", "-100"), "line 3: .* Give it in decades, such as 0.5"),
        (PANEL.replace("yes", "cluster"), "line 2: .* Write yes or no"),
        (PANEL + ",CD8\n", "line 4: .* or delete the row"),
        (PANEL + "FL1,CD8\n", "line 4: .* Keep one row"),
        (PANEL + "1,2\n" * 3_000_000, "Check that the path names the right table"),
        (OLD_EXCEL, "Save it as .xlsx or CSV"),
        (as_workbook(PANEL)[:-40], "Save it again as .xlsx or CSV"),
        (b"\x89PNG\0\0\xff", "not a text file. Save it as CSV"),
        (b"\xef\xbb\xbf" + PANEL.encode("cp1253"), "Save it again as UTF-8"),
        (PANEL.replace("CD4", "μάρτυρας").encode("cp1253"), "Save it as UTF-8"),
        (PANEL.encode("cp1253"), "If 'IFNã' is misspelt, save the file as UTF-8"),
    ],
    ids=range(20),
)
def test_a_panel_is_mended(saved, faulty, advice):
    with advises(f"panel.csv: .*{advice}"):
        read_panel(saved(faulty, "panel.csv"))
    assert quietly(read_panel, saved(PANEL, "panel.csv")) == ROWS
    if "xlsx" in advice:
        assert quietly(read_panel, saved(as_workbook(PANEL), "panel.xlsx")) == ROWS


def test_a_workbook_that_is_too_large_is_saved_as_csv(saved, monkeypatch):
    path = saved(as_workbook(PANEL), "panel.xlsx")
    with advises("limit is 9 cells. Save the table as CSV"):
        workbook.read_workbook(path.read_bytes(), path, 9)
    size = sum(member.file_size for member in zipfile.ZipFile(path).infolist())
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", size - 1)
    with advises("Save the one table as CSV"):
        read_panel(path)
    assert quietly(read_panel, saved(PANEL, "panel.csv")) == ROWS


@pytest.mark.parametrize(
    ("cells", "advice"),
    [
        (("lineage", "state"), "Write 'type' for the markers"),
        (("type", "x"), "type, state or none"),
    ],
)
def test_the_classes_of_markers_are_spelled_as_asked(saved, cells, advice):
    text = "channel,marker_class\nFL1,{}\nFL2,{}\n"
    with advises(advice):
        read_panel(saved(text.format(*cells), "panel.csv"))
    rows = quietly(read_panel, saved(text.format("type", "state"), "panel.csv"))
    assert [row.use for row in rows] == [True, False]


def test_every_row_gets_its_panel(saved):
    text = "channel,study_panel\nFL1,T\nFL2,{}\n"
    with advises("Fill it in for all"):
        read_panels(saved(text.format(""), "panel.csv"))
    panels = quietly(read_panels, saved(text.format("B"), "panel.csv"))
    assert panels == {"T": [PanelRow("FL1")], "B": [PanelRow("FL2")]}


SHEET = 'file,role,file_part,note\na.fcs,sample,dataset 2,"thawed, washed"\n'


@pytest.mark.parametrize(
    ("faulty", "advice"),
    [
        ("file,role\n", "Add a row for each file"),
        (SHEET.replace("a.fcs", ""), "line 2: .* Give its path"),
        (SHEET + ",,,spare\n", "line 3: .* or delete the row"),
        (SHEET.replace("dataset 2", "second"), "Write `dataset 2`"),
        (SHEET.replace("sample", "smaple"), "Did you mean 'sample'"),
        (SHEET.replace('"', ""), "quote any cell that holds ','"),
        (SHEET.replace(",note", ""), "Name every column"),
    ],
)
def test_a_sheet_is_mended(saved, faulty, advice):
    with advises(f"sheet.csv: .*{advice}"):
        read_samples(saved(faulty, "sheet.csv"))
    (sample,) = quietly(read_samples, saved(SHEET, "sheet.csv"))
    assert (sample.file.name, sample.role, sample.part) == ("a.fcs", "sample", FilePart(dataset=2))
    assert sample.columns == {"note": "thawed, washed"}


@pytest.mark.parametrize(
    ("files", "advice"),
    [
        ({"a.fcs": FCS, "day2/b.fcs": FCS}, "To include them, list them in a sample sheet"),
        ({"a.fcs": FCS, "b.csv": EVENTS}, "To analyse such a table, list it in a sample sheet"),
        ({"a.dat": FCS, "b.txt": EVENTS}, "or list the files in a sample sheet"),
    ],
)
def test_files_that_a_folder_leaves_out_are_listed_in_a_sheet(saved, tmp_path, files, advice):
    for name, content in files.items():
        saved(content, f"data/{name}")
    with advises(advice):
        read_samples(tmp_path / "data")
    sheet = saved("file\n" + "".join(f"data/{name}\n" for name in files), "sheet.csv")
    found = {sample.name: values(sample.file) for sample in quietly(read_samples, sheet)}
    assert found == dict.fromkeys("ab", VALUES.tolist())


def test_each_cell_type_gets_a_name_of_its_own(saved):
    text = "name,markers\nT,CD3+\n{},CD19+\n"
    with advises("line 3: .* Give it one"):
        read_cell_type_table(saved(text.format("T"), "types.csv"))
    types = read_cell_type_table(saved(text.format("B"), "types.csv"))
    assert {name: entry.markers for name, entry in types.items()} == {"T": "CD3+", "B": "CD19+"}


MATRIX = "A,B\n1,0.25\n0.5,1\n"
PAIRS = "Fluorochrome,- % Fluorochrome,Spectral Overlap\nB,A,25\nA,B,50\n"
KEYWORD = "2,A,B,1,0.25,0.5,1\n"
XML = (
    '<m><spilloverMatrix><spillover parameter="A"><coefficient parameter="A" value="1"/>'
    '<coefficient parameter="B" value="0.25"/></spillover><spillover parameter="B">'
    '<coefficient parameter="A" value="0.5"/><coefficient parameter="B" value="1"/></spillover>'
    "</spilloverMatrix></m>"
)


@pytest.mark.parametrize(
    ("faulty", "advice", "mended"),
    [
        ("A,B\n", "It needs a row of channel names, then a row of numbers", MATRIX),
        (MATRIX.removeprefix("A,B\n"), "Add the names", MATRIX),
        (MATRIX + "1.5,1.25\n", "and delete other rows", MATRIX),
        (MATRIX.replace("0.25", "inf"), "finite numbers", MATRIX),
        (MATRIX.replace("B", "A"), "Rename or delete one", MATRIX),
        ("A,B\n1.1429,-0.2857\n-0.5714,1.1429\n", "not its inverse", MATRIX),
        ("A,B\n1,1\n1,1\n", "Calculate it again", MATRIX),
        (PAIRS.replace(",50", ""), "line 3 needs two fluorochromes and an overlap", PAIRS),
        (KEYWORD[:-3], "incomplete. Export it again", KEYWORD),
        (KEYWORD.replace("A,B,", ""), "Add their names after its size", KEYWORD),
        (XML.replace("</m>", XML[3:]), "Export just one", XML),
        (XML.replace('"B">', '"AF">'), "not square", XML),
        (XML[:-9], "Export the matrix again", XML),
    ],
    ids=range(13),
)
def test_a_matrix_is_mended(saved, faulty, advice, mended):
    with advises(f"spill.txt: .*{advice}"):
        read_spillover(saved(faulty, "spill.txt"))
    matrix = quietly(read_spillover, saved(mended, "spill.txt"))
    assert (matrix.channels, matrix.values) == (["A", "B"], [[1, 0.25], [0.5, 1]])


WELLS = 'plate,sample,x,y,control\nP,"a, b",1,2,no\nP,water,3,4,yes\n'


@pytest.mark.parametrize(
    ("faulty", "named", "advice"),
    [
        ("", {}, "Save or export it again"),
        (WELLS.partition("\n")[0], {}, "Export the results again"),
        (WELLS, {"x": "y"}, "Name two with --x and --y"),
        (WELLS, {"plate": "plates"}, "Did you mean 'plate'"),
        (WELLS.replace("control", "x"), {}, "Rename one"),
        (WELLS.replace('"', ""), {}, "quote any cell that holds ','"),
        (WELLS.replace("P,water", ",water"), {}, "line 3.* Give every well its plate"),
        (WELLS.replace("yes", "maybe"), {}, "line 3.* neither true nor false. Write one"),
    ],
    ids=range(8),
)
def test_a_table_of_wells_is_mended(saved, faulty, named, advice):
    with advises(f"wells.csv: .*{advice}"):
        read_wells([saved(faulty, "wells.csv")], named)
    wells = quietly(read_wells, [saved(WELLS, "wells.csv")], {role: role for role in named})
    assert wells[["plate", "sample", "x", "y", "control"]].values.tolist() == [
        ["P", "a, b", 1, 2, False],
        ["P", "water", 3, 4, True],
    ]


def test_signals_under_other_headings_are_named(saved):
    path = saved(WELLS.replace("x,y", "green,red"), "wells.csv")
    with advises("'green', 'red'.* Name the two signals' columns with --x and --y"):
        read_wells([path], {})
    wells = quietly(read_wells, [path], {"x": "green", "y": "red"})
    assert wells[["x", "y"]].values.tolist() == [[1, 2], [3, 4]]
