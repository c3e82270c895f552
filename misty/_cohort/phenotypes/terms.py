"""The config's cell types and merged populations: entries such as `CD3+ CD4+ CD8-`."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from misty._base.errors import InputError
from misty._base.hints import did_you_mean
from misty._base.notes import Notes
from misty._base.spelling import antigen, plain
from misty._records.atlas import CellType

_LEVEL = re.compile(r"\+|[-−–]|hi(?:gh)?|low?|[<>~]\s*-?\d+(?:\.\d+)?", re.IGNORECASE)
_SPELLINGS = {"−": "-", "–": "-", "high": "hi", "low": "lo"}
_SEPARATORS = " \t\n,;"
_FORM = "Write markers as in 'CD3+ CD4+ CD8-', each with +, -, hi, lo, or a limit such as >2.5."


# A cut parts negative from positive, or "lo" from "hi", or is a number in an entry.
Divides = Literal["positive", "high", "limit"]


class Side(NamedTuple):
    """One side of one of a marker's cuts."""

    marker: int
    divides: Divides
    above: bool
    limit: float = 0.0  # On the transformed scale, if the entry gives the cut itself.


class Term(NamedTuple):
    marker: int
    level: str  # +, -, hi, lo, or a number after <, > or ~

    @property
    def sides(self) -> list[Side]:
        """What an event must meet, all together."""
        marker, level = self
        if level in ("+", "-"):
            return [Side(marker, "positive", level == "+")]
        if level == "hi":
            return [Side(marker, "high", True)]
        if level == "lo":
            return [Side(marker, "positive", True), Side(marker, "high", False)]
        number = float(level[1:])
        if level[0] != "~":
            return [Side(marker, "limit", level[0] == ">", number)]
        half = 0.5 / 10 ** len(level.partition(".")[2])
        return [
            Side(marker, "limit", True, number - half),
            Side(marker, "limit", False, number + half),
        ]


class UnknownMarkerError(InputError):
    """An entry names a marker that the samples lack."""


class Definition(NamedTuple):
    """A cell type, read against the cohort's markers."""

    name: str
    path: str
    parent: str  # A path, or "" at the top.
    markers: str
    sides: list[Side]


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


def type_path(name: str, types: Mapping[str, CellType]) -> str:
    """Return a cell type's path, such as /T cells/CD4 T."""
    return "/" + "/".join(reversed(lineage(name, types)))


def check_types(types: Mapping[str, CellType]) -> None:
    """Refuse entries and parents that cannot be read with any panel."""
    for name, entry in types.items():
        check_form(f"cell type {name!r}", entry.markers)
    for path, uses in Counter(type_path(name, types) for name in types).items():
        if uses > 1:
            raise InputError(f"config: two cell types have the path {path!r}. Rename one.")


def define_types(
    types: Mapping[str, CellType], labels: Sequence[str], notes: Notes
) -> list[Definition]:
    """Return the types that the panel can decide, each after its parent."""
    defined: dict[str, Definition] = {}
    order = list(types)
    for name in sorted(types, key=lambda n: [order.index(up) for up in lineage(n, types)[::-1]]):
        markers, parent = types[name].markers, types[name].parent
        if parent is not None and parent not in defined:
            continue
        try:
            terms = parse(f"cell type {name!r}", markers, labels)
        except UnknownMarkerError as error:
            subsets = any(entry.parent == name for entry in types.values())
            lost = "The type and its subsets were" if subsets else "The type was"
            notes.warn(f"{str(error).removeprefix('config: ').strip()} {lost} left out.")
            continue
        defined[name] = Definition(
            name=name,
            path=type_path(name, types),
            parent="" if parent is None else defined[parent].path,
            markers=markers,
            sides=list(dict.fromkeys(side for term in terms for side in term.sides)),
        )
    return list(defined.values())


def find_marker(name: str, labels: Sequence[str]) -> int | None:
    """Return the column of a marker, however it is spelled, or None."""
    return max(_named(name, labels), key=lambda found: found[1], default=(None, False))[0]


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
            raise _unreadable(what, rest, labels)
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


def _unreadable(what: str, text: str, labels: Sequence[str]) -> InputError:
    word = text.split()[0].strip(_SEPARATORS)
    if _named(word, labels) or not plain(word):
        return InputError(f"config: {what}: cannot read {word!r}. {_FORM}")
    ends = [level.start() for level in _levels(word) if level.end() == len(word)]
    name = word[: min(ends, default=len(word))]
    hint = did_you_mean(name, short_labels(labels))
    return UnknownMarkerError(f"config: {what}: the samples have no marker {name!r}. {hint}")


def check_form(what: str, text: str) -> None:
    text = text.strip(_SEPARATORS)
    if not any(level.end() == len(text) for level in _levels(text)):
        raise InputError(f"config: {what}: cannot read {text!r}. {_FORM}")
