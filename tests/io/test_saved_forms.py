"""Sheets, panels, matrices and event tables give one result however they were saved."""

import datetime
import re
import warnings

import openpyxl
import pytest

import misty
from misty._io.read import read_events
from misty._io.study.matrices import read_spillover
from misty._io.study.sheet import read_samples
from misty._io.tabular.numerals import decimal_mark, parse_number
from misty._io.tabular.text import read_text
from misty._records.preparation import PanelRow
from tests.stored import read_panel

SHEET = "sample,file,dose\n007,a_fcs,0.5\nNA,b_fcs,12.25\nZoë,c_fcs,3\n"
PANEL = "channel,marker,use,cofactor\nFITC-A,CD3é,yes,150.5\nPE-A,,no,\n"
MATRIX = ",FITC-A,PE-A\nFITC-A,1,0.25\nPE-A,-0.125,1\n"
EVENTS = "FSC-A,CD3\n12000.5,-30.25\n7,0.125\n"

KINDS = {
    "sheet": (
        SHEET,
        lambda path: [(s.name, s.file.name, *s.columns.values()) for s in read_samples(path)],
        [("007", "a_fcs", "0.5"), ("NA", "b_fcs", "12.25"), ("Zoë", "c_fcs", "3")],
    ),
    "panel": (
        PANEL,
        read_panel,
        [
            PanelRow("FITC-A", "CD3é", True, cofactor=150.5),
            PanelRow("PE-A", "", False),
        ],
    ),
    "matrix": (MATRIX, lambda path: read_spillover(path).values, [[1, 0.25], [-0.125, 1]]),
    "events": (
        EVENTS,
        lambda path: {k.upper(): v.tolist() for k, v in read_events(path).by_name().items()},
        {"FSC-A": [12000.5, 7], "CD3": [-30.25, 0.125]},
    ),
}
FORMS = {
    "plain": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac lines": lambda text: text.replace("\n", "\r"),
    "loose accents": lambda text: text.replace("é", "e\u0301").replace("ë", "e\u0308"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "separator hint": lambda text: "sep=|\n" + text.replace(",", "|"),
    "spaces": lambda text: text.replace(",", " , ").replace("\n", "\xa0\n"),
    "quotes": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n  \n"),
    "empty last column": lambda text: text.replace("\n", ",\n"),
    "title": lambda text: "Study 12, day 3\n# exported by hand\n\n" + text,
    "capitals": lambda text: re.sub(r"^.*", lambda header: header[0].upper(), text),
    "reversed": lambda text: "".join(",".join(r.split(",")[::-1]) + "\n" for r in text.split()),
    "typographic minus": lambda text: text.replace(",-", ",−"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_table_means_the_same_however_it_is_saved(saved, kind, form):
    warnings.simplefilter("ignore" if form == "Windows" else "error")
    text, read, expected = KINDS[kind]
    if (kind, form) == ("matrix", "reversed"):
        expected = [[1, -0.125], [0.25, 1]]
    assert read(saved(FORMS[form](text), "table.csv")) == expected


def test_a_workbook_is_read_as_it_looks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet()
    for row in (
        [None, "Mice"],
        [None, "Sample ID", "File name", "group", "day", "dose"],
        [None, 7, "a.fcs", "WT", datetime.datetime(2024, 3, 1), 0.1 + 0.2],
        [None, "=b", "b.fcs", None, None, 2.0, None, "a note"],
    ):
        sheet.append(row)
    sheet["B3"].number_format = "000"
    sheet.merge_cells("D3:D4")
    book.save(tmp_path / "sheet.xlsx")
    assert {sample.name: sample.columns for sample in read_samples(tmp_path / "sheet.xlsx")} == {
        "007": {"group": "WT", "day": "2024-03-01", "dose": "0.3"},
        "=b": {"group": "WT", "day": "", "dose": "2"},
    }


def test_a_western_code_page_is_assumed_aloud_and_any_other_is_refused(saved):
    with pytest.warns(misty.InputWarning, match="Windows-1252.*'Müller'"):
        assert read_text(saved("a\nMüller".encode("cp1252"))) == "a\nMüller"
    for text, page in [("мышь", "cp1251"), ("細胞", "cp932"), ("Łódź", "cp1250")]:
        with pytest.raises(misty.InputError, match=r"line 2.*UTF-8"):
            read_text(saved(f"a\n{text}".encode(page)))


@pytest.mark.parametrize(
    ("cells", "separator", "first"),
    [
        (["1,234", "0,5"], "\t", 1.234),
        (["1,234", "0.5"], ";", 1234),
        (["1,234"], ";", 1.234),
        (["1.234"], ",", 1.234),
        (["1.234", "2.345,5"], ";", 1234),
        (["1 234,5"], ";", 1234.5),
        (["1,5e3"], ";", 1500),
    ],
)
def test_other_numbers_settle_what_a_comma_means(cells, separator, first):
    assert parse_number(cells[0], decimal_mark(cells, separator)) == first


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("channel;cofactor\nA;6.000\n", "line 2: cofactor '6.000' could be 6 or 6000"),
        ('channel,cofactor\nA,"6,000"\n', "could be 6 or 6000"),
        ("channel,width\nA,0,5\n", "line 2 has 3 cells"),
        ("channel,width\nA,wide\n", "'wide' is not a number"),
        ("channel,cofactor\nA,0\n", "above 0"),
        ("channel,use\nA,maybe\n", "yes or no"),
        ("channel,marker\nA,CD3\nA,CD4\n", "line 3: 'A' is on line 2 too"),
        ('channel,marker\nA,"CD3\nB,CD4\n', "line 2: a quotation mark"),
        ("channel,marker,Marker\nA,b,c\n", "two columns"),
        ("colour,marker\nA,CD3\n", "no header names the column 'channel'"),
        ("", "empty"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0", "old or protected"),
    ],
)
def test_an_ambiguous_or_faulty_table_is_refused_with_its_cause(saved, text, said):
    with pytest.raises(misty.InputError, match=f"panel.csv: .*{said}"):
        read_panel(saved(text, "panel.csv"))


def test_a_panel_splits_aliases_and_points_out_a_misspelt_column(saved):
    with pytest.warns(misty.InputWarning, match="'cofacter'.*'cofactor'"):
        (row,) = read_panel(saved("channel,aliases,cofacter\nA,FL1-A; B530|x,5\n", "panel.csv"))
    assert row.aliases == ["FL1-A", "B530", "x"]
