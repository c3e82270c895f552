"""Match the samples' channels to the cohort's, by name, and say how a sample differs."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from misty._base.hints import listed
from misty._base.spelling import antigen, natural, plain
from misty._channels.matching import surest_matches
from misty._channels.transforms.words import as_setting, describe_transform
from misty._records.preparation import StoredChannel

ABSENT = -1  # In an order of markers: the sample has no such marker.
_ATLAS = "the atlas"


class PanelChannel(NamedTuple):
    label: str
    channel: str
    clustered: bool
    transform: str  # In words, to compare and to show.
    setting: str = ""  # The config's `transform` that gives it.


Panel = tuple[PanelChannel, ...]


class Match(NamedTuple):
    order: list[int]  # For each of the cohort's channels, the sample's column or ABSENT.
    faults: list[str]  # Why the sample cannot join the cohort.
    warnings: list[str]
    rescaled: str = ""  # The fault or warning that says that its transforms differ.


def panel_of(channels: Iterable[StoredChannel]) -> Panel:
    return tuple(
        PanelChannel(
            c.label,
            c.channel,
            c.clustered,
            describe_transform(c.transform),
            as_setting(c.transform),
        )
        for c in channels
    )


def commonest(panels: Sequence[Panel]) -> Panel:
    """Return the panel that most samples have. A tie goes to the fuller, then by its names."""
    counts = Counter(panels)
    rivals = list(counts)
    # First the markers must agree, then their detectors; spelling and transforms come last.
    for key in (_markers, _wiring, tuple):
        votes: Counter[tuple] = Counter()
        for panel in rivals:
            votes[key(panel)] += counts[panel]
        best = min(rivals, key=lambda p: (-votes[key(p)], -len(key(p)), _sort_key(p)))
        rivals = [panel for panel in rivals if key(panel) == key(best)]
    return rivals[0]


def match(panel: Panel, reference: Panel, *, frozen: bool, vouched: bool) -> Match:
    """Find the reference's channels in a panel. A frozen atlas also demands the same transforms.

    If the user's own panel has `vouched` for the markers, they may be on any detector.
    """
    other = _ATLAS if frozen else "the cohort"
    order = [_find(wanted, panel) for wanted in reference]
    if not vouched and (swaps := _swaps(panel, reference, other)):
        return Match(order, swaps, [])
    pairs = [(panel[i], c) for i, c in zip(order, reference, strict=True) if i != ABSENT]
    faults = _clustered_differently(panel, reference, pairs, other)
    warnings = []
    if absent := [_named(c) for i, c in zip(order, reference, strict=True) if i == ABSENT]:
        warnings.append(f"{listed(absent)}: missing here, so left empty in expression.tsv.")
    if renamed := [
        f"{_named(found)} as {_named(wanted)}"
        for found, wanted in pairs
        if found.label != wanted.label or (found.channel != wanted.channel and not vouched)
    ]:
        warnings.append(f"names differ from those of {other}: took {listed(renamed, most=3)}.")
    rescaled = ""
    if unlike := [pair for pair in pairs if pair[0].transform != pair[1].transform]:
        rescaled = _rescaled(unlike, other)
        unusable = frozen and any(wanted.clustered for _, wanted in unlike)
        (faults if unusable else warnings).append(rescaled)
    return Match(order, faults, warnings, rescaled)


def _find(wanted: PanelChannel, panel: Panel) -> int:
    """Match by marker, or by detector where one side names no marker."""
    found = surest_matches(
        panel,
        lambda c: c.label == wanted.label,
        lambda c: plain(c.label) == plain(wanted.label),
        lambda c: _marker(c) == _marker(wanted),
        lambda c: plain(c.channel) == plain(wanted.channel) and not _both_marked(c, wanted),
    )
    return panel.index(found[0]) if len(found) == 1 else ABSENT


def _swaps(panel: Panel, reference: Panel, other: str) -> list[str]:
    theirs = {(plain(c.channel), _marker(c)) for c in reference}
    conflicts = [
        f"channel {ours.channel!r} has the marker {ours.label!r} here, but {wanted.label!r} in "
        f"{other}"
        for ours in panel
        for wanted in reference
        if plain(ours.channel) == plain(wanted.channel)
        and (plain(ours.channel), _marker(ours)) not in theirs
        and _both_marked(ours, wanted)
        and (ours.clustered or wanted.clustered)
    ]
    remedy = "Check which is right, and give markers and aliases in a panel."
    return [f"marker conflict: {listed(conflicts, most=4)}. {remedy}"] if conflicts else []


def _clustered_differently(
    panel: Panel, reference: Panel, pairs: list[tuple[PanelChannel, PanelChannel]], other: str
) -> list[str]:
    shared = {c for pair in pairs if pair[0].clustered and pair[1].clustered for c in pair}
    faults = []
    if lacking := [_named(c) for c in reference if c.clustered and c not in shared]:
        faults.append(f"{other} is clustered on {listed(lacking)}, which this sample is missing")
    if extra := [_named(c) for c in panel if c.clustered and c not in shared]:
        faults.append(f"{other} is not clustered on {listed(extra)}")
    remedy = "Name the shared markers in 'channels', or give markers and aliases in a panel."
    if other == _ATLAS:
        remedy = "Use the 'channels', 'panel' and 'gates' that the atlas was built with."
    return [f"{'; and '.join(faults)}. {remedy}"] if faults else []


def _rescaled(pairs: list[tuple[PanelChannel, PanelChannel]], other: str) -> str:
    found, wanted = pairs[0]
    remedy = f"To put all on one scale, set `transform: {wanted.setting}`."
    if other != _ATLAS and wanted.setting == "auto":
        remedy = "To put all on one scale, set `transform: logicle`."
    if other == _ATLAS:
        remedy = f"Use the atlas's own `panel` if it had one, and `transform: {wanted.setting}`."
    if "none" in (found.transform, wanted.transform):
        setting = (
            found.setting if wanted.transform == "none" and other != _ATLAS else wanted.setting
        )
        remedy = (
            "If a file was transformed before, give its original. "
            f"Otherwise set `transform: {setting}`."
        )
    return (
        f"{listed(c.label for c, _ in pairs)}: transformed differently from {other} "
        f"({found.transform} here, {wanted.transform} there), so the values do not compare. "
        f"{remedy}"
    )


def _named(channel: PanelChannel) -> str:
    marker = f" ({channel.label})" if channel.label != channel.channel else ""
    return f"channel {channel.channel!r}{marker}"


def _both_marked(*channels: PanelChannel) -> bool:
    return all(plain(c.label) != plain(c.channel) for c in channels)


def marker_key(label: str, channel: str) -> str:
    """Return a key that is the same for CD4, cd-4, CD4 PE, PE - CD4, CD4-A and 145Nd_CD4."""
    # A channel that is named after its marker has it too, but a dye's or a detector's name stays.
    return plain(antigen(label, "" if plain(label) == plain(channel) else channel) or label)


def _marker(channel: PanelChannel) -> str:
    return marker_key(channel.label, channel.channel)


def _markers(panel: Panel) -> tuple:
    return tuple(sorted(_marker(c) for c in panel if c.clustered))


def _wiring(panel: Panel) -> tuple:
    return tuple(sorted((plain(c.channel), _marker(c)) for c in panel))


def _sort_key(panel: Panel) -> tuple:
    return sorted((natural(c.channel), natural(c.label)) for c in panel), panel
