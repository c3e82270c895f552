"""Run the checks of quality that the config asks for and the file allows."""

from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import asdict

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._base.notes import Notes
from misty._base.spelling import plain
from misty._channels.kinds import Channel
from misty._correction.mass.beads import find_beads, is_bead
from misty._correction.mass.masses import dna_channels
from misty._correction.recording import Recording
from misty._prepare.events import SampleEvents
from misty._prepare.selection import Selection
from misty._quality.cleanup import find_unclean
from misty._quality.clock import Clock
from misty._quality.doublets import Pulse, find_doublets
from misty._quality.timeline import FEWEST_EVENTS, find_unstable
from misty._records.preparation import QualityChecks

FEWEST_KEPT = 20  # Two bins of the ten events that make a peak.
_MUCH_LOST = 0.2
_MUCH_LOST_IN_CLEANUP = 0.5  # It takes many single cells along, even from a good tube.
_PULSE_SHAPES = ("eventlength", "celllength", "center", "offset", "width", "residual")
_FEW_GAPS = 0.02  # The share of events that a channel which is not clustered may cost.
_REASON_WORDS = {
    "non_finite": "not finite",
    "margin": "at a margin",
    "doublet": "doublets",
    "time": "in unstable time",
    "bead": "beads",
    "debris": "debris",
    "gate": "outside the gates",
}


def wanted_checks(qc: bool | QualityChecks) -> set[str]:
    checks = QualityChecks(margins=qc, doublets=qc, time=qc) if isinstance(qc, bool) else qc
    return {check for check, wanted in asdict(checks).items() if wanted}


def without_gaps(selection: Selection, events: SampleEvents, notes: Notes) -> Selection:
    """Drop carried channels whose gaps would cost events that can be clustered."""
    complete = np.ones(len(events), bool)
    for channel in selection.clustered:
        finite = np.isfinite(events[channel])
        complete &= finite
        if 2 * np.count_nonzero(finite) < len(events):
            raise InputError(
                f"most values of {channel.title} are missing or not finite. "
                "Leave it out, with `channels` or the panel."
            )
    carried = []
    for channel in selection.carried:
        if np.count_nonzero(complete & ~np.isfinite(events[channel])) > _FEW_GAPS * len(events):
            notes.warn(f"{channel.title} was not stored: many of its values are not finite.")
        else:
            carried.append(channel)
    return Selection(selection.clustered, carried)


def exclude_non_finite(events: SampleEvents, channels: Sequence[Channel]) -> None:
    finite = np.ones(len(events), bool)
    for channel in channels:
        finite &= np.isfinite(events[channel])
    events.exclude(~finite, "non_finite")


def exclude_doublets(events: SampleEvents, pulses: Sequence[Pulse], notes: Notes) -> None:
    for pulse in pulses:
        doublet = find_doublets(pulse, *(events[channel] for channel in pulse))
        if doublet is not None:
            events.exclude(doublet, "doublet")
            notes.choose(f"Doublets were sought by {pulse.size.name} against {pulse.shape.name}.")
            return
    why = "too few or too noisy pulses" if pulses else "no scatter with an area and a height"
    notes.choose(f"Doublets were not sought: the file has {why}.")


def clean_up(events: SampleEvents, recording: Recording, notes: Notes) -> None:
    """Exclude a mass cytometer's beads, debris and doublets."""
    if beads := find_beads(recording):
        metals = [recording.column(c) for c in recording.named(beads.gate.channels, "its beads")]
        events.exclude(is_bead(beads.gate, metals), "bead")
    pulses = [channel for channel in recording.channels if plain(channel.name) in _PULSE_SHAPES]
    dna = dna_channels(recording.channels)[:1]
    unclean = find_unclean(
        [recording.column(channel) for channel in pulses],
        recording.column(dna[0]) if dna else None,
        events.kept,
    )
    events.exclude(unclean.debris, "debris")
    events.exclude(unclean.doublet, "doublet")
    if used := [channel.name for channel in pulses + dna]:
        notes.choose(f"Debris and doublets were sought by {listed(used, most=len(used))}.")
    if not dna:
        notes.warn(
            "The clean-up found no DNA channel, so much debris stays. If a channel is the "
            "intercalator's, give it the marker DNA in the panel."
        )


def exclude_unstable(
    events: SampleEvents, clock: Clock | None, knees: Mapping[Channel, float], notes: Notes
) -> np.ndarray:
    """Return the mask of unstable events, also those that were excluded before."""
    if clock is None or len(events) < FEWEST_EVENTS:
        why = "too few events" if clock else "no running Time channel"
        notes.choose(f"Stability over time was not checked: the file has {why}.")
        return np.zeros(len(events), bool)
    unstable = find_unstable(clock, {c: (events[c], knee) for c, knee in knees.items()}, notes)
    events.exclude(unstable, "time")
    return unstable


def check_enough(count: int) -> None:
    if count == 0:
        raise InputError("it is empty: no events were recorded. Take it out of the samples.")
    if count < FEWEST_KEPT:
        raise InputError(
            f"too few events to cluster: it has {count}, and at least {FEWEST_KEPT} are needed. "
            "Take it out of the samples."
        )


def check_losses(events: SampleEvents, notes: Notes, *, cleaned: bool = False) -> None:
    """Refuse a sample with too little left, and warn of one that lost much."""
    counts = events.counts()
    kept = len(events) - sum(counts.values())
    if kept < FEWEST_KEPT:
        losses = listed(f"{n:,} {_REASON_WORDS[reason]}" for reason, n in counts.items() if n)
        raise InputError(
            f"too few events to cluster: {kept} of {len(events):,} are left ({losses}). "
            "Check `gates`, whose limits are in scale units, and `qc`."
        )
    # Gates are meant to remove much, so they count only when they leave almost nothing.
    gated = counts.pop("gate")
    counts.pop("bead", 0)  # Beads were put there to be taken out.
    if sum(counts.values()) > (_MUCH_LOST_IN_CLEANUP if cleaned else _MUCH_LOST) * len(events):
        losses = listed(f"{n / len(events):.1%} {_REASON_WORDS[r]}" for r, n in counts.items() if n)
        notes.warn(
            f"Quality control excluded {sum(counts.values()) / len(events):.0%} of the events "
            f"({losses}). Look at the sample's page; `qc` can turn a check off."
        )
    if gated > 9 * kept:
        notes.warn(f"The gates kept only {kept / (kept + gated):.1%} of the events. Check them.")
