"""Find the channel that a name in the config, the panel or a matrix stands for."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from misty._base.errors import InputError
from misty._base.hints import did_you_mean, listed
from misty._base.notes import Notes
from misty._base.spelling import antigen, plain
from misty._channels.kinds import Channel
from misty._records.preparation import PanelRow

_Named = TypeVar("_Named")

# What some software writes where no marker was entered: a filter, or a detector's other name.
_OPTICS = re.compile(r"(?i)[-\d/@ ]+|(?:uv|[vbyr]|yg|fl|violet|blue|red) ?\d{1,2}(?:-[ah])?")


def surest_matches(channels: Sequence[_Named], *tests: Callable[[_Named], bool]) -> list[_Named]:
    """Return the channels that pass the first test that any passes. Several are a doubt."""
    for test in tests:
        if found := [channel for channel in channels if test(channel)]:
            return found
    return []


def find_channel(name: str, channels: Sequence[Channel], notes: Notes, use: str) -> Channel:
    """Return the one channel with this marker or name. `use` says where the name was given."""
    exact = _having(
        channels,
        lambda c: name in (c.name, c.listed_as),
        lambda c: name == (c.marker or c.description),
    )
    found = exact or _having(
        channels,
        lambda c: plain(name) in (plain(c.name), plain(c.marker)),
        lambda c: plain(name) == plain(antigen(c.marker, c.name)),
    )
    if not found:
        known = [text for c in channels for text in (c.marker, c.name) if text]
        raise InputError(
            f"channel {name!r}, named in {use}, is missing. {did_you_mean(name, known)} "
            "If this file calls it something else, add that to its aliases in the panel."
        )
    if len(found) > 1:
        raise InputError(
            f"{name!r}, named in {use}, could be {listed(c.title for c in found)}. "
            "Give the channel's exact name."
        )
    if not exact:
        notes.warn(f"{name!r} in {use} was taken to mean {found[0].title}.")
    return found[0]


def apply_panel(
    panel: Sequence[PanelRow], channels: Sequence[Channel], notes: Notes, *, required: bool
) -> list[Channel]:
    """Give channels the panel's markers and settings, and return them in the panel's order.

    If `required`, a row that is to be clustered must be in the file.
    """
    found = _match_rows(panel, channels, notes)
    only_names = not any(row.marker or row.use for row in panel)
    for index, row in enumerate(panel):
        if index in found:
            _check_marker(row, found[index], panel, notes)
        elif required and (row.use or (row.use is None and (row.marker or only_names))):
            raise InputError(_missing(row, [c for c in channels if c not in found.values()]))
    has_markers = any(row.marker for row in panel)
    for index, channel in found.items():
        row = panel[index]
        channel.listed_as = row.channel
        channel.marker = row.marker or channel.marker
        unnamed = has_markers and not row.marker and row.use is None
        channel.use = False if unnamed else row.use
        channel.cofactor, channel.width = row.cofactor, row.width
    return [found[index] for index in sorted(found)]


def _having(channels: Sequence[Channel], *tests: Callable[[Channel], bool]) -> list[Channel]:
    """Return the surest matches. An area and its height often share a marker."""
    found = surest_matches(channels, *tests)
    return [channel for channel in found if not channel.spare] or found


def _match_rows(
    panel: Sequence[PanelRow], channels: Sequence[Channel], notes: Notes
) -> dict[int, Channel]:
    """Pair rows with channels, by the surest kind of match first."""
    tests: list[tuple[Callable[[PanelRow, Channel], bool], bool]] = [
        (lambda row, c: c.name == row.channel, True),
        (lambda row, c: c.name in row.aliases, True),
        (lambda row, c: plain(c.name) in map(plain, [row.channel, *row.aliases]), False),
        (lambda row, c: c.marker in (row.channel, *row.aliases), True),
        (lambda row, c: bool(c.marker) and plain(c.marker) in _spellings(row), False),
    ]
    found: dict[int, Channel] = {}
    for test, sure in tests:
        for index, row in enumerate(panel):
            if index in found:
                continue
            taken = set(found.values())
            matches = _having([c for c in channels if c not in taken], partial(test, row))
            if len(matches) > 1 and row.use is not False:
                raise InputError(
                    f"the panel's channel {row.channel!r} could be "
                    f"{listed(c.title for c in matches)}. Add the right one to its aliases."
                )
            if len(matches) == 1:
                found[index] = matches[0]
                if not sure:
                    notes.warn(
                        f"The panel's channel {row.channel!r} was taken to be this file's "
                        f"{matches[0].name!r}. Add that name to its aliases to confirm it."
                    )
    return found


def _spellings(row: PanelRow) -> set[str]:
    names = [row.marker, antigen(row.marker, row.channel), *row.aliases]
    return {plain(name) for name in names if name}


def _check_marker(row: PanelRow, channel: Channel, panel: Sequence[PanelRow], notes: Notes) -> None:
    """Compare the file's own marker with the panel's, unless it only names the dye."""
    own = {plain(channel.marker), plain(antigen(channel.marker, channel.name))}
    if not row.marker or "" in own or own & (_spellings(row) | {plain(row.channel)}):
        return
    conflict = (
        f"channel {channel.name!r} has the marker {channel.marker!r}, "
        f"but the panel says {row.marker!r}"
    )
    remedy = f"If the panel is right, add {channel.marker!r} to that row's aliases."
    for other in panel:
        if own & _spellings(other):
            raise InputError(
                f"{conflict} and has {other.marker!r} on {other.channel!r}: "
                f"the markers are swapped. {remedy} If not, analyse this file with its own panel."
            )
    words = {plain(word) for word in re.split(r"[\s;,/_()]+", channel.marker)}
    if plain(row.marker) not in words and not _OPTICS.fullmatch(channel.marker):
        notes.warn(f"The {conflict}. {remedy}")


def _missing(row: PanelRow, free: Sequence[Channel]) -> str:
    marker = f" ({row.marker})" if row.marker else ""
    others = [c.title for c in free if c.kind == "signal" and not c.spare]
    has = f" (this file has {listed(others)} besides)" if others else ""
    return (
        f"the panel's channel {row.channel!r}{marker} is missing{has}. Add this file's name "
        "for it to the row's aliases, or set the row's `use` to false."
    )
