"""The keywords of a TEXT segment: split by fcsparser, and mended where that loses some."""

import re
from collections import Counter
from collections.abc import Iterator

from fcsparser.api import FCSParser

from misty._base.hints import listed
from misty._base.notes import Notes
from misty._io.fcs.faults import FcsError
from misty._io.tabular.text import clean

MAX_KEYWORDS = 500_000
PADDING = b" \0\r\n\t"

# The keywords that decoding rests on. They mark where a keyword must begin.
_STANDARD = re.compile(
    r"\s*\$(P\d{1,5}([BEGNRS]|DATATYPE)|(BEGIN|END)(DATA|STEXT|ANALYSIS)"
    r"|BYTEORD|DATATYPE|MODE|NEXTDATA|PAR|TOT|SPILLOVER|TIMESTEP|CYT)\s*",
    re.IGNORECASE,
)
_CHANNEL_NAME = re.compile(r"\$P\d+[NS]")
_WHOLE_NUMBER = re.compile(r"\+?0*(\d{1,20})(?:\.0*)?|(\d(?:\.\d{1,15})?[eE]\+?\d\d?)", re.ASCII)


def parse_keywords(segment: bytes, repairs: Notes) -> dict[str, str]:
    """Return upper-case keywords and their unpadded values. The first byte is the delimiter."""
    # Latin-1 maps bytes to characters one to one, so each word can be decoded by itself later.
    delimiter = segment[:1].decode("latin-1")
    text = segment.rstrip(PADDING.replace(segment[:1], b"")).decode("latin-1")
    text += delimiter * (not text.endswith(delimiter))
    if text.count(delimiter) > 2 * MAX_KEYWORDS:
        raise FcsError(f"TEXT has more than {MAX_KEYWORDS:,} keywords, which is Misty's limit")
    pairs = list(FCSParser._extract_text_dict(text).items())
    all_taken = text.count(delimiter) == 2 * len(pairs) + 1
    if not all_taken or any(_STANDARD.fullmatch(value) for _, value in pairs):
        pairs = _split_irregular(text, delimiter, repairs)
    return _decoded(pairs, repairs)


def whole_number(text: str | None) -> int | None:
    """Read a count or an offset. R writes 100000 as 1e+05."""
    match = _WHOLE_NUMBER.fullmatch(text or "")
    if not match:
        return None
    return int(match[1]) if match[1] else round(float(match[2]))


def _split_irregular(text: str, delimiter: str, repairs: Notes) -> list[tuple[str, str]]:
    """Split TEXT that has doubled delimiters, repeated keywords or a delimiter too many.

    A doubled delimiter is an escaped one inside a value, but an empty value after a keyword.
    """
    pairs: list[tuple[str, list[str]]] = []
    empty, stray = [], []
    key, in_value = None, False
    for word, run, is_standard in _words(text, delimiter):
        if is_standard and key is not None:  # what passed for a keyword ended the last value
            if pairs:
                stray.append(pairs[-1][0])
                pairs[-1][1].append(delimiter + key)
            key = None
        if is_standard or not (in_value or key is not None):
            key, in_value = word, False
            if run > 1:  # the value is empty, or begins with a delimiter
                empty += [word] * (run == 2)
                pairs.append((word, [delimiter * ((run - 1) // 2)]))
                key, in_value = None, run % 2 == 1
            continue
        if key is not None:
            pairs.append((key, []))
        pairs[-1][1].append(word + delimiter * (run // 2))
        key, in_value = None, run % 2 == 0
    if empty:
        repairs.warn(f"Keywords without a value were read as empty: {_named(empty)}.")
    if stray:
        repairs.warn(f"An unescaped delimiter was read as part of a value: {_named(stray)}.")
    return [(name, "".join(parts)) for name, parts in pairs]


def _words(text: str, delimiter: str) -> Iterator[tuple[str, int, bool]]:
    """Yield each word, the count of delimiters after it, and whether it must be a keyword."""
    mark = re.escape(delimiter)
    words = re.findall(f"([^{mark}]+)({mark}+)", text)
    # A standard keyword that occurs twice may be a vendor keyword's value.
    counts = Counter(word for word, _ in words)
    for word, run in words:
        yield word, len(run), counts[word] == 1 and bool(_STANDARD.fullmatch(word))


def _decoded(pairs: list[tuple[str, str]], repairs: Notes) -> dict[str, str]:
    keywords: dict[str, str] = {}
    conflicting, guessed = [], []
    for raw_key, raw_value in pairs:
        key = clean(_decode(raw_key)[0]).upper()
        value, is_utf8 = _decode(raw_value)
        value = value.strip(PADDING.decode())
        if not is_utf8 and _CHANNEL_NAME.fullmatch(key):
            guessed.append(repr(value))
        if keywords.get(key, value) not in (value, "") and _STANDARD.fullmatch(key):
            conflicting.append(key)
        if key:
            keywords[key] = value or keywords.get(key, "")
    if guessed:
        repairs.warn(f"Names that are not UTF-8 were read as Latin-1: {listed(guessed)}.")
    if conflicting:
        repairs.warn(f"Keywords have two values, and the last was used: {_named(conflicting)}.")
    return keywords


def _decode(word: str) -> tuple[str, bool]:
    if word.isascii():
        return word, True
    data = word.encode("latin-1")
    try:
        return data.decode(), True
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace"), False


def _named(keys: list[str]) -> str:
    return listed((clean(key)[:40] for key in keys), most=3)
