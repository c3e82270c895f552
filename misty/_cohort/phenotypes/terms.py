"""The config's cell types and merged populations: entries such as `CD3+ CD4+ CD8-`."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from misty._base.errors import InputError
from misty._base.hints import did_you_mean
from misty._base.spelling import antigen, plain
from misty._records.atlas import CellType

_LEVEL = re.compile(r"\+|[-−–]|hi(?:gh)?|low?|[<>~]\s*-?\d+(?:\.\d+)?", re.IGNORECASE)
_SPELLINGS = {"−": "-", "–": "-", "high": "hi", "low": "lo"}
_SEPARATORS = " \t\n,;"
_FORM = "Write markers as in 'CD3+ CD4+ CD8-', each with +, -, hi, lo, or a limit such as >2.5."


class Term(NamedTuple):
    marker: int
    level: str  # +, -, hi, lo, or a number after <, > or ~


def lineage(name: str, types: Mapping[str, CellType]) -> list[str]:
    """Return a cell type, its parent, and so on up."""
    line = [name]
    while (parent := types[line[-1]].parent) is not None:
        if parent not in types:
            raise InputError(
                f"config: cell type {line[-1]!r}: its parent {parent!r} is not a cell type. "
                + did_you_mean(parent, types)
            )
        if parent in line:
            raise InputError(f"config: cell type {parent!r} descends from itself. Change a parent.")
        line.append(parent)
    return line


def short_labels(labels: Sequence[str]) -> list[str]:
    """Drop dyes and metals, as in 145Nd_CD4, wherever that leaves a name of its own."""
    short = [antigen(label) or label for label in labels]
    uses = Counter(map(plain, short))
    return [s if uses[plain(s)] == 1 else label for s, label in zip(short, labels, strict=True)]


def parse(what: str, text: str, labels: Sequence[str]) -> list[Term]:
    """Split an entry into terms. Markers may hold hyphens and spaces, so they are looked up."""
    terms, rest = [], text.strip(_SEPARATORS)
    while rest:
        readings = [
            (len(plain(labels[marker])), exact, -level.end(), marker, level)
            for level in _levels(rest)
            for marker, exact in _named(rest[: level.start()].strip(), labels)
        ]
        if not readings:
            raise InputError(f"config: {what}: {_unknown(rest, labels)}")
        *_, marker, level = max(readings, key=lambda reading: reading[:3])
        spelled = "".join(level.group().lower().split())
        terms.append(Term(marker, _SPELLINGS.get(spelled, spelled)))
        rest = rest[level.end() :].lstrip(_SEPARATORS)
    return terms


def _levels(text: str) -> list[re.Match[str]]:
    return [level for start in range(1, len(text)) if (level := _LEVEL.match(text, start))]


def _named(name: str, labels: Sequence[str]) -> list[tuple[int, bool]]:
    spellings = enumerate(zip(labels, short_labels(labels), strict=True))
    return [(i, name in both) for i, both in spellings if plain(name) in map(plain, both)]


def _unknown(text: str, labels: Sequence[str]) -> str:
    word = text.split()[0].strip(_SEPARATORS)
    if _named(word, labels) or not plain(word):
        return f"cannot read {word!r}. {_FORM}"
    ends = [level.start() for level in _levels(word) if level.end() == len(word)]
    name = word[: min(ends, default=len(word))]
    return f"the samples have no marker {name!r}. {did_you_mean(name, short_labels(labels))}"


def check_form(what: str, text: str) -> None:
    text = text.strip(_SEPARATORS)
    if not any(level.end() == len(text) for level in _levels(text)):
        raise InputError(f"config: {what}: cannot read {text!r}. {_FORM}")
