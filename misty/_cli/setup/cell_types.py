"""Draft a hierarchy of cell types from the markers of a panel, for `misty init`."""

import json
import re
from collections.abc import Sequence
from typing import NamedTuple

from misty._base.spelling import plain
from misty._cli.setup.contribution import Contribution, Setup
from misty._cohort.phenotypes.terms import short_labels


class _Textbook(NamedTuple):
    name: str
    needs: str  # Terms that the panel must all have. Of a type's entries, the first that fits wins.
    optional: str = ""
    parent: str = ""  # If the panel cannot tell this parent, the type is left out.


_MEMORY = {
    "naive": "CCR7+ CD45RA+",
    "central memory": "CCR7+ CD45RA-",
    "effector memory": "CCR7- CD45RA-",
    "effector": "CCR7- CD45RA+",
}
_TYPES = (
    _Textbook("T cells", "CD3+", "CD19- CD14-"),
    _Textbook("T cells", "TCRb+", "CD19-"),
    _Textbook("gd T", "TCRgd+", parent="T cells"),
    _Textbook("CD4 T", "CD4+", "CD8- TCRgd-", "T cells"),
    _Textbook("Treg", "FoxP3+", "CD25+", "CD4 T"),
    _Textbook("Treg", "CD25+ CD127-", parent="CD4 T"),
    *(_Textbook(f"CD4 {state}", terms, parent="CD4 T") for state, terms in _MEMORY.items()),
    _Textbook("CD8 T", "CD8+", "CD4- TCRgd-", "T cells"),
    *(_Textbook(f"CD8 {state}", terms, parent="CD8 T") for state, terms in _MEMORY.items()),
    _Textbook("B cells", "CD19+", "CD3-"),
    _Textbook("B cells", "CD20+", "CD3-"),
    _Textbook("B cells", "B220+", "CD3-"),
    _Textbook("Naive B", "IgD+ CD27-", parent="B cells"),
    _Textbook("Switched memory B", "IgD- CD27+", parent="B cells"),
    _Textbook("NK cells", "CD56+ CD3-", "CD14-"),
    _Textbook("NK cells", "NK1.1+ CD3-"),
    _Textbook("NK cells", "NKp46+ CD3-"),
    _Textbook("Monocytes", "CD14+", "CD3- CD19-"),
    _Textbook("Classical monocytes", "CD16-", parent="Monocytes"),
    _Textbook("CD16+ monocytes", "CD16+", parent="Monocytes"),
    _Textbook("pDC", "CD123+ HLA-DR+", "CD11c- CD14- CD19-"),
    _Textbook("Neutrophils", "Ly6G+", "CD11b+"),
    _Textbook("Neutrophils", "CD66b+", "CD16+"),
)
_ALIASES = {"cd3e": "cd3", "cd8a": "cd8", "cd197": "ccr7", "cd45r": "b220", "gdtcr": "tcrgd"}
_BARE = re.compile(r"[A-Za-z][\w .+/-]*")  # YAML reads this as text without quotes.

_HEAD = """\
# Cell types: every event is gated by them, and counted in cohort/gated.tsv.
# {origin} Check them, and remove the "# " before each line.
# cell_types:
"""
_TAIL = """\
# Misty places the cuts, and lists them in cohort/cuts.tsv. To set one yourself, in scale units:
# cuts:
#   {marker}: 1000
"""


def contribute(setup: Setup) -> Contribution:
    return Contribution(config=draft_cell_types(setup.all_markers))


def draft_cell_types(markers: Sequence[str]) -> str:
    """Return `cell_types` and `cuts` for a config, as comments: only the user knows the tissue."""
    labels = [label for label in short_labels(markers) if label.isprintable()]
    if not labels:
        return ""
    entries = _textbook_entries(labels)
    origin = "These are textbook types for your markers."
    if not entries:
        origin, entries = "These only show the form.", {"Positive": (f"{labels[0]}+", "")}
        if len(labels) > 1:
            entries["Double positive"] = f"{labels[1]}+", "Positive"
    lines = [
        f"#   {name}: {{markers: {_text(terms)}, parent: {parent}}}\n"
        if parent
        else f"#   {name}: {_text(terms)}\n"
        for name, (terms, parent) in entries.items()
    ]
    return _HEAD.format(origin=origin) + "".join(lines) + _TAIL.format(marker=_text(labels[0]))


def _textbook_entries(labels: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Return each type's terms, as the panel spells them, and its parent."""
    spelled = {_ALIASES.get(plain(label), plain(label)): label for label in labels}

    def terms(text: str) -> list[str]:
        known = [term for term in text.split() if plain(term) in spelled]
        return [spelled[plain(term)] + term[-1] for term in known]

    entries: dict[str, tuple[str, str]] = {}
    for kind in _TYPES:
        decidable = len(terms(kind.needs)) == len(kind.needs.split())
        if decidable and (not kind.parent or kind.parent in entries):
            entries.setdefault(
                kind.name, (" ".join(terms(f"{kind.needs} {kind.optional}")), kind.parent)
            )
    return entries


def _text(text: str) -> str:
    return text if _BARE.fullmatch(text) else json.dumps(text, ensure_ascii=False)
