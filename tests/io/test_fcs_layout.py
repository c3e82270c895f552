"""Finding DATA and splitting TEXT, in files that bend the standard."""

import tracemalloc
import warnings

import numpy as np
import pytest

import misty
from misty._io.fcs import datasets
from tests.io.odd_files import (
    FLOATS,
    VALUES,
    build,
    chained,
    data_span,
    edited,
    with_header,
    with_offsets,
    with_text,
)

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = build()
START, END = data_span(CLEAN)
PADDED = with_offsets(CLEAN[:START] + b" " * 8 + FLOATS, START + 8, END + 8)


@pytest.mark.parametrize(
    "file",
    [
        CLEAN,
        CLEAN + b"00000000",
        PADDED,
        with_header(CLEAN, 0, 0),
        CLEAN[:26] + b" " * 32 + CLEAN[58:],
        CLEAN.replace(b"$BEGINDATA", b"#BEGINDATA").replace(b"$ENDDATA", b"#ENDDATA"),
        CLEAN[:18] + b"%8d" % START + CLEAN[26:],
        CLEAN[:18] + b"%8d" % (START - 2) + CLEAN[26:],
        with_header(CLEAN[:18] + b"%8d" % START + CLEAN[26:], 0, 0),
        CLEAN[:10] + b"%8d" % 59 + CLEAN[18:],
        CLEAN.replace(b"|", b"\f"),
        CLEAN.replace(b"|", b"*"),
        CLEAN.replace(b"$TOT", b"$tot").replace(b"$P1N", b"$p1n"),
        edited(CLEAN, b"|$TOT|5|", b"|  $TOT |  5   |"),
        build(TOT="5e+00"),
        b"FCS2.0" + build(TOT=None)[6:],
        build(P1B=None, P2B=None, NEXTDATA=None, MODE=None),
    ],
    ids=range(17),
)
def test_what_the_standard_allows_or_that_changes_nothing_is_read_without_a_warning(saved, file):
    np.testing.assert_array_equal(misty.read_fcs(saved(file)).events, VALUES)


REPAIRS = {
    "end one too far": (with_offsets(CLEAN, START, END + 1), "end offset"),
    "end one too near": (with_offsets(CLEAN, START, END - 1), "end offset"),
    "end capped at eight digits": (with_header(CLEAN + b"x" * 9, START, 99_999_999), "end offset"),
    "both ends short, but the file ends there": (with_offsets(CLEAN, START, END - 9), "end offset"),
    "HEADER points into TEXT": (with_header(CLEAN, 100, END), "disagree"),
    "TEXT points into TEXT": (with_text(CLEAN, 100, END), "disagree"),
    "TEXT is late": (with_text(CLEAN + b"abcdefgh", START + 4, END + 4), "disagree"),
    "HEADER is late": (with_header(CLEAN + b"00000000", START + 4, END + 4), "disagree"),
    "HEADER points into padding": (with_header(PADDED, START, END), "disagree"),
    "both are one early": (with_offsets(CLEAN, START - 1, END - 1), "overlap TEXT"),
    "no offsets": (with_offsets(CLEAN, 0, 0), "right after TEXT"),
    "no $TOT": (build(TOT=None), r"\$TOT is missing"),
    "no $PAR": (build(PAR=None), r"\$PAR is missing"),
    "floats said to have 16 bits": (build(bits=(16, 16)), r"\$PnB"),
    "doubles said to be floats": (build(VALUES.tobytes(), bits=(64, 64)), r"\$PnB"),
    "$NEXTDATA at the end of the file": (build(NEXTDATA=len(CLEAN) + 2), "NEXTDATA"),
    "numbered from 0": (CLEAN.replace(b"$P1", b"$P0").replace(b"$P2", b"$P1"), "from 0"),
}


@pytest.mark.parametrize(("file", "said"), REPAIRS.values(), ids=REPAIRS)
def test_a_repair_gives_the_right_values_and_a_warning(saved, file, said):
    with pytest.warns(misty.InputWarning, match=f"tube.fcs: .*{said}"):
        np.testing.assert_array_equal(misty.read_fcs(saved(file)).events, VALUES)


REFUSALS = {
    "empty": (b"", "empty"),
    "a picture": (b"\x89PNG" + bytes(100), "not an FCS file"),
    "zipped": (b"PK\x03\x04" + bytes(100), "Unpack"),
    "a future version": (b"FCS4.0" + CLEAN[6:], "not 4.0"),
    "cut in HEADER": (CLEAN[:30], "cut short"),
    "cut in TEXT": (CLEAN[:100], "cut short"),
    "cut by one byte": (CLEAN[:-1], "cut short"),
    "cut by as much as its padding": (PADDED[:-8], "cut short"),
    "no events counted": (build(TOT=0), "room for 5 events"),
    "events that run into what follows": (build(TOT=6) + b"x" * 100, "counts 6 events"),
    "widths too small": (build(DATATYPE="I", bits=(16, 16)), "DATA has 40 bytes"),
    "odd bits": (build(bytes(7), DATATYPE="I", bits=(10, 10)), "how they are stored"),
    "histograms": (build(MODE="U"), "list mode"),
    "unknown type": (build(DATATYPE="X"), "DATATYPE"),
    "no byte order": (build(BYTEORD=None), "BYTEORD"),
    "a channel too many": (build(PAR=3), "channel 3"),
    "too many channels": (build(PAR=10_001), "limit is 10,000"),
}


