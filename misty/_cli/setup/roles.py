"""First guesses from file names: a name and a role for each sample."""

import re
from collections import Counter
from pathlib import Path

from misty._io.study.folders import find_event_files
from misty._io.study.sheet import Sample, readable, sample_name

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


def samples_in(folder: Path) -> list[Sample]:
    files = find_event_files(folder)
    places = [file.relative_to(folder) for file in files]
    roles = [guess_role(place) for place in places]
    # A word that every file has tells none apart, as in an assay on beads.
    if len(set(roles)) == 1:
        roles = ["sample"] * len(files)
    listed = zip(_distinct_names(places), files, roles, strict=True)
    return sorted(Sample(name, file, role, None, {}) for name, file, role in listed)


def guess_role(place: Path) -> str:
    """Go by a file's name, and then by the names of its folders."""
    for part in (place.stem, *reversed(place.parent.parts)):
        words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[\s_.()\[\]-]+", " ", part).strip().lower()
        for role, pattern in _PATTERNS.items():
            if pattern.search(words):
                return role
    return "sample"


def _distinct_names(places: list[Path]) -> list[str]:
    """Where names clash, add the folders, and then a number."""
    names = [sample_name(place) for place in places]
    uses = Counter(name.casefold() for name in names)
    distinct: dict[str, str] = {}
    for name, place in zip(names, places, strict=True):
        folders = place.parent.parts if uses[name.casefold()] > 1 else ()
        base = candidate = "_".join([*map(readable, folders), name])
        number = 1
        while candidate.casefold() in distinct or (
            candidate != name and uses[candidate.casefold()]
        ):
            number += 1
            candidate = f"{base}_{number}"
        distinct[candidate.casefold()] = candidate
    return list(distinct.values())
