"""Turn the bytes of DATA into a column of channel values for each parameter."""

from io import BufferedReader

import numpy as np

from misty._base.hints import listed
from misty._base.notes import Notes
from misty._io.fcs.datasets import DataSet, read_bytes
from misty._io.fcs.faults import FcsError, cut_short
from misty._io.fcs.keywords import PADDING, whole_number
from misty._io.fcs.offsets import MUCH_NONSENSE, claimed_lengths, claimed_spans, find_data
from misty._io.fcs.packed import packed_bytes, unpack_bits
from misty._io.fcs.parameters import FLOAT_BITS, Parameter
from misty._io.fcs.unpack import Field, from_digits, unpack, whole_word

_EVENTS_TO_JUDGE = 500
# Beyond any detector, and beyond a clock that counts nanoseconds since 1970.
_ABSURD = 1e20


def read_columns(
    file: BufferedReader,
    dataset: DataSet,
    parameters: list[Parameter],
    repairs: Notes,
    by_row: bool,
    most: int | None,
) -> list[np.ndarray]:
    """Return each parameter's channel values, for the first `most` events or for all."""
    total = whole_number(dataset.keywords.get("$TOT"))
    if not all(parameter.bits for parameter in parameters):
        return [values[:most] for values in _read_delimited(file, dataset, len(parameters), total)]
    if total and (row_bits := _packed_row_bits(dataset, parameters, total)):
        columns = _read_packed(file, dataset, parameters, total, row_bits, repairs)
        return [values[:most] for values in columns]
    widths = _widths(dataset, parameters, total, repairs)
    events = _count(dataset, sum(widths), total, repairs)
    order = _byte_order(dataset.keywords.get("$BYTEORD", ""), parameters)
    fields = [Field(p.datatype, width) for p, width in zip(parameters, widths, strict=True)]

    def nonsense(start: int) -> float:
        file.seek(dataset.origin + start)
        try:
            first = unpack(file, min(events, _EVENTS_TO_JUDGE), fields, order, by_row)
        except FcsError:
            return 1
        return _impossible_share(first, parameters, "IFD")

    if events:  # nothing is allocated until the file is known to hold this many
        start = find_data(file, dataset, events, sum(widths), nonsense, repairs)
        file.seek(dataset.origin + start)
    columns = unpack(file, events if most is None else min(events, most), fields, order, by_row)
    if _impossible_share(columns, parameters, "FD") > MUCH_NONSENSE:
        repairs.warn(
            "Many values are absurdly large or small, so $BYTEORD, $DATATYPE or the offsets are "
            "probably wrong. Do not trust this file: export it again."
        )
    _mask(columns, parameters, repairs)
    return columns


def _impossible_share(columns: list[np.ndarray], parameters: list[Parameter], types: str) -> float:
    """Return the share of the first values, of these data types, that no detector gives."""
    impossible = []
    for column, parameter in zip(columns, parameters, strict=True):
        if parameter.datatype in types:
            size = np.abs(column[:_EVENTS_TO_JUDGE])
            with np.errstate(invalid="ignore"):
                impossible.append(
                    size > parameter.mask
                    if parameter.datatype == "I"
                    else (size > 0) & (size < 1 / _ABSURD) | (size > _ABSURD) & (size < np.inf)
                )
    return np.count_nonzero(impossible) / max(np.size(impossible), 1)


def _packed_row_bits(dataset: DataSet, parameters: list[Parameter], total: int) -> int | None:
    """Return the bits from one event to the next, if DATA is too short for whole bytes."""
    if any(parameter.datatype != "I" for parameter in parameters):
        return None
    bits = sum(parameter.bits for parameter in parameters)
    unpacked = total * sum(packed_bytes(1, parameter.bits) for parameter in parameters)
    lengths = [length for length in claimed_lengths(dataset) if length < unpacked - 1]
    for slack in (0, 1):
        for row_bits in (bits, 8 * packed_bytes(1, bits)):
            if any(abs(length - packed_bytes(total, row_bits)) <= slack for length in lengths):
                return row_bits
    return None


def _read_packed(
    file: BufferedReader,
    dataset: DataSet,
    parameters: list[Parameter],
    total: int,
    row_bits: int,
    repairs: Notes,
) -> list[np.ndarray]:
    length = packed_bytes(total, row_bits)
    start = find_data(file, dataset, 1, length, lambda _: 0, repairs)
    order = _byte_order(dataset.keywords.get("$BYTEORD", ""), parameters)
    data = read_bytes(file, dataset.origin + start, length)
    bits = [parameter.bits for parameter in parameters]
    columns = unpack_bits(data, total, bits, row_bits, repairs, low_first=order[0] == 1)
    _mask(columns, parameters, repairs)
    return columns


