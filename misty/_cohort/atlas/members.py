"""Who is in the cohort: each sample's summary, checked against the others or a frozen atlas."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from misty._base.hints import listed
from misty._channels.panels import Match, Panel, commonest, match, panel_of
from misty._channels.transforms.curves import apply
from misty._cohort.atlas.model import Atlas
from misty._cohort.summaries.micros import highest_means
from misty._records.atlas import AtlasSettings
from misty._records.preparation import Prepared, StoredChannel
from misty._records.sheet import SheetRow

# In scale units: far more than any instrument records.
_BEYOND_ANY_RANGE = 1e12


@dataclass
class Member:
    """A sample that was clustered."""

    name: str
    control: bool
    batch: str
    panel: Panel
    compensation: tuple[bool, str | None]
    order: np.ndarray | None = None  # Its column for each of the cohort's. None if it is left out.
    failed: str | None = None
    warnings: list[str] = field(default_factory=list)


class Roster(NamedTuple):
    members: list[Member]
    channels: list[StoredChannel]  # As in a sample's record, the clustered ones first.
    compensated: bool
    warnings: list[str]


def match_samples(
    records: Iterable[tuple[SheetRow, Prepared]],
    settings: AtlasSettings,
    frozen: Atlas | None,
    read_summary: Callable[[str, Sequence[str]], pa.Table],
) -> Roster:
    """Match every clustered sample to the frozen atlas's channels, or else to what most have."""
    members, channels_of = _members(records, settings)
    voters = [member for member in members if not member.control] or members
    if frozen:
        channels = frozen.channels
    elif voters:
        usual = commonest([member.panel for member in voters])
        channels = sorted(channels_of[usual], key=lambda c: not c.clustered)
    else:
        channels = []
    reference = panel_of(channels)
    panels, vouched = set(channels_of), settings.has_panel
    matches = {
        panel: match(panel, reference, frozen=bool(frozen), vouched=vouched) for panel in panels
    }
    for member in members:
        found = matches[member.panel]
        if found.rescaled and not found.faults:
            highest = highest_means(read_summary(member.name, ["mean"]), np.array(found.order))
            if _is_off_the_scale(highest, channels):
                found = found._replace(faults=[found.rescaled])
        _admit(member, found)
    pooled = [member for member in members if member.order is not None and not member.control]
    applied = Counter(member.compensation[0] for member in pooled)
    compensated = frozen.compensated if frozen else applied[True] >= applied[False]
    warnings = _check_compensation(pooled, compensated, "the atlas" if frozen else "the others")
    return Roster(members, channels, compensated, warnings)


def _members(
    records: Iterable[tuple[SheetRow, Prepared]], settings: AtlasSettings
) -> tuple[list[Member], dict[Panel, list[StoredChannel]]]:
    """Return the samples, and each panel's channels as its first sample has them."""
    members, batches = [], settings.atlas_sheet.batches(settings.batch)
    panels: dict[Panel, Panel] = {}  # Thousands of samples share a few.
    channels_of: dict[Panel, list[StoredChannel]] = {}
    for row, record in records:
        panel = panel_of(record.channels)
        channels_of.setdefault(panel, record.channels)
        member = Member(
            row.sample,
            control=row.is_control,
            batch=batches[row.sample],
            panel=panels.setdefault(panel, panel),
            compensation=(record.compensation.applied, record.compensation.source),
        )
        members.append(member)
    return members, channels_of


def _is_off_the_scale(highest: np.ndarray, channels: Sequence[StoredChannel]) -> bool:
    """Raw values among transformed ones would set the spreads and cuts of all the samples."""
    ends = np.concatenate([apply([_BEYOND_ANY_RANGE], channel.transform) for channel in channels])
    return bool(np.any(highest > ends))


def _admit(member: Member, found: Match) -> None:
    if not found.faults:
        member.order = np.array(found.order)
        member.warnings += found.warnings
    elif member.control:  # Beads and single stains often have channels of their own.
        member.warnings.append(f"this control has clusters but no populations: {found.faults[0]}")
    else:
        member.failed = " ".join(found.faults)


def _check_compensation(members: Sequence[Member], usual: bool, others: str) -> list[str]:
    odd = [member for member in members if member.compensation[0] != usual]
    for member in odd:
        member.warnings.append(
            f"compensation was {'not ' * usual}applied here, unlike in {others}. Unless one side "
            "came compensated, the values do not compare: set 'compensation' for all."
        )
    if odd:
        names = listed(member.name for member in odd)
        return [f"samples were compensated differently: {names} {'not ' * usual}compensated."]
    sources = sorted({str(member.compensation[1]) for member in members if usual})
    if len(sources) > 1:
        return [f"samples were compensated with different matrices: {listed(sources)}."]
    return []
