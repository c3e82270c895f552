"""Common dyes: how their names are spelled, which laser excites them, and their colour."""

import re
from typing import NamedTuple

_ANY = r"[-_ .]?"
# Lasers as Cytek's and BD's detectors name them. Without a yellow-green one, blue excites PE.
_UV, _VIOLET, _BLUE, _YELLOW, _RED = ("UV",), ("V",), ("B",), ("YG", "B"), ("R",)
_ALEXA = rf"(?:AF|Ax|A|Alexa(?:{_ANY}Fluor)?){_ANY}"
_TANDEM = rf"(?:Cy{_ANY}\d(?:{_ANY}5)?|H7|(?:Fire|eF(?:luor)?|Vio|CF|R|AF|Dazzle){_ANY}\d{{3}})"
# A pattern, the lasers, and the emission in nm, or 0 where the name's own number is that.
_DYES = (
    (rf"BUV{_ANY}\d{{3}}", _UV, 0),
    (rf"(?:BV|SB|Super{_ANY}Bright|Brilliant{_ANY}Violet){_ANY}\d{{3}}", _VIOLET, 0),
    (rf"(?:BB|RB){_ANY}\d{{3}}", _BLUE, 0),
    (rf"(?:RY|BYG){_ANY}\d{{3}}", _YELLOW, 0),
    (rf"(?:V|eF(?:luor)?){_ANY}(?:450|50[06])", _VIOLET, 0),
    (rf"PB|Pac(?:ific)?{_ANY}Blue", _VIOLET, 455),
    (rf"PO|Pac(?:ific)?{_ANY}Orange", _VIOLET, 550),
    (rf"FITC|GFP|CFSE|{_ALEXA}488", _BLUE, 520),
    (rf"PerCP(?:{_ANY}{_TANDEM})?", _BLUE, 690),
    (rf"PE{_ANY}Cy{_ANY}7", _YELLOW, 780),
    (rf"PE{_ANY}(?:{_TANDEM}|Texas{_ANY}Red|Dazzle)", _YELLOW, None),
    ("PE", _YELLOW, 575),
    (rf"APC{_ANY}(?:Cy{_ANY}7|H7)", _RED, 780),
    (rf"APC{_ANY}{_TANDEM}", _RED, None),
    (rf"APC|{_ALEXA}647", _RED, 665),
    (rf"{_ALEXA}700", _RED, 720),
    (
        rf"{_ALEXA}\d{{3}}|7{_ANY}AAD|DAPI|Zombie{_ANY}[a-z]+|Live{_ANY}Dead(?:{_ANY}[a-z]+)?"
        rf"|(?:eF(?:luor)?|Qdot|FVS|cFluor{_ANY}[a-z]+|Spark{_ANY}[a-z]+){_ANY}\d{{3}}",
        (),
        None,
    ),
)


class Dye(NamedTuple):
    spelled: str  # As it stands in the text.
    lasers: tuple[str, ...]  # Empty if not known.
    emission: int | None


def find_dye(text: str) -> Dye | None:
    """Return the dye with the longest name that stands in a text as words of its own."""
    dyes = []
    for pattern, lasers, emission in _DYES:
        if found := re.search(rf"(?i)(?<![a-z\d])(?:{pattern})(?![a-z\d])", text):
            dyes.append(Dye(found[0], lasers, int(found[0][-3:]) if emission == 0 else emission))
    return max(dyes, key=lambda dye: len(dye.spelled), default=None)


def laser_of(detector: str) -> tuple[str, int] | None:
    """Return the laser of a spectral detector, and its place by colour: ('V', 7) for 'V7-A'."""
    found = re.match(r"(UV|V|B|YG|R)(\d{1,2})\b", detector)
    return (found[1], int(found[2])) if found else None
