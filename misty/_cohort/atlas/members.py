"""Who is in the cohort: each sample's summary, checked against the others or a frozen atlas."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from misty._base.hints import listed
from misty._channels.panels import Match, Panel, commonest, match, panel_of
from misty._cohort.atlas.model import Atlas
from misty._run.config.cohort_checks import batches_of
from misty._store.parquet import About, read_about
from misty._store.paths import sample_folder


@dataclass
class Member:
    """A sample that was clustered."""

    name: str
    summary: Path
    control: bool
    batch: str
    panel: Panel
    compensation: tuple[bool, str | None]
    order: np.ndarray | None = None  # Its column for each of the cohort's. None if it is left out.
    failed: str | None = None
    warnings: list[str] = field(default_factory=list)


class Roster(NamedTuple):
    members: list[Member]
    channels: list[About]  # As in a sample's record, the clustered ones first.
    compensated: bool
    warnings: list[str]


def summary_path(outdir: Path, sample: str) -> Path:
    return sample_folder(outdir, sample) / "summary.parquet"


def call_roll(
    outdir: Path,
    samples: Sequence[Mapping[str, Any]],
    config: Mapping[str, Any],
    frozen: Atlas | None,
) -> Roster:
    """Match every clustered sample to the frozen atlas's channels, or else to what most have."""
    members = _members(outdir, samples, config.get("batch"))
    voters = [member for member in members if not member.control] or members
    if frozen:
        channels = frozen.channels
    elif voters:
        usual = commonest([member.panel for member in voters])
        model = next(member for member in voters if member.panel == usual)
        channels = sorted(read_about(model.summary)["channels"], key=lambda c: not c["clustered"])
    else:
        channels = []
    reference = panel_of(channels)
    panels, vouched = {member.panel for member in members}, bool(config.get("panel"))
    matches = {
        panel: match(panel, reference, frozen=bool(frozen), vouched=vouched) for panel in panels
    }
    for member in members:
        _admit(member, matches[member.panel])
    pooled = [member for member in members if member.order is not None and not member.control]
    applied = Counter(member.compensation[0] for member in pooled)
    compensated = frozen.compensated if frozen else applied[True] >= applied[False]
    warnings = _check_compensation(pooled, compensated, "the atlas" if frozen else "the others")
    return Roster(members, channels, compensated, warnings)


def _members(outdir: Path, samples: Sequence[Mapping[str, Any]], batch: str | None) -> list[Member]:
    members, batches = [], batches_of(samples, batch)
    panels: dict[Panel, Panel] = {}  # Thousands of samples share a few.
    for sample in samples:
        path = summary_path(outdir, sample["sample"])
        about = read_about(path)
        if "failed" not in about:
            panel, compensation = panel_of(about["channels"]), about["compensation"]
            member = Member(
                sample["sample"],
                path,
                control=sample["role"] != "sample",
                batch=batches[sample["sample"]],
                panel=panels.setdefault(panel, panel),
                compensation=(compensation["applied"], compensation["source"]),
            )
            members.append(member)
    return members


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
