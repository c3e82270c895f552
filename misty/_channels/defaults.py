"""The channels that are clustered when nothing names them."""

from collections.abc import Sequence

from misty._base.spelling import natural, unmarked
from misty._channels.kinds import Channel


def default_channels(channels: Sequence[Channel]) -> tuple[list[Channel], str]:
    """Return the channels to cluster when nothing names them, and the reason."""
    signals = [c for c in channels if c.kind == "signal" and not c.spare]
    if named := [c for c in signals if c.marker]:
        return by_label(named), "those with a marker name"
    if signals:
        return by_label(signals), "every signal, since none has a marker name"
    return main_scatter(channels), "scatter, since there is nothing else"


def main_scatter(channels: Sequence[Channel]) -> list[Channel]:
    """Return one forward and one side scatter channel, as far as the file has them."""
    return [
        min(found, key=lambda c: (len(c.detector), natural(c.name)))
        for kind in ("forward", "side")
        if (found := [c for c in channels if c.kind == kind and not c.spare])
    ]


def plain_label(channel: Channel) -> str:
    """Return the label that a channel has unless it clashes with another's."""
    return channel.marker or channel.listed_as or unmarked(channel.name)


def by_label(channels: Sequence[Channel]) -> list[Channel]:
    return sorted(channels, key=lambda c: (natural(plain_label(c)), natural(c.name)))
