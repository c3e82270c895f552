"""Find a data set in an FCS file, and read its HEADER and TEXT."""

import io
import os
import re
from typing import BinaryIO, NamedTuple

from fcsparser.api import FCSParser

from misty._base.notes import Notes
from misty._io.fcs.faults import FcsError, cut_short
from misty._io.fcs.keywords import PADDING, parse_keywords, whole_number
from misty._io.fcs.lmd import inherited, is_second_view
from misty._io.fcs.write import HEADER_BYTES

# The largest plates have 1,536 wells, and some instruments chain them in one file.
MAX_DATASETS = 10_000
# For all of a file's TEXT segments together. A large real one has 100 kB.
MAX_TEXT_BYTES = 64_000_000

_VERSIONS = (b"FCS2.0", b"FCS3.0", b"FCS3.1", b"FCS3.2")
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"7z\xbc\xaf")
# The HEADER up to the offsets of ANALYSIS, which Misty does not read.
_USED_HEADER_BYTES = 42

Span = tuple[int, int]


class DataSet(NamedTuple):
    """Spans run from a first byte to the byte after the last, counted from `origin`."""

    version: str
    origin: int
    size: int  # up to the next data set, or to the end of the file
    text: Span
    data: Span  # as the HEADER has it
    keywords: dict[str, str]

    def span(self, segment: str) -> Span:
        """Return where TEXT says that a segment is."""
        begin, end = (whole_number(self.keywords.get(f"${e}{segment}")) for e in ("BEGIN", "END"))
        return begin or 0, (end or 0) + 1


class _Header(FCSParser):
    """fcsparser's reading of a HEADER by itself, as its reading of TEXT stops at common faults."""

    def __init__(self, header: bytes) -> None:
        super().__init__()
        self._file_size = float("inf")  # the caller has a better message for a short file
        self.read_header(io.BytesIO(header[:_USED_HEADER_BYTES]))

    def span(self, segment: str) -> Span:
        offsets = self.annotation["__header__"]
        return offsets[f"{segment} start"], offsets[f"{segment} end"] + 1


def read_dataset(file: BinaryIO, number: int | None, repairs: Notes) -> DataSet:
    """Return a data set, counted from 1. None asks for the first."""
    chain = _chain(file, repairs)
    if number is None and len(chain) > 1:
        repairs.warn(
            f"The file holds {len(chain)} data sets, and the first was read. "
            "Set `dataset` to 2 for the second data set, or to 1 to confirm the first. "
            "If each is a sample, give it a row in the sheet, with `file_part` such as `dataset 2`."
        )
    if number is not None and number > len(chain):
        raise FcsError(
            f"there is no data set {number}, as the file holds {len(chain)}", "Lower `dataset`."
        )
    dataset = _with_keywords(file, *chain[(number or 1) - 1], repairs)
    if number == 2 == len(chain):
        first = _with_keywords(file, *chain[0], Notes()).keywords
        if is_second_view(first, dataset.keywords):
            return dataset._replace(keywords=inherited(first, dataset.keywords))
    return dataset


def read_all_keywords(file: BinaryIO) -> list[dict[str, str]]:
    """Return the keywords of every data set."""
    return [_with_keywords(file, *link, Notes()).keywords for link in _chain(file, Notes())]


def read_bytes(file: BinaryIO, start: int, count: int) -> bytes:
    file.seek(start)
    return file.read(count)


def _with_keywords(file: BinaryIO, dataset: DataSet, text: bytes, repairs: Notes) -> DataSet:
    dataset = dataset._replace(keywords=parse_keywords(text, repairs))
    extra = _supplement(file, dataset, text[:1], repairs)
    return dataset._replace(keywords=extra | dataset.keywords)


