"""Choose the gates for a file: its own in the workspace, or else those of a group."""

import re
from collections.abc import Callable, Mapping, Sequence, Sized

from msgspec.structs import replace

from misty._base.errors import InputError
from misty._base.hints import did_you_mean, listed
from misty._base.spelling import name_key, unmarked
from misty._io.events import SourceEvents
from misty._io.fcs.keywords import whole_number
from misty._records.gates import Strategy, Workspace, WorkspaceGroup, WorkspaceSample
from misty._records.record import Frozen

# Two files of one name, as on two plates, differ in when they were measured.
_WHEN = ("$DATE", "$BTIM")
_IDENTITY = ("GUID", "$FIL", "$TOT", "$ETIM", "$SRC", "$WELLID")


class FileIdentity(Frozen, frozen=True):
    location: tuple[str, ...]  # Its folders and its name.
    keywords: Mapping[str, str]
    channels: Sequence[str]
    events: int

    @classmethod
    def of(
        cls, location: tuple[str, ...], keywords: Mapping[str, str], columns: Mapping[str, Sized]
    ) -> "FileIdentity":
        events = len(next(iter(columns.values())))
        return cls(location=location, keywords=keywords, channels=list(columns), events=events)

    @classmethod
    def of_header(cls, location: tuple[str, ...], header: SourceEvents) -> "FileIdentity":
        """Return the identity of a file whose events were not read."""
        stated = whole_number(header.keywords.get("$TOT")) or 0
        return replace(cls.of(location, header.keywords, header.by_name()), events=stated)


class ChosenGates(Frozen, frozen=True):
    strategy: Strategy
    sample: str = ""  # Its name in the workspace, if these are its own gates.
    group: str = ""  # Else the group that lent them.
    notes: tuple[str, ...] = ()  # What was guessed.


def choose_gates(workspace: Workspace, file: FileIdentity, group: str | None = None) -> ChosenGates:
    """Return a file's gates. Stored counts are kept only if they are of the same events."""
    place = find_sample(workspace, file)
    sample = None if place is None else workspace.samples[place]
    if sample and (sample.strategy.gates or sample.strategy.warnings):
        if sample.events in (None, file.events):
            return ChosenGates(sample.strategy, sample=sample.name)
        note = (
            f"The workspace's {sample.name} had {sample.events:,} events and this file has "
            f"{file.events:,}, so their counts were not compared."
        )
        return ChosenGates(without_counts(sample.strategy), sample=sample.name, notes=(note,))

    lenders = gated_groups(workspace)
    notes = []
    if group is None:
        group = _likeliest_group(workspace, lenders, file, place)
        if len({_drawing(strategy) for strategy in lenders.values()}) > 1:
            notes.append(
                f"The workspace has no gates for this file, so it got those of the group "
                f"{group!r}. Set `gating_group` to choose among {listed(lenders, most=10)}."
            )
    check_group(workspace, group)
    return ChosenGates(without_counts(lenders[group]), group=group, notes=tuple(notes))


def check_group(workspace: Workspace, group: str) -> None:
    lenders = gated_groups(workspace)
    if group not in lenders:
        raise InputError(
            f"{workspace.file} has no group {group!r} with gates. {did_you_mean(group, lenders)}"
        )


def find_sample(workspace: Workspace, file: FileIdentity) -> int | None:
    """Return the index of the sample that is this file, or None. Refuse to pick one of two."""
    name = file.location[-1].casefold()
    written_as = {file.keywords.get(key, "").casefold() for key in ("$FIL", "TUBE NAME")} - {""}
    tests: list[Callable[[WorkspaceSample], bool]] = [
        lambda sample: sample.location[-1].casefold() == name,
        lambda sample: sample.name.casefold() == name,
        lambda sample: sample.keywords.get("$FIL", "").casefold() == name,
        # A renamed file. Instruments reuse these names, so the number of events must agree too.
        lambda sample: (
            sample.events == file.events
            and bool(
                written_as & {sample.keywords.get("$FIL", "").casefold(), sample.name.casefold()}
            )
        ),
    ]
    for test in tests:
        found = [
            place
            for place, sample in enumerate(workspace.samples)
            if test(sample) and not _differ(sample, file, _WHEN)
        ]
        if found:
            return _only_one(workspace, found, file)
    return None


