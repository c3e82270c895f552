"""Find a mass cytometer's channels by their mass, however the software spelled them."""

import re
from collections.abc import Iterable, Sequence

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._base.spelling import ISOTOPE, antigen
from misty._channels.kinds import Channel

_IRIDIUM, _RHODIUM = (191, 193), 103
# Of two isotopes in a name, as in Cd45(Y89)Di, the last is the metal.
_METAL = re.compile(rf".*(?<![A-Za-z\d])({ISOTOPE})|.*?(?<!\d)([A-Z][a-z]?\d{{2,3}})\)?D[id]$")


def isotope(name: str) -> tuple[str, int] | None:
    """Return the element and the mass in a channel's name: ('Nd', 142) for 'CD19(Nd142)Di'."""
    if not (found := _METAL.match(name)):
        return None
    metal = found[1] or found[2]
    return re.sub(r"\d", "", metal), int(re.sub(r"\D", "", metal))


def mass_of(channel: Channel) -> int | None:
    """Return the mass that a channel counts, or None for time, pulse shapes and the like."""
    found = isotope(channel.name) or isotope(channel.description)
    return found[1] if found and channel.is_intensity else None


def by_mass(channels: Iterable[Channel]) -> dict[int, Channel]:
    """Return the mass channels, in the file's order."""
    return {mass: channel for channel in channels if (mass := mass_of(channel))}


def with_masses(masses: Sequence[int], channels: Sequence[Channel], use: str) -> list[Channel]:
    """Return the channel of each mass. `use` says where the masses were given."""
    known = by_mass(channels)
    if absent := [str(mass) for mass in masses if mass not in known]:
        has = f"Its masses are {listed(map(str, known), 70)}" if known else "It has no masses"
        raise InputError(
            f"it has no channel for mass {listed(absent)}, named in {use}. {has}. Correct {use}."
        )
    return [known[mass] for mass in masses]


def dna_channels(channels: Sequence[Channel]) -> list[Channel]:
    """Return the intercalator's channels: iridium, or else what is called DNA, or rhodium."""
    known = by_mass(channels)
    named = [c for c in known.values() if re.match(r"(?i)dna|interc", antigen(c.marker or c.name))]
    rhodium = [known[_RHODIUM]] if _RHODIUM in known and not known[_RHODIUM].marker else []
    return [known[mass] for mass in _IRIDIUM if mass in known] or named or rhodium
