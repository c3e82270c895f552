"""Guess from a file's names whether it is a technical control."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from misty._base.spelling import name_key

# The first that matches wins. A bare "control" is not here: it is usually a group of samples.
_ROLES = {
    "unstained": r"unst(ain(ed)?)?|un stained|no stain|non? ?stained",
    "fmo": r"fmos?",
    "isotype": r"isotypes?|iso (control|ctrl)",
    "single_stain": (
        r"singles? ?(stain(s|ed)?|colou?rs?)|stained control|reference (group|controls?)"
        r"|^comps?|compensation|comp (beads?|controls?|ctrl|tube)|(ultra|one) ?comp|compbeads?"
    ),
    "beads": r"beads?|rainbow|cst|cs&t|calibration|\d ?peaks?",
    "blank": r"blank|wash|bleach",
}
_PATTERNS = {role: re.compile(rf"(?<![a-z])({words})(?![a-z])") for role, words in _ROLES.items()}
_BESIDE_DYE = r"(?:\d|specimen|tube|only|single|cells?|stain(?:ed)?|control|ctrl|comp|ss|mono)*"
NAMING_KEYWORDS = ("TUBE NAME", "TUBENAME", "$SMNO", "$FIL", "$SRC", "GROUPNAME")


def told_apart(roles: Sequence[str]) -> list[str]:
    """A word that every file has tells none apart, as in an assay on beads."""
    return list(roles) if len(set(roles)) > 1 else ["sample"] * len(roles)


def role_of_tube(keywords: Mapping[str, str]) -> str:
    """Go by what the operator called the tube, which stays when its file is renamed."""
    texts = [re.sub(r"[/.]", " ", keywords.get(key, "")) for key in NAMING_KEYWORDS]
    roles = [guess_role(Path(text)) for text in texts if text]
    return next((role for role in ("unstained", "fmo", "single_stain") if role in roles), "sample")


def named_after_dyes(tubes: Sequence[tuple[str, Iterable[str]]]) -> list[bool]:
    """Tell which tubes are single stains, given each one's name and its detectors' keys.

    Such a tube is called nothing but one of its dyes, as in `PE-Cy7 only`, and no other is.
    """
    dyes = [_dye_in(name_key(name), detectors) for name, detectors in tubes]
    # A tube that is called a control outright, as `Comp PE` is, casts no doubt on `PE`.
    named = zip(dyes, tubes, strict=True)
    dyes = [dye if dye and guess_role(Path(name)) == "sample" else "" for dye, (name, _) in named]
    uses = Counter(dye for dye in dyes if dye)
    alone = [uses[dye] == 1 for dye in dyes]
    return alone if sum(alone) > 1 else [False] * len(tubes)


def _dye_in(key: str, detectors: Iterable[str]) -> str:
    fits = (
        dye
        for dye in detectors
        if dye in key and re.fullmatch(f"{_BESIDE_DYE}{re.escape(dye)}a?{_BESIDE_DYE}", key)
    )
    return max(fits, key=len, default="")


def guess_role(place: Path) -> str:
    """Go by a file's name, and then by the names of its folders."""
    for part in (place.stem, *reversed(place.parent.parts)):
        words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[\s_.()\[\]-]+", " ", part).strip().lower()
        for role, pattern in _PATTERNS.items():
            if pattern.search(words):
                return role
    return "sample"
