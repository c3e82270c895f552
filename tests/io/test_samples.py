"""Which files become samples, and under what names."""

import os
import subprocess
import sys

import pytest

import misty
from misty._io.study.sheet import read_samples
from misty._store.parquet import write_parquet

pytestmark = pytest.mark.filterwarnings("error")

EVENTS = "CD3,CD4\n" + "1.5,2\n" * 150
SETTINGS = {
    "samples.csv": "sample,file\na,a.fcs\n",
    "panel.csv": "channel,marker,cofactor,width\nA,CD3,5,1\n",
    "spill.csv": "A,B\n1,0.1\n0.2,1\n",
    "diva.csv": "Fluorochrome,- % Fluorochrome,Spectral Overlap\nA,B,20\nB,A,1\n",
    "plan.xlsx": "",
    "notes.txt": "1,2",
    "._a.fcs": "",
    ".cache/x.fcs": "",
}


def names(path):
    return [sample.name for sample in read_samples(path)]


@pytest.mark.parametrize("files", [["a.fcs", "b.FCS", "c.LMD", "d.csv"], ["a.CSV", "b.tsv"]])
def test_a_folder_gives_its_event_files_and_nothing_else(saved, tmp_path, files):
    for name, text in (SETTINGS | dict.fromkeys(files, EVENTS)).items():
        saved(text, name)
    write_parquet(tmp_path / "atlas.parquet", {"a": [1]})
    assert names(tmp_path) == [name[0] for name in files]


def test_a_table_that_may_not_be_events_is_left_out_aloud(saved, tmp_path):
    saved("", "a.fcs")
    saved("mouse,weight,age\nm1,20.5,8\nm2,21,9\n", "weights.csv")
    with pytest.warns(misty.InputWarning, match=r"weights\.csv"):
        assert names(tmp_path) == ["a"]


def test_subfolders_count_only_if_the_folder_has_no_files_of_its_own(saved, tmp_path):
    for name in ("day1/a.fcs", "day2/plate/b.fcs", "results/cohort/exports/fcs/a.fcs"):
        saved("", name)
    write_parquet(tmp_path / "results/cohort/samples.parquet", {"sample": ["a"]})
    saved("", "empty.csv")
    (tmp_path / "day1/loop").symlink_to(tmp_path)
    with pytest.warns(misty.InputWarning, match=r"empty\.csv"):
        assert names(tmp_path) == ["a", "b"]
    (tmp_path / "empty.csv").unlink()
    saved("", "c.fcs")
    with pytest.warns(misty.InputWarning, match="'day1' are left out"):
        assert names(tmp_path) == ["c"]


def test_one_event_file_is_one_sample(saved):
    assert names(saved(EVENTS, "x.csv")) == names(saved("", "x.fcs")) == ["x"]
    assert names(saved("FCS2.0    ", "old/Data.001").parent) == ["Data.001"]
    assert names(saved("CD3,CD4,file\n" + "1.5,2,a.fcs\n" * 150, "pooled.csv")) == ["pooled"]


def test_a_long_sheet_of_numbers_is_still_a_sheet(saved):
    rows = "".join(f"{number:03},a.fcs,0.5\n" for number in range(300))
    assert len(names(saved(f"sample,file,dose\n{rows}", "sheet.csv"))) == 300


def test_a_file_name_in_another_encoding_gives_a_name_that_is_text(saved, tmp_path):
    saved("", os.fsdecode(b"caf\xe9.fcs"))
    assert names(tmp_path) == ["café"]


def test_names_in_a_sheet_stay_as_typed(saved):
    odd = ["#1", "$(touch x)", "-rf", "../up", "007", "1e3", "=1+1", "NA", 'a "b" {c}']
    rows = "".join('"{}",a.fcs\n'.format(name.replace('"', '""')) for name in odd)
    assert names(saved(f"sample,file\n# a remark\n{rows}", "sheet.csv")) == sorted(odd)


def test_two_samples_of_one_name_are_refused_with_both_paths(saved, tmp_path):
    saved("", "Tube.fcs")
    saved("", "tube.lmd")
    with pytest.raises(misty.InputError, match=r"letter case: .*Tube\.fcs and .*tube\.lmd"):
        read_samples(tmp_path)
    with pytest.raises(misty.InputError, match=r"x/a\.fcs and .*y/a\.fcs"):
        read_samples(saved("file\nx/a.fcs\ny/a.fcs\n", "sheet.csv"))


def test_files_are_found_beside_the_sheet_as_windows_would_find_them(saved, tmp_path):
    files = [saved("", name) for name in ("data/A.fcs", "data/e\u0301.fcs", "data/c.fcs")]
    sheet = saved("sample,file\n1,DATA\\a.FCS\n2,data/é.fcs\n3,data/c\n4,gone.fcs\n", "sheet.csv")
    assert [sample.file for sample in read_samples(sheet)] == [*files, tmp_path / "gone.fcs"]


def test_a_sheet_gives_roles_and_matrices_and_refuses_a_slip_for_sample(saved, tmp_path):
    a, b = read_samples(saved("file,Role,Matrix\na.fcs,,\nb.fcs,Beads,m.csv\n", "sheet.csv"))
    assert (a.role, a.matrix, a.columns) == ("sample", None, {})
    assert (b.role, b.matrix) == ("beads", tmp_path / "m.csv")
    with pytest.raises(misty.InputError, match=r"line 2.*Did you mean 'sample'"):
        read_samples(saved("file,role\na.fcs,sampel\n", "sheet.csv"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("sample,group\na,WT\n", "column 'file'"),
        ("sample,dose,day\na,1,2\nb,3,4\n", "column 'file'"),
        ("sample,file\n", "no sample"),
        ("sample,file\na,\n", "line 2"),
    ],
)
def test_a_sheet_without_files_is_refused(saved, text, said):
    with pytest.raises(misty.InputError, match=said):
        read_samples(saved(text, "sheet.csv"))


def test_an_empty_folder_and_a_wrong_path_are_refused(tmp_path):
    with pytest.raises(misty.InputError, match="no FCS"):
        read_samples(tmp_path)
    with pytest.raises(misty.InputError, match="no such file"):
        read_samples(tmp_path / "absent")


def test_reading_settings_imports_nothing_slow():
    modules = ", ".join(f"misty._io.study.{name}" for name in ("sheet", "panel", "matrices"))
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "pyarrow", "numba", "openpyxl"} & set(loaded)


@pytest.mark.parametrize(("written", "read"), [("4.500", "4500"), ("1.25", "1.25")])
def test_a_point_beside_decimal_commas_is_dropped_only_between_thousands(saved, written, read):
    sheet = saved(f"file;dose;cells\na.fcs;0,5;{written}\nb.fcs;1,5;7\nc.fcs;2,5;8\n", "sheet.csv")
    assert read_samples(sheet)[0].columns == {"dose": "0.5", "cells": read}
