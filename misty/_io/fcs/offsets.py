"""Where DATA is, when HEADER and TEXT are missing, wrong or at odds."""

from collections.abc import Callable
from typing import BinaryIO

from misty._base.notes import Notes
from misty._io.fcs.datasets import DataSet, Span, read_bytes
from misty._io.fcs.faults import FcsError, cut_short
from misty._io.fcs.keywords import PADDING
from misty._io.fcs.write import HEADER_BYTES, MAX_HEADER_OFFSET

# Bytes read out of step give about half of all floats an absurd exponent.
MUCH_NONSENSE = 0.2

_CHECKSUM_BYTES = 8
# Enough of the bytes between two claims to tell padding from events.
_PROBE_BYTES = 4096


def claimed_spans(dataset: DataSet) -> list[Span]:
    """Return what HEADER, then TEXT, say about DATA. A zero offset says nothing."""
    return list(dict.fromkeys(s for s in (dataset.data, dataset.span("DATA")) if s[0] > 0))


def claimed_lengths(dataset: DataSet) -> list[int]:
    return [stop - start for start, stop in claimed_spans(dataset) if stop > start]


def find_data(
    file: BinaryIO,
    dataset: DataSet,
    events: int,
    row_bytes: int,
    nonsense: Callable[[int], float],
    repairs: Notes,
) -> int:
    """Return the start of the one place that fits the events, counted from the data set's.

    `nonsense` gives the share of impossible values that a start would lead to.
    """
    length = events * row_bytes
    claims = claimed_spans(dataset)
    possible = [span for span in claims if _is_free(dataset, span[0], length)]
    for slack in (0, 1):
        if starts := [a for a, b in possible if abs(b - a - length) <= slack]:
            # Of a length that is off by one, it may be the start that is wrong.
            rivals = [b - length for a, b in possible if a in starts]
            rivals = [at for at in starts + rivals if _is_free(dataset, at, length)]
            start = _sensible(_likelier(file, dataset, starts, length), rivals, nonsense)
            break
    else:
        start = _despite_the_end(dataset, possible, events, row_bytes, repairs)
    if not claims:
        repairs.warn("No offset says where DATA is. It was found right after TEXT.")
    elif any(claim[0] != start for claim in claims):
        repairs.warn(
            f"The offsets of DATA in HEADER and TEXT disagree or overlap TEXT. "
            f"It was read from byte {start:,}, where $TOT events fit."
        )
    elif wrong := [stop - start for _, stop in claims if stop - start != length]:
        repairs.warn(
            f"An end offset gives DATA {max(wrong[0], 0):,} bytes. "
            f"The {length:,} bytes of $TOT events were read."
        )
    return start


def _is_free(dataset: DataSet, start: int, length: int) -> bool:
    """Tell whether these bytes exist, and are neither HEADER nor TEXT."""
    first, stop = dataset.text
    inside = start >= HEADER_BYTES and start + length <= dataset.size
    return inside and (start >= stop or start + length <= first)


def _sensible(start: int, rivals: list[int], nonsense: Callable[[int], float]) -> int:
    """Keep a start unless another gives clearly fewer impossible values."""
    if set(rivals) == {start}:
        return start
    best = min(rivals, key=nonsense)
    return best if nonsense(start) - nonsense(best) > MUCH_NONSENSE else start


def _likelier(file: BinaryIO, dataset: DataSet, starts: list[int], length: int) -> int:
    """Of two starts that both fit, take the one that leaves only padding unexplained."""
    early, late = min(starts), max(starts)
    gap = min(late - early, _PROBE_BYTES)
    before = read_bytes(file, dataset.origin + early, gap).strip(PADDING)
    after = read_bytes(file, dataset.origin + late + length - gap, gap).strip(PADDING + b"0")
    if bool(before) != bool(after):
        return early if before else late
    return early if early == dataset.text[1] else starts[0]


def _despite_the_end(
    dataset: DataSet, possible: list[Span], events: int, row_bytes: int, repairs: Notes
) -> int:
    """Accept a start whose end offset is wrong, but only if something else bears it out."""
    length = events * row_bytes
    limits = {dataset.size, dataset.size - _CHECKSUM_BYTES, dataset.text[0]}
    limits |= {dataset.span(other)[0] for other in ("STEXT", "ANALYSIS")}
    ends = limits | {stop for _, stop in claimed_spans(dataset)}
    for start, stop in possible:
        if start + length in ends or stop in (1, MAX_HEADER_OFFSET + 1):
            return start
    after_text = dataset.text[1]
    # A claim that lies after TEXT and runs past the file's end means a file cut short.
    misplaced = all(start < after_text for start, _ in claimed_spans(dataset))
    if misplaced and after_text + length in limits:
        return after_text
    for start, stop in possible:
        # With a whole number of bytes more for each event, it is the widths that are wrong.
        if stop - start > length and (stop - start) % events:
            if spare := (min(stop, dataset.size) - start - length) // row_bytes:
                repairs.warn(f"DATA has room for {spare:,} more events than $TOT counts.")
            return start
    raise _misfit(dataset, events, row_bytes)


def _misfit(dataset: DataSet, events: int, row_bytes: int) -> FcsError:
    length, claims = events * row_bytes, claimed_lengths(dataset)
    starts = [start for start, _ in claimed_spans(dataset) if start >= dataset.text[1]]
    needed = min(starts, default=dataset.text[1]) + length
    if needed > dataset.size and all(claim + 1 >= length for claim in claims):
        return cut_short(dataset.origin + needed, dataset.origin + dataset.size)
    if claims and length not in claims:
        return FcsError(
            f"$TOT counts {events:,} events of {row_bytes} bytes, but DATA has {claims[0]:,} bytes"
        )
    return FcsError("the offsets in HEADER and TEXT give no place for DATA")