@pytest.mark.parametrize(("file", "said"), REFUSALS.values(), ids=REFUSALS)
def test_a_file_that_cannot_be_trusted_is_refused_in_one_line(saved, file, said):
    with pytest.raises(misty.InputError, match=rf"tube.fcs: [^\n]*{said}[^\n]*$"):
        misty.read_fcs(saved(file))


@pytest.mark.parametrize(
    "misplace",
    [
        lambda file, start, end: with_offsets(file, start + 1, end),
        lambda file, start, end: with_offsets(file, start - 1, end),
        lambda file, start, end: with_header(file, start + 2, end + 2),
        lambda file, start, end: with_text(file, start - 2, end - 2),
    ],
)
def test_where_the_layout_cannot_tell_two_starts_apart_the_values_do(saved, misplace):
    events = np.random.default_rng(0).lognormal(5, 2, (200, 2)).astype("<f4")
    file = build(b"junk" + events.tobytes() + b"junk", TOT=200)
    start, end = data_span(file)
    file = misplace(with_offsets(file, start + 4, end - 4), start + 4, end - 4)
    with pytest.warns(misty.InputWarning, match="disagree"):
        np.testing.assert_array_equal(misty.read_fcs(saved(file)).events, events)


def test_floats_in_the_wrong_byte_order_do_not_pass_in_silence(saved):
    with pytest.warns(misty.InputWarning, match="Do not trust"):
        misty.read_fcs(saved(build(BYTEORD="4,3,2,1")))


def test_events_that_tot_leaves_out_are_mentioned(saved):
    with pytest.warns(misty.InputWarning) as said:
        events = misty.read_fcs(saved(build(TOT=3))).events
    assert "2 more events" in str(said[0].message)
    np.testing.assert_array_equal(events, VALUES[:3])


def test_a_file_that_claims_gigabytes_is_refused_before_memory_is_taken(saved):
    path = saved(with_offsets(build(TOT=10**9), START + 9, 0))
    misty.read_fcs(saved(CLEAN, "warm.fcs"))
    tracemalloc.start()
    with pytest.raises(misty.InputError, match="cut short"):
        misty.read_fcs(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(misty.InputError, match="no such file"):
        misty.read_fcs(tmp_path / "absent.fcs")
    with pytest.raises(misty.InputError, match="a folder"):
        misty.read_fcs(str(tmp_path))


def test_an_empty_well_has_its_channels_and_no_events(saved):
    events = misty.read_fcs(saved(build(b"", TOT=0))).events
    assert (len(events), list(events)) == (0, ["FL1", "FL2"])


def test_any_data_set_of_a_chain_can_be_read(saved):
    path = saved(chained(*((VALUES * k).astype("<f4").tobytes() for k in (1, 2, 3))))
    with pytest.warns(misty.InputWarning, match="3 data sets"):
        np.testing.assert_array_equal(misty.read_fcs(path).events, VALUES)
    for number in (1, 2, 3):
        np.testing.assert_array_equal(misty.read_fcs(path, dataset=number).events, VALUES * number)
    for wrong in (0, 4, "2"):
        with pytest.raises(misty.InputError, match="dataset"):
            misty.read_fcs(path, dataset=wrong)


def test_chains_and_text_have_limits(saved, monkeypatch):
    monkeypatch.setattr(datasets, "MAX_DATASETS", 2)
    with pytest.raises(misty.InputError, match="more than 2 data sets"):
        misty.read_fcs(saved(chained(FLOATS, FLOATS, FLOATS)))
    monkeypatch.setattr(datasets, "MAX_TEXT_BYTES", 100)
    with pytest.raises(misty.InputError, match="more than 100 bytes"):
        misty.read_fcs(saved(CLEAN))


@pytest.mark.parametrize(
    ("written", "marker"),
    [
        (b"CD3||CD19", "CD3|CD19"),
        (b"a||||b", "a||b"),
        (b"CD3||", "CD3|"),
        (b"||CD3", "|CD3"),
        (b"CD3|CD19", "CD3|CD19"),
        (b"", ""),
        (b" ", ""),
        ("IFNγ".encode(), "IFNγ"),
        ("5 µm".encode("latin-1"), "5 µm"),
        (b"CD3|VENDOR||OTHER|", "CD3"),
        (b"CD4|$P1S|CD4", "CD4"),
        (b"CD3|SORTED BY|$P2S", "CD3"),
    ],
)
def test_an_odd_value_loses_no_keyword_after_it(saved, written, marker):
    warnings.simplefilter("ignore", misty.InputWarning)
    read = misty.read_fcs(saved(edited(build(P1S="@", P2S="CD8", LAST="z"), b"@", written)))
    assert list(read.channels["marker"]) == [marker, "CD8"]
    assert read.meta["$LAST"] == "z"


def test_supplemental_text_adds_keywords_and_overrides_none(saved):
    extra = b"|$P2S|CD8|$P1N|other|"
    start = len(build(BEGINSTEXT="0" * 6, ENDSTEXT="0" * 6))
    file = build(BEGINSTEXT=f"{start:06}", ENDSTEXT=f"{start + len(extra) - 1:06}") + extra
    channels = misty.read_fcs(saved(file)).channels
    assert (list(channels["name"]), list(channels["marker"])) == (["FL1", "FL2"], ["", "CD8"])


def test_text_may_follow_data(saved):
    text = with_text(CLEAN[58:START], 58, 97)
    header = b"FCS3.0    " + b"%8d" * 6 % (98, 97 + len(text), 58, 97, 0, 0)
    np.testing.assert_array_equal(misty.read_fcs(saved(header + FLOATS + text)).events, VALUES)
