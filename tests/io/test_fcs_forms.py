"""Packed integers, LMD files, spillover keywords, and keywords that are carried to FCS 3.1."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import misty
from misty._io.fcs.spillover import UnusableMatrixError, parse_spillover, unstained_centres
from misty._io.fcs.standard import valid_keywords
from tests.io.odd_files import build, integers


def pack(values, bits, low_first, padded):
    rows = []
    for event in values:
        words = [f"{value:0{width}b}" for value, width in zip(event, bits, strict=True)]
        row = "".join(word[::-1] if low_first else word for word in words)
        rows.append(row + "0" * (-len(row) % 8 if padded else 0))
    digits = np.array(list("".join(rows)), np.uint8)
    return np.packbits(digits, bitorder="little" if low_first else "big").tobytes()


@pytest.mark.parametrize("bits", [(9, 9, 9), (10, 10), (10, 12, 7)])
@pytest.mark.parametrize("order", ["1,2", "2,1"])
@pytest.mark.parametrize("low_first", [True, False])
@pytest.mark.parametrize("padded", [True, False])
@pytest.mark.filterwarnings("error")
def test_packed_integers_are_read(tmp_path, bits, order, low_first, padded):
    tops = 2 ** np.array(bits)
    values = (np.random.default_rng(0).normal(0.4, 0.05, (501, len(bits))) * tops).astype(int)
    ranges = {f"P{n}R": top for n, top in enumerate(tops, 1)}
    data = pack(values, bits, low_first, padded)
    path = tmp_path / "packed.fcs"
    path.write_bytes(build(data, bits=bits, DATATYPE="I", BYTEORD=order, TOT=501, **ranges))
    np.testing.assert_array_equal(misty.read_fcs(path).events, values)


@pytest.mark.parametrize(
    ("order", "data"),
    [
        # 1111111111 0000000001 1000000000 0101010101
        ("2,1", bytes([0b11111111, 0b11000000, 0b00011000, 0b00000001, 0b01010101])),
        ("1,2", (1023 + (1 << 10) + (512 << 20) + (341 << 30)).to_bytes(5, "little")),
    ],
)
def test_too_few_packed_integers_to_judge_follow_the_byte_order_aloud(saved, order, data):
    file = build(data, bits=(10, 10), DATATYPE="I", BYTEORD=order, TOT=2)
    with pytest.warns(misty.InputWarning, match="BYTEORD was followed"):
        assert misty.read_fcs(saved(file)).events.values.tolist() == [[1023, 1], [512, 341]]


def test_the_second_data_set_of_an_lmd_file_has_the_markers_and_matrix_of_the_first(tmp_path):
    def first(step):
        names = {"P1N": "FL2 Log", "P1S": "CD8-PE", "P2N": "FL1 Log", "P2S": "CD45-FITC"}
        return integers([[1, 2]] * 3, NEXTDATA=f"{step:08}", DFC1TO2="21.5", DFC2TO1="1.5", **names)

    path = tmp_path / "tube.lmd"
    path.write_bytes(first(len(first(0))) + integers([[5, 6, 7]] * 3, "<u4"))
    second = misty.read_fcs(path, dataset=2)
    assert list(second.channels["marker"]) == ["CD45-FITC", "CD8-PE", ""]
    names, values = parse_spillover(second.meta["$SPILLOVER"])
    assert names == ["FL1", "FL2", "FL3"]
    np.testing.assert_allclose(values, [[1, 0.215, 0], [0.015, 1, 0], [0, 0, 1]])
    assert "$SPILLOVER" not in misty.read_fcs(path, dataset=1).meta  # Compensated already.


@pytest.mark.parametrize(
    "numbers", ["1,000,0,125,0,030,1,000", "1,0,125,0,03,1", "100,0,12,5,3,0,100,0"]
)
def test_decimal_commas_in_a_matrix_are_recovered(numbers):
    names, values = parse_spillover(f"2,A,B,{numbers}")
    assert names == ["A", "B"]
    np.testing.assert_allclose(values, [[1, 0.125], [0.03, 1]])


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.sampled_from([0, 0, 0.1, 0.2, 0.013, 0.25, 1.5, -0.02]), min_size=9, max_size=9))
def test_decimal_commas_are_read_right_or_refused(entries):
    matrix = np.reshape(entries, (3, 3)).astype(float)
    np.fill_diagonal(matrix, 1)
    text = "3,A,B,C," + ",".join(f"{value:g}" for value in matrix.ravel()).replace(".", ",")
    try:
        np.testing.assert_array_equal(parse_spillover(text)[1], matrix)
    except UnusableMatrixError as refusal:
        assert "more than one reading" in str(refusal)


def test_decimal_commas_with_two_readings_are_refused():
    with pytest.raises(UnusableMatrixError, match="more than one reading"):
        parse_spillover("2,A,B,1,0,1,5,1")  # 0.1 and 5, or 0 and 1.5


def test_unstained_centres_are_read_by_name():
    assert unstained_centres({"$UNSTAINEDCENTERS": "2,B,A,12.5,300"}) == {"B": 12.5, "A": 300}
    with pytest.raises(UnusableMatrixError, match="UNSTAINEDCENTERS"):
        unstained_centres({"$UNSTAINEDCENTERS": "2,B,A,12.5"})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"$DATE": "24-Jun-03"}, {"$DATE": "24-JUN-2003"}),
        ({"$DATE": "3-Feb-98"}, {"$DATE": "03-FEB-1998"}),
        ({"$DATE": "2014-Sep-26"}, {"$DATE": "26-SEP-2014"}),
        ({"$DATE": "2020-01-31"}, {"$DATE": "31-JAN-2020"}),
        ({"$DATE": "03/04/05"}, {"ORIGINAL_DATE": "03/04/05"}),
        ({"$BTIM": "9:05:01:30"}, {"$BTIM": "09:05:01.50"}),
        ({"$DFC1TO2": "1", "TUBE": "a"}, {"ORIGINAL_DFC1TO2": "1", "TUBE": "a"}),
        ({"$SPILL": "2,1,2,100,20,0,100"}, {"$SPILLOVER": "2,A,B,1,0.2,0,1"}),
        ({"$SPILLOVER": "1,C,1"}, {"ORIGINAL_SPILLOVER": "1,C,1"}),
    ],
)
def test_keywords_are_respelled_for_fcs_3_1(old, new):
    assert valid_keywords(old, ["A", "B"]) == new


def test_a_time_channel_has_a_timestep():
    assert valid_keywords({}, ["A", "Time"]) == {"$TIMESTEP": "1"}
    assert valid_keywords({"$TIMESTEP": "0,01"}, ["A", "Time"]) == {"$TIMESTEP": "0.01"}
