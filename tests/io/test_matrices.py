import numpy as np
import pytest

import misty
from misty._io.study.matrices import read_spillover

# PE sees a fifth of FITC's light, and FITC a hundredth of PE's.
EXPECTED = [[1, 0.2], [0.01, 1]]

FLOWJO_XML = """<?xml version="1.0" encoding="UTF-8"?>
<gating:gatingML><transforms:spilloverMatrix prefix="Comp-">
  <transforms:spillover data-type:parameter="FITC-A">
    <transforms:coefficient data-type:parameter="PE-A" transforms:value="0.2"/>
    <transforms:coefficient data-type:parameter="FITC-A" transforms:value="1"/>
  </transforms:spillover>
  <transforms:spillover data-type:parameter="PE-A">
    <transforms:coefficient data-type:parameter="FITC-A" transforms:value="1e-2"/>
    <transforms:coefficient data-type:parameter="PE-A" transforms:value="1.0"/>
  </transforms:spillover>
</transforms:spilloverMatrix></gating:gatingML>"""
FORMS = {
    "FlowJo CSV": ",FITC-A :: CD3,PE-A :: CD4\nFITC-A :: CD3,1,0.2\nPE-A :: CD4,0.01,1\n",
    "FlowJo mtx": FLOWJO_XML,
    "FlowJo 9": "Matrix\n<\t>\nFITC-A\tPE-A\n1\t0.2\n0.01\t1\n",
    "Diva": "Fluorochrome,- % Fluorochrome,Spectral Overlap\nPE-A,FITC-A,20\nFITC-A,PE-A,1.00\n",
    "R, numbered rows": '"","FITC-A","PE-A"\n"1",1,0.2\n"2",0.01,1\n',
    "R, write.table": '"FITC-A" "PE-A"\n"FITC-A" 1 0.2\n"PE-A" 0.01 1\n',
    "no row names": "FITC-A,PE-A\n1,0.2\n0.01,1\n",
    "percent": "FITC-A,PE-A\n100,20\n1,100\n",
    "percent signs": "from,FITC-A,PE-A\nFITC,100%,20%\nPE,1%,100%\n",
    "rows in another order": ",FITC-A,PE-A\nPE-A,0.01,1\nFITC-A,1,0.2\n",
    "rows named by marker": ",FITC-A,PE-A\nCD4,0.01,1\nCD3,1,0.2\n",
    "keyword": "2,FITC-A,PE-A,1,0.2,0.01,1",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_programs_matrix_has_a_row_of_fractions_for_each_source(saved, form):
    matrix = read_spillover(saved(FORMS[form], "matrix.txt"))
    assert (matrix.file, matrix.channels) == ("matrix.txt", ["FITC-A", "PE-A"])
    np.testing.assert_allclose(matrix.values, EXPECTED)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("A,B\n1,1\n1,1\n", "singular"),
        ("A,B\n1.02,-0.2\n-0.1,1.02\n", "not its inverse"),
        ("A,B,C\n1,0,0\n0,1,0\n", "must be square"),
        ("A,B,C\n1,0,0\n0,1,\n0,0,1\n", "line 3"),
        ("A,A\n1,0\n0,1\n", "twice"),
        ("1,0.2\n0.1,1\n", "does not name every column"),
        ("channel,marker\nA,CD3\n", "no spillover matrix"),
        (FLOWJO_XML[:-30], "damaged XML"),
    ],
)
def test_an_unusable_matrix_is_refused(saved, text, said):
    with pytest.raises(misty.InputError, match=f"matrix.csv: .*{said}"):
        read_spillover(saved(text, "matrix.csv"))
