"""Parse the XML of a file of gates, within limits, and read numbers out of it.

FlowJo 7 uses prefixes that it never declares, so names lose their prefixes instead of being
resolved. Nothing outside the file is ever opened.
"""

import math
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from misty._base.errors import InputError
from misty._io.tabular.text import open_input

# A FlowJo sample with 50 gates takes about 0.2 MB and 2,000 elements.
MAX_MEGABYTES = 500
MAX_ELEMENTS = 5_000_000
MAX_DEPTH = 200  # FlowJo nests two elements for each level of gates.
# Beyond any detector, yet its square is still a float.
_LARGEST = 1e100
# Windows, layouts and plots, which are most of a workspace.
_DECORATION = {"Graph", "LayoutEditor", "TableEditor", "SampleValidity", "worksheet_element"}
_SAVE_AGAIN = "Save or export it again from the program that made it."


class UnreadableGateError(Exception):
    """The message completes the sentence 'The gate was left out, because ...'."""


def parse_xml(path: Path) -> Element:
    """Return the root element, with no prefix on any tag or attribute."""
    tree = _BoundedTree(path)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = tree.start
    parser.EndElementHandler = tree.end
    parser.CharacterDataHandler = tree.text
    parser.StartDoctypeDeclHandler = tree.doctype
    with open_input(path) as file:
        if path.stat().st_size > MAX_MEGABYTES * 1e6:
            tree.too_large(f"{MAX_MEGABYTES} MB")
        data = file.read()
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: an archive. Unpack it, or save it from FlowJo as a .wsp file.")
    try:
        parser.Parse(data, True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:  # The last two: its encoding.
        raise InputError(f"{path}: not XML, or damaged ({error}). {_SAVE_AGAIN}") from None
    return tree.builder.close()


class _BoundedTree:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.builder = TreeBuilder()
        self.depth = self.elements = self.skipped_depth = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.elements += 1
        if self.depth > MAX_DEPTH:
            raise InputError(
                f"{self.path}: elements are nested more than {MAX_DEPTH} deep, "
                f"which is Misty's limit. {_SAVE_AGAIN}"
            )
        if self.elements > MAX_ELEMENTS:
            self.too_large(f"{MAX_ELEMENTS:,} elements")
        if self.skipped_depth or (tag in _DECORATION and self.depth > 1):
            self.skipped_depth += 1
        else:
            self.builder.start(_local(tag), {_local(k): v for k, v in attributes.items()})

    def end(self, tag: str) -> None:
        self.depth -= 1
        if self.skipped_depth:
            self.skipped_depth -= 1
        else:
            self.builder.end(_local(tag))

    def text(self, text: str) -> None:
        if not self.skipped_depth:
            self.builder.data(text)

    def doctype(self, *_: object) -> NoReturn:
        raise InputError(
            f"{self.path}: it has a DOCTYPE, which can define entities, so Misty does not read it. "
            "No file of gates needs one: delete the DOCTYPE."
        )

    def too_large(self, limit: str) -> NoReturn:
        raise InputError(
            f"{self.path}: more than {limit}, which is Misty's limit. Save a copy with fewer "
            "samples: the others will get their group's gates."
        )


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def as_number(text: str | None, what: str) -> float:
    """Return a finite number. Infinities become numbers beyond every event."""
    try:
        value = float(text or "")
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise UnreadableGateError(f"its {what} is {(text or '')[:40]!r}, not a number")
    return max(-_LARGEST, min(value, _LARGEST))


def number(element: Element, attribute: str) -> float:
    return as_number(element.get(attribute), f"{element.tag}'s {attribute}")


def optional_number(element: Element, attribute: str) -> float | None:
    return number(element, attribute) if element.get(attribute) else None


def values_in(element: Element, tag: str) -> tuple[float, ...]:
    """Return the `value` of each child with this tag."""
    return tuple(number(child, "value") for child in element.findall(tag))


def stored_count(text: str | None) -> int | None:
    """Return a vendor's count, or None if it has not made one: FlowJo then writes -1."""
    text = (text or "").strip()
    return int(text) if text.isdecimal() and len(text) < 19 else None


def required(element: Element, path: str) -> Element:
    found = element.find(path)
    if found is None:
        raise UnreadableGateError(f"its {element.tag} has no {path}")
    return found


def is_true(text: str | None) -> bool:
    return (text or "").strip() in ("true", "1")
