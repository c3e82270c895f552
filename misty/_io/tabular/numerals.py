"""Numbers as people write them: with a decimal point or comma, and with grouped thousands."""

import re
import unicodedata
from collections.abc import Iterable

# Cells that stand for no value, in lower case.
MISSING = frozenset({"", "na", "n/a", "nan", "-nan", "null", "none", "#n/a", "#div/0!", "#num!"})

_EXPONENT = r"(?:e[+-]?\d+)?"
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        rf"{_EXPONENT}|[+-]?inf(?:inity)?",
        re.ASCII | re.IGNORECASE,
    )
    for mark, group in (".,", ",.")
}


def is_number(text: str) -> bool:
    return bool(_readings(text))


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """Return the mark that a table's numbers show to be decimal, or None if they do not.

    Where only numbers like 1,234 occur, the separator decides if it can: spreadsheets write
    semicolons where the comma is decimal.
    """
    shown: set[str] = set()
    doubtful: set[str] = set()
    for cell in cells:
        readings = _readings(cell)
        if len(readings) == 1:
            shown.update(readings)
        elif len(set(readings.values())) == 2:
            doubtful.add("," if "," in cell else ".")
    if shown:
        return shown.pop() if len(shown) == 1 else None
    usual = "," if separator == ";" else "."
    return usual if doubtful <= {usual} else None


def parse_number(text: str, decimal: str | None = ".") -> float:
    """Read one number. `decimal` settles 1,234 and 1.234. ValueError says why it cannot."""
    readings = _readings(text)
    values = set(readings.values())
    if not values:
        raise ValueError(f"{text[:40]!r} is not a number. Correct it.")
    if len(values) == 1:
        return values.pop()
    if decimal is None:
        raise ValueError(
            f"{text!r} could be {min(values):g} or {max(values):g}. Save the table with commas "
            "between columns, decimal points and no thousands marks."
        )
    return readings[decimal]


def _readings(text: str) -> dict[str, float]:
    """Return the value that the text has under each decimal mark that allows it."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    text = text.strip()
    return {
        mark: float(re.sub(rf"[^\w+\-{mark}]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }
