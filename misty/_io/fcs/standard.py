"""Carry the keywords of a file of any version over to a valid FCS 3.1 file."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime

from misty._io.fcs.spillover import KEYWORDS, UnusableMatrixError, parse_spillover, with_spillover

# Only the standard's own keywords may start with $.
_FCS_31 = re.compile(
    r"\$((BEGIN|END)(ANALYSIS|DATA|STEXT)|ABRT|BTIM|BYTEORD|CELLS|COM|CYT|CYTSN|DATATYPE|DATE|ETIM"
    r"|EXP|FIL|INST|LAST_MODIFIE[DR]|LOST|MODE|NEXTDATA|OP|ORIGINALITY|PAR|PLATEID|PLATENAME|PROJ"
    r"|SMNO|SPILLOVER|SRC|SYS|TIMESTEP|TOT|TR|VOL|WELLID|P\d+([BDEFGLNOPRSTV]|CALIBRATION))"
)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NUMBERED_DATES = ("%d %m %y", "%d %m %Y", "%Y %m %d")
_TIME = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d)(?::([0-5]?\d)|(\.\d\d?)\d*)?", re.ASCII)


def valid_keywords(keywords: Mapping[str, str], names: Sequence[str]) -> dict[str, str]:
    """Return the keywords as FCS 3.1 spells them, for a file with these channels.

    What cannot be respelled is kept under a name that starts with ORIGINAL_.
    """
    respelled = {"$DATE": _date, "$BTIM": _time, "$ETIM": _time, "$TIMESTEP": _step}
    valid = {}
    for key, text in _with_standard_matrix(keywords, names).items():
        value = respelled.get(key, str)(text)
        if value and (_FCS_31.fullmatch(key) or not key.startswith("$")):
            valid[key] = value
        elif text:
            valid[f"ORIGINAL_{key.removeprefix('$')}"] = text
    if any(name.casefold() == "time" for name in names):
        valid.setdefault("$TIMESTEP", "1")  # Required. Without a known step, time stays in ticks.
    return valid


def _with_standard_matrix(keywords: Mapping[str, str], names: Sequence[str]) -> Mapping[str, str]:
    """Put the matrix under $SPILLOVER, if it has names and they are the channels'."""
    key = next((key for key in KEYWORDS if keywords.get(key)), None)
    if key is None:
        return keywords
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    try:
        listed, values = parse_spillover(keywords[key])
    except UnusableMatrixError:
        listed = []
    listed = [name if name in names else numbered.get(name, "") for name in listed]
    if listed and all(listed):
        # FlowJo and Diva look for their own SPILL.
        kept = {"SPILL": keywords["SPILL"]} if key == "SPILL" else {}
        return with_spillover(keywords, listed, values) | kept
    return {"ORIGINAL_SPILLOVER" if k == "$SPILLOVER" else k: v for k, v in keywords.items()}


def _date(text: str) -> str:
    """Return dd-mmm-yyyy, or "" for a date such as 03/04/05, which has two readings."""
    words = re.split(r"[-/. ]+", text.strip().upper())
    if len(words) != 3:
        return ""
    if words[1][:3] in _MONTHS:
        words[1] = str(1 + _MONTHS.index(words[1][:3]))
    elif len(words[0]) != 4:
        return ""
    for form in _NUMBERED_DATES:
        try:
            day = datetime.strptime(" ".join(words), form)
        except ValueError:
            continue
        return f"{day.day:02}-{_MONTHS[day.month - 1]}-{day.year:04}"
    return ""


def _time(text: str) -> str:
    """Return hh:mm:ss[.cc]. FCS 3.0 counts sixtieths of a second after a third colon."""
    if not (found := _TIME.fullmatch(text.strip())):
        return ""
    hours, minutes, seconds, sixtieths, decimals = found.groups()
    fraction = f".{int(sixtieths) * 100 // 60:02}" if sixtieths else (decimals or "")
    return f"{hours:0>2}:{minutes}:{seconds}{fraction.ljust(3, '0') if fraction else ''}"


def _step(text: str) -> str:
    number = text.replace(",", ".")
    try:
        return number if 0 < float(number) < float("inf") else ""
    except ValueError:
        return ""
