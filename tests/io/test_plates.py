import numpy as np
import openpyxl
import pytest

from misty import InputError, InputWarning
from misty._io.plates.read import read_wells

LGC = """\
KBiosciences genotyping report,,,,
Statistics,,,,
SNP,Plate,Y,Het,X
rs1,M1,1,1,0
SNPs,,,,
SNPID,SNPNum,AlleleY,AlleleX,
rs1,7,T,-,
Data,,,,
DaughterPlate,MasterPlate,MasterWell,Call,X,Y,SNPID,SubjectID
D1,M1,A01,T:-,1.5,0.9,rs1,007
D1,M1,B01,T:T,0.5,1.4,rs1,008
D1,M2,A01,NTC,0.5,0.3,rs1,water
D1,M2,B01,?,0.6,0.3,rs1,009
"""
QUANTSTUDIO = """\
* Experiment Type = Genotyping

[Sample Setup]
Well|SNP Assay Name|Allele1 Name|Allele2 Name
1|rs2|A|G

[Results]
Well|Well Position|Omit|Sample Name|SNP Assay Name|Task|Allele1 Delta Rn|Allele2 Delta Rn|Call
1|A1|false|water|rs2|NTC|0.016|0.029|Negative Control (NC)
2|A2|false|s1|rs2|UNKNOWN|1,204.5|1.7|Homozygous A/A
3|A3|true|s2|rs2|UNKNOWN|Undetermined|2|Undetermined
4|A4|false

[Melt Curve]
Well|Temperature
1|60
""".replace("|", "\t")


def read(folder, content, name="run.csv", **named):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_wells([folder / name], named).to_dict("list")


def test_an_lgc_export_is_read_from_its_data_block(tmp_path):
    wells = read(tmp_path, LGC)
    assert wells["plate"] == ["M1", "M1", "M2", "M2"]
    assert wells["sample"] == ["007", "008", "water", "009"]
    assert wells["x"] == [1.5, 0.5, 0.5, 0.6]
    assert wells["control"] == [False, False, True, False]
    assert wells["vendor_call"] == ["XY", "YY", "none", "uncalled"]
    assert (wells["allele_x"][0], wells["allele_y"][0]) == ("-", "T")


def test_a_quantstudio_export_is_read_from_its_results_block(tmp_path):
    wells = read(tmp_path, QUANTSTUDIO, "run.txt")
    assert (wells["plate"], wells["well"]) == (["run"] * 3, ["A1", "A2", "A3"])
    assert wells["x"] == pytest.approx([0.016, 1204.5, np.nan], nan_ok=True)
    assert (wells["control"], wells["omitted"]) == ([True, False, False], [False, False, True])
    assert wells["vendor_call"] == ["none", "XX", "uncalled"]
    assert (wells["allele_x"][0], wells["allele_y"][0]) == ("A", "G")


@pytest.mark.parametrize("header", ["Ch1 Amplitude,Ch2 Amplitude", "Ch1.Amplitude,Ch2.Amplitude"])
def test_a_quantasoft_export_is_read_with_its_clusters(tmp_path, header):
    wells = read(tmp_path, f"{header},Cluster\n900,10,2\n10,800,4.0\n")
    assert (wells["x"], wells["y"], wells["vendor_call"]) == ([900, 10], [10, 800], ["XX", "YY"])


@pytest.mark.filterwarnings("ignore::misty.InputWarning")
@pytest.mark.parametrize(
    "content",
    [
        "x,y,control\n1.5,1200,true\n-2,3,false\n",
        "\ufeff Control ;Y;X\r\nWAHR;1.200,0;1,5\r\n;;\r\nFALSCH;3;-2\r\n",
        "x\ty\tcontrol\n1.5\t1200\t1\n-2\t3\t\n".encode("utf-16"),
        "Run of 3 May\n\nx,y,control\n1.5,1200,yes\nx,y,control\n-2,3,no\n# checked\n",
        '"x","y","control"\n"1",1.5,1200,TRUE\n"2",-2,3,FALSE\n',
        "sample,x,y\n,RFU,RFU\nNTC 1,1.5,1.2e3\ns1,−2,3\nTotal,-0.5,1203\n",
    ],
    ids=["plain", "German Excel", "UTF-16", "title and remarks", "R", "units and total"],
)
def test_tables_as_people_save_them_give_the_same_wells(tmp_path, content):
    wells = read(tmp_path, content)
    assert (wells["x"], wells["y"], wells["control"]) == ([1.5, -2], [1200, 3], [True, False])


def test_each_worksheet_with_wells_is_a_plate(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for x in (1, 2):
        sheet = book.create_sheet()
        sheet.append(["x", "y", "control"])
        sheet.append([x, 0.5, x == 1])
    book.save(tmp_path / "run.xlsx")
    wells = read_wells([tmp_path / "run.xlsx"], {}).to_dict("list")
    assert wells["plate"] == ["run table 1", "run table 2"]
    assert (wells["x"], wells["control"]) == ([1, 2], [True, False])


def test_options_name_the_columns(tmp_path):
    named = {"x": "fam", "y": "HEX", "plate": "Run", "control": "Type"}
    wells = read(tmp_path, "Run,HEX,FAM,x,Type\nR1,1,2,3,NTC\nR1,4,5,6,Unknown\n", **named)
    assert (wells["x"], wells["y"]) == ([2, 5], [1, 4])
    assert (wells["plate"], wells["control"]) == (["R1", "R1"], [True, False])


def test_plates_of_one_name_in_two_files_stay_apart(tmp_path):
    for name in ("monday", "friday"):
        (tmp_path / f"{name}.csv").write_text("plate,x,y\n1,2,3\n")
    with pytest.warns(InputWarning, match="called on its own"):
        wells = read_wells([tmp_path / "monday.csv", tmp_path / "friday.csv"], {})
    assert wells.plate.tolist() == ["1 (monday)", "1 (friday)"]


@pytest.mark.parametrize(
    ("content", "named", "cause"),
    [
        ("", {}, "the file is empty"),
        ("x,y\n", {}, "no wells"),
        ("FAM,HEX\n1,2\n", {}, "has 'FAM', 'HEX'.*--x and --y"),
        ("x,y,Position\n1,2,A1\n", {"well": "Positon"}, "Did you mean 'Position'"),
        ("x,y\n1,2\n", {"x": "y"}, "the same column"),
        ("x,y,X\n1,2,3\n", {}, "two columns are named"),
        ("x,y\n1,2\n3,high\n", {}, "line 3, column 'y': 'high' is not a number"),
        ("x,y\n1,2\n3,4\n1,5,2,5\n", {}, "line 4 has 4 cells"),
        ("x,y,control\n1,2,positive\n", {}, "line 2, .*neither true nor false"),
        ("plate,x,y\nP1,1,2\n,3,4\n", {}, "line 3, column 'plate': empty"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, content, named, cause):
    with pytest.raises(InputError, match=f"run.csv: .*{cause}"):
        read(tmp_path, content, **named)
