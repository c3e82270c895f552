"""Take one sample from scale values to what is clustered.

    normalise, unmix → choose channels → margins, doublets, clean-up → compensate
    → unstable time → gates → transform

Margins and doublets are faults of the detector, and show before compensation. Gates come after it,
because that is where a cytometrist draws them.
"""

import zlib
from collections.abc import Mapping
from itertools import zip_longest

import numpy as np

from misty._base.hints import listed
from misty._base.notes import Notes
from misty._base.spelling import plain
from misty._channels.kinds import Channel
from misty._channels.matching import apply_panel
from misty._channels.ranges import NO_RANGE, mend_ranges, step_size, transformed_before
from misty._channels.transforms.curves import apply_in_place, knee
from misty._channels.transforms.scales import Scales, describe
from misty._correction import compensation as spill
from misty._gating.gates import passes, resolve_gates
from misty._numerics.draws import even_draw, thinned
from misty._numerics.threads import map_tasks
from misty._prepare import quality, symptoms
from misty._prepare.corrections import NO_FITS, Corrected, Fits
from misty._prepare.events import Reader, SampleEvents
from misty._prepare.selection import Selection, label_channels, main_scatter, select_channels
from misty._quality.clock import read_clock
from misty._quality.doublets import find_pulses
from misty._quality.margins import find_margins
from misty._quality.timeline import time_trace
from misty._records.preparation import (
    CompensationOutcome,
    Prepared,
    StoredChannel,
    TimeTrace,
    TransformSettings,
    TransformSpec,
)
from misty._records.source import Source
from misty._records.transforms import Transform

# Integer steps wider than this share of the knee would show as stripes near zero.
_VISIBLE_STEP = 0.05
_TICK_SECONDS = (1e-12, 3600)  # A $TIMESTEP outside these is no clock's.


class Preparation:
    """The stages for one ingested file, in the order in which `prepare` calls them."""

    def __init__(
        self, source: Source, read: Reader, settings: TransformSettings, fits: Fits = NO_FITS
    ) -> None:
        self.notes = notes = Notes()
        self._checks = quality.wanted_checks(settings.qc)
        self._corrected = corrected = Corrected(source, read, fits, notes, settings.study)
        self.instrument = corrected.instrument
        self.channels = channels = corrected.channels
        self._read, self._settings = corrected.read, settings
        self._keywords = corrected.keywords
        in_panel = apply_panel(settings.panel, channels, notes, required=not settings.channels)
        self._gates = resolve_gates(settings.gates, channels, notes)
        self.selection = select_channels(channels, in_panel, settings.channels, self._gates, notes)
        symptoms.warn_of_names(self.selection.clustered, channels, notes)
        self.selection = corrected.with_stained(self.selection)
        self._pulses = find_pulses(channels)[:2] if "doublets" in self._checks else []
        self._load(source.events)

    def _load(self, count: int) -> None:
        """Read the channels that are needed, and settle compensation and transforms."""
        settings, notes = self._settings, self.notes
        proposal = self._corrected.propose(settings.compensation)
        scaled = self.selection.stored + [c for gate in self._gates for c in gate.channels]
        needed = scaled + (proposal.matrix.channels if proposal.matrix else [])
        pulses = [channel for pulse in self._pulses for channel in pulse]
        self.events = SampleEvents(self._read, needed + pulses, count)
        self._corrected.release()
        rows = even_draw(count, 10_000)
        draws = {channel: self.events[channel][rows] for channel in self.events.rows}
        kind = self.instrument.kind
        if kind not in NO_RANGE:
            mend_ranges(self.channels, draws, notes)
        self._done = transformed_before(draws, self.selection.clustered, kind, settings.study)
        self.compensation = spill.confirm(proposal, settings.compensation, draws, self._done, notes)
        matrix = self.compensation.matrix
        self._scales = Scales(settings.transform, self.instrument, self.channels, self._keywords)
        self.transforms = self._scales.choose(scaled, matrix.channels if matrix else [], self._done)

    def drop_channels_with_gaps(self) -> None:
        self.selection = quality.without_gaps(self.selection, self.events, self.notes)

    def check_detectors(self) -> None:
        self.drop_channels_with_gaps()
        if "margins" in self._checks and self.instrument.kind not in NO_RANGE:
            unjudged = [*self._done, *self._corrected.unmixed]
            raw = {c: self.events[c] for c in self._watched() if c not in unjudged}
            self.events.exclude(find_margins(raw, len(self.events), self.notes), "margin")
            self.events.exclude(self._corrected.saturated, "margin")
        self.events.exclude(self._corrected.beads, "bead")
        if self._cleans_up:
            quality.clean_up(self.events, self._corrected.recording, self.notes)
        elif "doublets" in self._checks:
            linear = [pulse for pulse in self._pulses if pulse.size not in self._done]
            quality.exclude_doublets(self.events, linear, self.notes)

    def compensate(self, *, roughly: bool = False) -> None:
        if matrix := self.compensation.matrix:
            rows = [self.events.rows[channel] for channel in matrix.channels]
            self.compensation.apply(self.events.values, rows, roughly=roughly)
        self.notes.choose(self.compensation_record().note)
        if matrix and (bare := [c for c in self.selection.clustered if c not in matrix.channels]):
            self.notes.choose(f"The matrix does not cover {listed(c.title for c in bare)}.")
        quality.exclude_non_finite(self.events, self.selection.stored)

    def check_time(self) -> TimeTrace | None:
        """Return the trace of the acquisition, if the file has a clock."""
        clock = read_clock(self.channels, self._read, self.instrument.kind)
        unstable = np.zeros(len(self.events), bool)
        if "time" in self._checks:
            knees = {c: knee(self.transforms[c]) for c in self._watched() if c.kind != "time"}
            unstable = quality.exclude_unstable(self.events, clock, knees, self.notes)
        return time_trace(clock, unstable, _tick_seconds(self._keywords)) if clock else None

    def apply_gates(self) -> None:
        for gate, cut in zip_longest(self._gates, self._settings.valleys):
            values = [self.events[channel] for channel in gate.channels]
            transform = self.transforms[gate.channels[0]]
            inside = passes(gate, values, transform, self.events.kept, self.notes, cut)
            self.events.exclude(~inside, "gate")
        quality.check_losses(self.events, self.notes, cleaned=self._cleans_up)

    def transform(self) -> None:
        stored, notes = self.selection.stored, self.notes
        kept = np.flatnonzero(self.events.kept)
        rows = thinned(kept)
        draws = {channel: self.events[channel][rows] for channel in self.selection.clustered}
        symptoms.warn_of_values(draws, self.transforms, notes)
        table = self.instrument.kind == "table"
        if self._settings.transform not in ("none", TransformSpec("none")) and not table:
            done = [channel for channel in self._done if channel in stored]
            symptoms.warn_of_transformed(done, self._scales.is_auto, notes)
        untouched = all(self.transforms[channel].name == "none" for channel in draws)
        if table and self._scales.is_auto and untouched:
            symptoms.warn_of_raw_table(draws, notes)
        describe({channel: self.transforms[channel] for channel in stored}, notes)
        map_tasks(lambda c: _transform(self.events[c], c, self.transforms[c]), stored)

    def stored(self) -> tuple[dict[str, np.ndarray], list[StoredChannel]]:
        """Return the columns to store, by label, and what each is."""
        stored = self.selection.stored
        labelled = list(zip(label_channels(stored), stored, strict=True))
        entries = [_entry(label, c, self.selection, self.transforms[c]) for label, c in labelled]
        return {label: self.events[channel] for label, channel in labelled}, entries

    def compensation_record(self) -> CompensationOutcome:
        return self._corrected.outcome(self.compensation)

    @property
    def _cleans_up(self) -> bool:
        return "cleanup" in self._checks and self.instrument.kind == "mass"

    def _watched(self) -> list[Channel]:
        """Return the channels whose faults would reach the result, or show a fault of the flow."""
        scatter = [c for c in main_scatter(self.channels) if c in self.selection.stored]
        return list(dict.fromkeys(self.selection.clustered + scatter))