def _chain(file: BinaryIO, repairs: Notes) -> list[tuple[DataSet, bytes]]:
    """Follow $NEXTDATA, and return each data set with its TEXT, not yet split."""
    size = file.seek(0, os.SEEK_END)
    chain = [_locate(file, 0, size, MAX_TEXT_BYTES)]
    allowance = MAX_TEXT_BYTES
    while step := _next_offset(chain[-1][1]):
        dataset, text = chain[-1]
        # The standard counts from this data set's start, and some writers from the file's.
        places = [at for at in (dataset.origin + step, step) if dataset.origin < at < size]
        origin = next((at for at in places if read_bytes(file, at, 6) in _VERSIONS), None)
        if origin is None:
            repairs.warn("$NEXTDATA points to no data set, and was ignored.")
            break
        if len(chain) == MAX_DATASETS:
            raise FcsError(f"more than {MAX_DATASETS:,} data sets, which is Misty's limit")
        chain[-1] = dataset._replace(size=origin - dataset.origin), text
        allowance -= len(text)
        try:
            chain.append(_locate(file, origin, size, allowance))
        except FcsError:
            repairs.warn(f"Data set {len(chain) + 1} and any after it cannot be read.")
            break
    return chain


def _locate(file: BinaryIO, origin: int, size: int, allowance: int) -> tuple[DataSet, bytes]:
    head = read_bytes(file, origin, HEADER_BYTES)
    _check_signature(head, size)
    try:
        header = _Header(head)
    except ValueError:
        raise FcsError("the HEADER does not say where TEXT is") from None
    start, stop = header.span("text")
    if not _USED_HEADER_BYTES <= start < stop - 1:
        raise FcsError("the HEADER's offsets of TEXT are impossible")
    if origin + stop > size + 1:
        raise cut_short(origin + stop, size)
    if stop - start > allowance:
        raise FcsError(f"TEXT has more than {MAX_TEXT_BYTES:,} bytes, which is Misty's limit")
    start, text = _trimmed(start, read_bytes(file, origin + start - 1, stop - start + 2))
    # One byte after the last delimiter may be DATA's first, taken in by an end that is too far.
    span = start, start + len(text) - (text[-2:-1] == text[:1] != text[-1:])
    return DataSet(head[3:6].decode(), origin, size - origin, span, header.span("data"), {}), text


def _check_signature(head: bytes, size: int) -> None:
    if not size:
        raise FcsError("the file is empty", "Copy or export it again.")
    if head.startswith(_ARCHIVES):
        raise FcsError("a compressed archive, not an FCS file", "Unpack it first.")
    if not re.match(rb"FCS\d\.\d", head):
        raise FcsError("not an FCS file, as it does not begin with 'FCS'", "Check the path.")
    if not head.startswith(_VERSIONS):
        raise FcsError(f"Misty reads FCS 2.0 to 3.2, not {head[3:6].decode()}", "Export it as 3.1.")
    if len(head) < HEADER_BYTES:
        raise cut_short(HEADER_BYTES, size)


def _trimmed(start: int, wider: bytes) -> tuple[int, bytes]:
    """Take TEXT from its bytes and one more on each side, since either end may be off by one."""
    text = wider[1:]
    if text.startswith(b"$") and not text.startswith(b"$$"):
        start, text = start - 1, wider
    elif text[:1] in PADDING and text[2:3] == b"$":
        start, text = start + 1, text[1:]
    delimiter = text[:1]
    closed = text[:-1].rstrip(PADDING.replace(delimiter, b""))
    return start, text if text.endswith(delimiter) and not closed.endswith(delimiter) else closed


def _next_offset(text: bytes) -> int:
    mark = re.escape(text[:1])
    found = re.search(rb"\$NEXTDATA *%b *(\d{1,30})" % mark, text, re.IGNORECASE)
    return int(found[1]) if found else 0


def _supplement(
    file: BinaryIO, dataset: DataSet, delimiter: bytes, repairs: Notes
) -> dict[str, str]:
    start, stop = dataset.span("STEXT")
    if start in (0, dataset.text[0]) or stop - start < 2:
        return {}
    if stop <= dataset.size + 1 and stop - start <= MAX_TEXT_BYTES:
        segment = read_bytes(file, dataset.origin + start, stop - start)
        if segment.startswith(delimiter):
            return parse_keywords(segment, repairs)
        if segment.startswith(_ARCHIVES):  # Sysmex keeps its instrument's settings here
            return {}
    repairs.warn("The supplemental TEXT segment cannot be read, so its keywords are missing.")
    return {}
