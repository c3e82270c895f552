"""The keywords that hold a spillover matrix, and the centres of unstained cells."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

# In order of preference. FCS 3.0's $COMP counts only where a writer has added names to it.
KEYWORDS = ("$SPILLOVER", "SPILL", "SPILLOVER", "$SPILL", "$COMP")
CENTRES = "$UNSTAINEDCENTERS"
# Real panels stay below a thousand. Past this, compensation returns only amplified noise.
WORST_CONDITION = 1e6

_WHOLE_PART = re.compile(r"[-+]?\d+", re.ASCII)
_FRACTION = re.compile(r"\d+(?:[eE][-+]?\d+)?", re.ASCII)


class UnusableMatrixError(Exception):
    """The message completes the sentence 'The matrix ...'."""


def parse_spillover(text: str) -> tuple[list[str], np.ndarray]:
    """Return the names and the (n, n) fractions of `n, n names, n × n values`.

    There are no names if the text has none, as in $COMP.
    """
    size, fields = _split(text)
    if size and len(fields) == size * size:
        names, numbers = [], fields
    else:
        names, numbers = fields[:size], _rejoined(fields[size:], size)
    values = _numbers(numbers).reshape(size, size)
    return names, values / 100 if np.allclose(np.diag(values), 100) else values


def unstained_centres(keywords: Mapping[str, str]) -> dict[str, float]:
    """Return FCS 3.2's signal of unstained cells by channel, which does not spill over."""
    if not keywords.get(CENTRES):
        return {}
    size, fields = _split(keywords[CENTRES])
    if len(fields) != 2 * size or not np.isfinite(values := _numbers(fields[size:])).all():
        raise UnusableMatrixError(f"comes with incomplete {CENTRES}")
    return dict(zip(fields[:size], values.tolist(), strict=True))


def format_spillover(names: Sequence[str], values: ArrayLike) -> str:
    return ",".join([str(len(names)), *names, *(f"{value:.10g}" for value in np.ravel(values))])


def with_spillover(
    keywords: Mapping[str, str], names: Sequence[str], values: ArrayLike
) -> dict[str, str]:
    """Return the keywords with this matrix in place of their own. No names mean no matrix."""
    others = {key: text for key, text in keywords.items() if key not in KEYWORDS}
    return others | {"$SPILLOVER": format_spillover(names, values)} if names else others


def _split(text: str) -> tuple[int, list[str]]:
    count, *fields = (field.strip() for field in text.strip().rstrip(",").split(","))
    if not re.fullmatch(r"[0-9]{1,5}", count):
        raise UnusableMatrixError("is incomplete")
    return int(count), fields


def _numbers(fields: list[str]) -> np.ndarray:
    try:
        return np.array(fields, float)
    except ValueError:
        raise UnusableMatrixError("has entries that are not numbers") from None


def _rejoined(fields: list[str], size: int) -> list[str]:
    """Return the matrix's entries, where software has written 0,25 for 0.25."""
    entries = size * size
    if len(fields) == entries:
        return fields
    if not entries < len(fields) <= 2 * entries or any("." in field for field in fields):
        raise UnusableMatrixError("is incomplete")
    pairs = list(zip(fields[::2], fields[1::2], strict=False))
    if len(fields) == 2 * entries and all(_is_decimal(*pair) for pair in pairs):
        return [".".join(pair) for pair in pairs]
    return _only_reading(fields, size)


def _is_decimal(whole: str, fraction: str) -> bool:
    return bool(_WHOLE_PART.fullmatch(whole) and _FRACTION.fullmatch(fraction))


def _only_reading(fields: list[str], size: int) -> list[str]:
    """Join fields where whole numbers have no decimals, as in 1,0,25,0,1.

    The diagonal is 1, other entries have one digit before the comma, and decimals do not end in 0.
    """
    # For each count of fields used: up to two readings of the entries so far.
    readings: dict[int, list[tuple[str, ...]]] = {0: [()]}
    for entry in range(size * size):
        longer: dict[int, list[tuple[str, ...]]] = {}
        for used, known in readings.items():
            for text in _entries_at(fields[used : used + 2], entry % (size + 1) == 0):
                found = longer.setdefault(used + 1 + text.count("."), [])
                found += [(*reading, text) for reading in known[: 2 - len(found)]]
        readings = longer
    whole = readings.get(len(fields), [])
    if len(whole) != 1:
        raise UnusableMatrixError("has decimal commas, and more than one reading or none")
    return list(whole[0])


def _entries_at(fields: list[str], on_diagonal: bool) -> list[str]:
    """Return the entries that the next one or two fields can be."""
    if on_diagonal:
        return ["1"] if fields[:1] == ["1"] else []
    if not fields or not re.fullmatch(r"-?\d(?:[eE]-\d+)?", fields[0], re.ASCII):
        return []
    alone = [] if fields[0] == "-0" else [fields[0]]
    if len(fields) == 2 and _is_decimal(*fields) and not re.fullmatch(r"\d*0", fields[1]):
        return [*alone, ".".join(fields)]
    return alone