def prepare(
    source: Source, read: Reader, settings: TransformSettings, fits: Fits = NO_FITS
) -> tuple[dict[str, np.ndarray], np.ndarray, Prepared]:
    """Return transformed columns by label, each event's reason code, and the record of both."""
    quality.check_enough(source.events)
    sample = Preparation(source, read, settings, fits)
    sample.check_detectors()
    sample.compensate()
    trace = sample.check_time()
    sample.apply_gates()
    sample.transform()
    columns, channels = sample.stored()
    record = Prepared(
        sample=source.sample,
        file=source.file,
        kind=source.kind,
        events=source.events,
        kept=int(np.count_nonzero(sample.events.kept)),
        instrument=sample.instrument,
        channels=channels,
        compensation=sample.compensation_record(),
        excluded=sample.events.counts(),
        time_trace=trace,
        volume=source.keywords.get("$VOL", "").strip(),
        choices=sample.notes.choices,
        warnings=[*source.warnings, *dict.fromkeys(sample.notes.warnings)],
    )
    return columns, sample.events.reasons, record


def prepare_again(
    source: Source, read: Reader, settings: TransformSettings, fits: Fits
) -> tuple[dict[str, np.ndarray], list[StoredChannel]]:
    """Return the columns and channels that `prepare` gave, without judging any event."""
    sample = Preparation(source, read, settings, fits)
    sample.drop_channels_with_gaps()
    sample.compensate()
    sample.transform()
    return sample.stored()


def _transform(values: np.ndarray, channel: Channel, transform: Transform) -> None:
    step = step_size(channel)
    if 0 < _VISIBLE_STEP * knee(transform) < step and transform.name != "log":
        generator = np.random.default_rng(zlib.crc32(plain(channel.name).encode()))
        values += np.float32(step) * (generator.random(len(values), np.float32) - 0.5)
    apply_in_place(values, transform)


def _entry(
    label: str, channel: Channel, selection: Selection, transform: Transform
) -> StoredChannel:
    return StoredChannel(
        label=label,
        channel=channel.name,
        marker=channel.marker,
        kind="scatter" if channel.is_scatter else "marker",
        clustered=channel in selection.clustered,
        viability=channel.is_viability,
        transform=transform,
    )


def _tick_seconds(keywords: Mapping[str, str]) -> float | None:
    try:
        seconds = float(keywords.get("$TIMESTEP", ""))
    except ValueError:
        return None
    return seconds if _TICK_SECONDS[0] <= seconds <= _TICK_SECONDS[1] else None
