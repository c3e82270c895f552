"""Guess from a file's name whether it is a technical control."""

import re
from collections.abc import Sequence
from pathlib import Path

# The first that matches wins. A bare "control" is not here: it is usually a group of samples.
_ROLES = {
    "unstained": r"unstain(ed)?|un stained|no stain|non? ?stained",
    "fmo": r"fmos?",
    "isotype": r"isotypes?|iso (control|ctrl)",
    "single_stain": (
        r"singles? ?(stain(s|ed)?|colou?rs?)|stained control|reference (group|controls?)"
        r"|^comps?|compensation|comp (beads?|controls?|ctrl|tube)|(ultra|one)comp|compbeads?"
    ),
    "beads": r"beads?|rainbow|cst|cs&t|calibration|\d ?peaks?",
    "blank": r"blank|wash|bleach",
}
_PATTERNS = {role: re.compile(rf"(?<![a-z])({words})(?![a-z])") for role, words in _ROLES.items()}


def guess_roles(places: Sequence[Path]) -> list[str]:
    """Return a role for each file, given its path within the study's folder."""
    roles = [guess_role(place) for place in places]
    # A word that every file has tells none apart, as in an assay on beads.
    return roles if len(set(roles)) > 1 else ["sample"] * len(places)


def guess_role(place: Path) -> str:
    """Go by a file's name, and then by the names of its folders."""
    for part in (place.stem, *reversed(place.parent.parts)):
        words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[\s_.()\[\]-]+", " ", part).strip().lower()
        for role, pattern in _PATTERNS.items():
            if pattern.search(words):
                return role
    return "sample"