def sizes_by_name(workspace: Workspace) -> dict[str, tuple[int, int]]:
    """Return each sample's numbers of gates and events, by every lower-case name of its file."""
    return {
        name.casefold(): (len(sample.strategy.gates), sample.events or 0)
        for sample in workspace.samples
        for name in (sample.keywords.get("$FIL", ""), sample.name, sample.location[-1])
        if sample.strategy.gates
    }


def _differ(sample: WorkspaceSample, file: FileIdentity, keys: Sequence[str]) -> bool:
    pairs = ((sample.keywords.get(key), file.keywords.get(key)) for key in keys)
    return any(ours and theirs and name_key(ours) != name_key(theirs) for ours, theirs in pairs)


def _only_one(workspace: Workspace, found: list[int], file: FileIdentity) -> int:
    def likeness(place: int) -> tuple[bool, bool, int]:
        sample = workspace.samples[place]
        folders = zip(reversed(sample.location), reversed(file.location), strict=False)
        same = [ours.casefold() == theirs.casefold() for ours, theirs in folders]
        shared = [*same, False].index(False)
        return sample.events == file.events, not _differ(sample, file, _IDENTITY), shared

    best = max(map(likeness, found))
    alike = [place for place in found if likeness(place) == best]
    if len(alike) > 1:
        named = ["/".join(workspace.samples[place].location) for place in alike]
        raise InputError(
            f"{file.location[-1]} matches {len(alike)} samples of {workspace.file}: "
            f"{listed(named)}. Remove all but one of them from the workspace."
        )
    return alike[0]


def gated_groups(workspace: Workspace) -> dict[str, Strategy]:
    """Return the gates that each group lends: its own, or else its most fully gated member's."""
    lenders = {}
    for group in workspace.groups:
        of_members = [workspace.samples[member].strategy for member in group.members]
        fullest = max(of_members, key=lambda one: len(one.gates), default=group.strategy)
        strategy = group.strategy if group.strategy.gates else fullest
        if strategy.gates:
            lenders[group.name] = strategy
    if not lenders:  # A workspace with no groups.
        strategies = [sample.strategy for sample in workspace.samples]
        lenders["All Samples"] = max(strategies, key=lambda one: len(one.gates))
    return lenders


def _likeliest_group(
    workspace: Workspace, lenders: Mapping[str, Strategy], file: FileIdentity, place: int | None
) -> str:
    channels = {name_key(unmarked(name)) for name in file.channels}
    stains = stains_of(file.keywords)

    def fit(group: WorkspaceGroup) -> tuple[int, ...]:
        gates = lenders[group.name].gates
        needed = {name_key(unmarked(axis.channel)) for gate in gates for axis in gate.axes}
        members = [workspace.samples[member] for member in group.members]
        stained_alike = [stains_of(member.keywords) == stains for member in members]
        return (
            needed <= channels,
            bool(group.strategy.gates) and place in group.members,
            any(stained_alike),
            bool(group.strategy.gates),
            all(stained_alike),
            len(gates),
            len(members),
        )

    groups = [group for group in workspace.groups if group.name in lenders]
    return max(groups, key=fit).name if groups else next(iter(lenders))


def stains_of(keywords: Mapping[str, str]) -> set[str]:
    """Return the markers that a file names, without case and punctuation."""
    named = (text for key, text in keywords.items() if re.fullmatch(r"\$P\d+S", key))
    return {name_key(text) for text in named} - {""}


def _drawing(strategy: Strategy) -> tuple[object, ...]:
    return without_counts(strategy).gates


def without_counts(strategy: Strategy) -> Strategy:
    return replace(strategy, gates=tuple(replace(gate, stored=None) for gate in strategy.gates))
