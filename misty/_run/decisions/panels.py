"""Which samples share a panel."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from misty._base.errors import InputError
from misty._base.notes import Notes
from misty._base.spelling import antigen, natural, plain
from misty._channels.kinds import Channel
from misty._channels.matching import apply_panel
from misty._channels.panels import marker_key
from misty._io.study.sheet import Sample
from misty._records.preparation import PanelRow
from misty._run.decisions.files import FileLayout, StudyFiles, default_of

_MARKERS_IN_NAME = 3

Layouts = Mapping[FileLayout, list[Sample]]


@dataclass
class PanelGroup:
    """The files of one panel."""

    channels: list[Channel]  # Those that are clustered by default in most of its files.
    voters: list[Sample]  # The samples that decide its scale.
    layouts: list[FileLayout]  # Of all files that fit it, controls too.
    left_out: dict[str, str] = field(default_factory=dict)  # Reasons, by `plain` channel name.
    borrowers: list[FileLayout] = field(default_factory=list)  # They lack names of markers.
    name: str = ""
    rows: list[PanelRow] = field(default_factory=list)  # The user's own.

    @property
    def is_shared(self) -> bool:
        """Whether it is a panel, and no odd file. One table is odd, however it can be split."""
        is_table = self.layouts[0].kind == "table"
        return len({sample.file for sample in self.voters} if is_table else self.voters) > 1

    @property
    def markers(self) -> list[str]:
        return [channel.marker or channel.name for channel in self.channels]


def group_by_markers(voters: Layouts, controls: Layouts, files: StudyFiles) -> list[PanelGroup]:
    """Return a group for each set of markers, the largest first."""
    groups = _merged([_group(layout, samples) for layout, samples in voters.items()])
    for group in groups:
        group.left_out = _redundant(group, files)
        group.channels = default_of(group.layouts[0], frozenset(group.left_out))
    groups = _merged(groups)
    for group in [group for group in groups if not _names_markers(group.channels)]:
        hosts = [host for host in groups if _can_lend(host, group.layouts[0])]
        if len(hosts) == 1 and len(hosts[0].voters) >= min(2, len(group.voters)):
            groups.remove(group)
            _absorb(hosts[0], group)
            hosts[0].borrowers += group.layouts
    groups.sort(key=_precedence)
    for layout in controls:
        if layout not in voters:
            _place_control(layout, groups)
    return groups


def group_by_rows(
    panels: Mapping[str, list[PanelRow]], voters: Layouts, controls: Layouts, files: StudyFiles
) -> list[PanelGroup]:
    """Return a group for each of the user's panels that some file fits best, the largest first."""
    groups: dict[str, PanelGroup] = {}
    for layout in (*voters, *(layout for layout in controls if layout not in voters)):
        name = min(panels, key=lambda name: _misfit(panels[name], layout))
        new = PanelGroup(default_of(layout), [], [], name=_safe_name(name), rows=panels[name])
        _absorb(groups.setdefault(name, new), _group(layout, voters.get(layout, [])))
    for group in groups.values():
        group.left_out = _redundant(group, files)
    return sorted(groups.values(), key=lambda group: -len(group.voters))


def name_groups(groups: Sequence[PanelGroup]) -> None:
    """Name each panel after the markers that set it apart, unless the user has named it."""
    taken: set[str] = set()
    for group in groups:
        others = [_short_markers(other) for other in groups if other is not group]
        own = _short_markers(group)
        apart = [own[key] for key in own if not all(key in other for other in others)]
        lacking = [other[key] for other in others for key in other if key not in own]
        words = apart[:_MARKERS_IN_NAME] or (["without", lacking[0]] if lacking else ["panel"])
        name = base = group.name or _safe_name("_".join(words))
        while name.casefold() in taken:
            name = f"{base}_{len(taken) + 1}" if name == base else f"{name}_"
        taken.add(name.casefold())
        group.name = name


def _safe_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "-", text)[:60].strip("-")


def _short_markers(group: PanelGroup) -> dict[str, str]:
    return {
        _key(channel): antigen(channel.marker, channel.name) or channel.marker or channel.name
        for channel in group.channels
    }


def _key(channel: Channel) -> str:
    return marker_key(channel.marker or channel.name, channel.name)


def _keys(channels: Sequence[Channel]) -> tuple[str, ...]:
    return tuple(sorted(map(_key, channels)))


def _group(layout: FileLayout, samples: Sequence[Sample]) -> PanelGroup:
    return PanelGroup(default_of(layout), list(samples), [layout])


def _precedence(group: PanelGroup) -> tuple:
    """The larger group comes first, and then the fuller panel."""
    names = sorted((natural(c.name), natural(c.marker)) for c in group.channels)
    return -len(group.voters), -len(group.channels), names


def _merged(groups: Sequence[PanelGroup]) -> list[PanelGroup]:
    merged: dict[tuple[str, ...], PanelGroup] = {}
    for group in sorted(groups, key=_precedence):
        if (first := merged.setdefault(_keys(group.channels), group)) is not group:
            _absorb(first, group)
    return list(merged.values())


def _absorb(group: PanelGroup, other: PanelGroup) -> None:
    group.voters += other.voters
    group.layouts += other.layouts
    group.left_out = other.left_out | group.left_out


def _redundant(group: PanelGroup, files: StudyFiles) -> dict[str, str]:
    """Return the channels that most files show to be no measurement of their own."""
    seen = [g.redundant for g in files.glances(group.voters) if g.redundant is not None]
    reasons = defaultdict(list)
    for found in seen:
        for key, reason in found.items():
            reasons[key].append(reason)
    return {key: said[0] for key, said in reasons.items() if 2 * len(said) > len(seen)}


def _names_markers(channels: Sequence[Channel]) -> bool:
    return any(channel.marker for channel in channels)


def _can_lend(host: PanelGroup, layout: FileLayout) -> bool:
    """Tell whether a file has all of a panel's channels, and names no other marker on any."""
    own = {plain(channel.name): channel for channel in layout.describe()}
    twins = [own.get(plain(channel.name)) for channel in host.channels]
    return _names_markers(host.channels) and all(
        twin and (not twin.marker or _key(twin) == _key(channel))
        for twin, channel in zip(twins, host.channels, strict=True)
    )


def _place_control(layout: FileLayout, groups: Sequence[PanelGroup]) -> None:
    """A control often names only its own marker, or none."""
    for group in groups:
        if _keys(default_of(layout, frozenset(group.left_out))) == _keys(group.channels):
            group.layouts.append(layout)
            return
    if host := next((group for group in groups if _can_lend(group, layout)), None):
        host.layouts.append(layout)
        host.borrowers.append(layout)


def _misfit(rows: Sequence[PanelRow], layout: FileLayout) -> tuple[bool, int, int]:
    """Return whether a file fails under a panel, and else its doubts and the markers left over."""
    channels = layout.describe()
    doubts = Notes()
    own = [channel for channel in channels if channel.marker]
    unnamed = [channel for channel in channels if not channel.marker]
    try:
        matched = apply_panel(rows, channels, doubts, required=True)
    except InputError:
        return True, 0, 0
    assumed = [channel for channel in unnamed if channel.marker] if own else []
    left_over = [c for c in own or default_of(layout) if c.name not in {m.name for m in matched}]
    return False, len(doubts.warnings), len(left_over) + len(assumed)
