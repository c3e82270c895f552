"""Choose the channels to cluster and to carry along, and give each a unique label."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._base.notes import Notes
from misty._base.spelling import plain
from misty._channels.defaults import by_label, default_channels, main_scatter, plain_label
from misty._channels.kinds import Channel
from misty._channels.matching import find_channel
from misty._gating.gates import Gate

# Columns that stand beside the channels in Misty's tables.
_RESERVED = {
    *("event", "excluded", "peak", "cluster", "confidence", "micro", "population", "sample"),
    *("name", "events", "percent", "weight", "batch"),
    *("peak_height", "saddle", "reliability", "bins", "separation", "neighbour"),
}


class Selection(NamedTuple):
    clustered: list[Channel]
    carried: list[Channel]  # Stored for plots and tables, but not clustered.

    @property
    def stored(self) -> list[Channel]:
        return self.clustered + self.carried


def select_channels(
    channels: Sequence[Channel],
    in_panel: Sequence[Channel],
    wanted: Sequence[str] | None,
    gates: Sequence[Gate],
    notes: Notes,
) -> Selection:
    """Apply the config's `channels`, or else the panel, or else the defaults."""
    if wanted:
        clustered, why = _named(wanted, channels, notes), "as `channels` asks"
    else:
        clustered, why = _from_panel(in_panel), "from the panel"
        if not clustered:
            clustered, why = default_channels([c for c in channels if c.use is not False])
        clustered = _without_gated_dyes(clustered, gates, notes)
    if not clustered:
        raise InputError(
            f"none of its channels ({listed(c.name for c in channels)}) is one to cluster by "
            "default. Name some in `channels`."
        )
    names = listed((c.marker or c.name for c in clustered), most=12)
    notes.choose(f"Clustered {len(clustered)} of {len(channels)} channels, {why}: {names}.")
    for channel in channels:
        if channel.left_out and channel not in clustered:
            notes.choose(f"{channel.title} is not clustered: it holds {channel.left_out}.")
    gated = [channel for gate in gates for channel in gate.channels]
    markers = [c for c in channels if c.marker and c.is_intensity and not c.spare]
    markers += default_channels([c for c in channels if c.use is not False])[0]
    extra = by_label([c for c in (*markers, *gated) if c.is_intensity])
    extra += main_scatter(channels) + [c for c in gated if c.is_scatter]
    return Selection(clustered, [c for c in dict.fromkeys(extra) if c not in clustered])


def label_channels(channels: Sequence[Channel]) -> list[str]:
    """Label each channel by its marker or name, adding the name where that would clash."""
    short = [plain_label(channel) for channel in channels]
    uses = Counter(map(plain, short))
    labels: list[str] = []
    for channel, label in zip(channels, short, strict=True):
        if uses[plain(label)] > 1:
            name = channel.listed_as or channel.name
            label = f"{label} ({name})" if channel.marker else name
        while label.casefold() in _RESERVED or label in labels:
            label += " (channel)"
        labels.append(label)
    return labels


def _named(wanted: Sequence[str], channels: Sequence[Channel], notes: Notes) -> list[Channel]:
    found: dict[Channel, str] = {}
    for name in map(str, wanted):
        channel = find_channel(name, channels, notes, "`channels`")
        if channel in found:
            raise InputError(
                f"{found[channel]!r} and {name!r} in `channels` are both {channel.name!r}. "
                "Remove one."
            )
        if name == channel.description and name != channel.name:  # Such as Size for FSC-A.
            channel.marker = channel.marker or name
        found[channel] = name
    return list(found)


def _from_panel(in_panel: Sequence[Channel]) -> list[Channel]:
    signals = [c for c in in_panel if c.use is None and c.kind == "signal"]
    main = {c.detector for c in signals if not c.spare}
    default = [c for c in signals if not (c.spare and c.detector in main)]
    if any(c.use for c in in_panel):
        default = [c for c in default if c.marker]
    return [c for c in in_panel if c.use or c in default]


def _without_gated_dyes(
    clustered: Sequence[Channel], gates: Sequence[Gate], notes: Notes
) -> list[Channel]:
    """Once dead cells are gated out, their dye holds only noise and autofluorescence."""
    dyes = [c for c in clustered if c.is_viability]
    cleared = [gate.channels[0] for gate in gates if gate.keeps_low]
    for dye in dyes:
        if not any(dye in gate.channels for gate in gates):
            notes.choose(
                f"{dye.title} looks like a viability dye. To leave out dead cells, add the gate "
                f"{{channel: {plain_label(dye)}, keep: low}}."
            )
    rest = [c for c in clustered if c.use or c not in dyes or c not in cleared]
    return rest or list(clustered)