def _widths(
    dataset: DataSet, parameters: list[Parameter], total: int | None, repairs: Notes
) -> list[int]:
    """Return each value's bytes. Where $PnB cannot be meant, DATA's length shows what is."""
    least = [p.bits if p.datatype == "A" else -(-p.bits // 8) for p in parameters]
    odd = [p for p in parameters if p.datatype != "A" and not _is_regular(p)]
    if not odd:
        return least
    readings = [
        [_width(p, size, *choice) for p, size in zip(parameters, least, strict=True)]
        for choice in ((True, True), (True, False), (False, False))
    ]
    lengths = claimed_lengths(dataset)
    for widths in readings:
        if total == 0 or any(abs(n - (total or 0) * sum(widths)) <= 1 for n in lengths):
            repairs.warn(
                f"$PnB does not suit the data type, so widths were taken from the length of "
                f"DATA: {listed(parameter.name for parameter in odd)}."
            )
            return widths
    raise FcsError(
        f"channel {odd[0].name!r} has {odd[0].bits} bits, and the length of DATA does not show "
        "how they are stored",
        "Export the file as FCS 3.1 with floating-point values.",
    )


def _is_regular(parameter: Parameter) -> bool:
    return parameter.bits % 8 == 0 and FLOAT_BITS.get(parameter.datatype) in (None, parameter.bits)


def _width(parameter: Parameter, least: int, trust_type: bool, whole_words: bool) -> int:
    if parameter.datatype in FLOAT_BITS:
        return FLOAT_BITS[parameter.datatype] // 8 if trust_type or least not in (4, 8) else least
    padded = whole_words and parameter.datatype == "I" and parameter.bits % 8
    return whole_word(least) if padded else least


def _count(dataset: DataSet, row_bytes: int, total: int | None, repairs: Notes) -> int:
    lengths = claimed_lengths(dataset)
    if total == 0 and (held := max(lengths, default=0)) >= max(row_bytes, 2):
        raise FcsError(
            f"$TOT is 0, but DATA has room for {held // row_bytes:,} events; "
            "the acquisition may have been interrupted"
        )
    if total is not None:
        return total
    counts = {length // row_bytes for length in lengths if length % row_bytes <= 1}
    if len(counts) != 1:
        raise FcsError("$TOT gives no count of events, and neither does the length of DATA")
    if dataset.version != "2.0" or "$TOT" in dataset.keywords:  # FCS 2.0 does not ask for it
        repairs.warn("$TOT is missing, so events were counted by the length of DATA.")
    return counts.pop()


def _byte_order(text: str, parameters: list[Parameter]) -> list[int]:
    """Return the rank of each byte of a word, with 1 for the least significant."""
    order = [whole_number(part) or 0 for part in text.replace(",", " ").split()]
    if len(order) == 1 and len(text) > 1:  # written without its commas
        order = [whole_number(digit) or 0 for digit in text]
    if all(p.datatype == "A" or (p.datatype == "I" and p.bits <= 8) for p in parameters):
        return [1, 2]
    if len(order) < 2 or sorted(order) != list(range(1, len(order) + 1)):
        raise FcsError(f"$BYTEORD is {text[:40]!r}, which is no order of bytes")
    return order


def _read_delimited(
    file: BufferedReader, dataset: DataSet, channels: int, total: int | None
) -> list[np.ndarray]:
    spans = [(a, b) for a, b in claimed_spans(dataset) if b > a >= dataset.text[1]]
    if total == 0 and not spans:
        return list(np.empty((0, channels)).T)
    if not spans:
        raise FcsError("the offsets in HEADER and TEXT give no place for DATA")
    start, stop = spans[0]
    if stop > dataset.size + 1:
        raise cut_short(dataset.origin + stop, dataset.origin + dataset.size)
    text = read_bytes(file, dataset.origin + start, min(stop, dataset.size) - start)
    words = text.replace(b",", b" ").strip(PADDING).split()
    if len(words) % channels or total not in (None, len(words) // channels):
        raise FcsError(f"DATA holds {len(words):,} numbers, which is not $TOT times $PAR")
    return list(from_digits(np.array(words, object)).reshape(-1, channels).copy("F").T)


def _mask(columns: list[np.ndarray], parameters: list[Parameter], repairs: Notes) -> None:
    changed = []
    for values, parameter in zip(columns, parameters, strict=True):
        if parameter.datatype == "I" and int(values.max(initial=0)) > parameter.mask:
            values &= parameter.mask
            changed.append(parameter.name)
    if changed:
        repairs.warn(f"Bits above $PnR were cleared, as the standard asks: {listed(changed)}.")
