"""One sample's channels as its fits make them: normalised by beads, or unmixed into dyes."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from misty._base.hints import listed
from misty._base.notes import Notes
from misty._base.spelling import plain
from misty._channels.kinds import ALONE, Channel, describe_channels, describe_instrument
from misty._channels.ranges import mend_ranges
from misty._correction import compensation as spill
from misty._correction.mass.beads import factors_at, is_bead
from misty._correction.mass.masses import mass_of
from misty._correction.recording import Recording
from misty._correction.unmixing import unexplained_detector, unmix
from misty._io.fcs.spillover import with_spillover
from misty._numerics.draws import even_draw
from misty._prepare.events import Reader, SampleEvents
from misty._prepare.selection import Selection
from misty._quality.margins import find_margins
from misty._records.corrections import AUTOFLUORESCENCE, CONTROLS, BeadFit, ControlsFit
from misty._records.decisions import StudyChoices
from misty._records.preparation import CompensationOutcome, SpilloverTable
from misty._records.source import Source, SourceChannel

_BY_NUMBER = re.compile(r"[$#@]?P\d+\D.*")  # Keywords that go by a channel's place in the file.
_OTHER_GAIN = 0.02  # A photomultiplier's signal grows with about the seventh power of its voltage.


class Fits(NamedTuple):
    spillover: ControlsFit | None = None
    spectra: ControlsFit | None = None
    beads: BeadFit | None = None
    rows: np.ndarray | None = None  # Each event's row in the file, if the sample is part of one.


NO_FITS = Fits()


class Corrected:
    """A sample's channels, and a reader of their values that applies the fits."""

    def __init__(
        self, source: Source, read: Reader, fits: Fits, notes: Notes, study: StudyChoices = ALONE
    ) -> None:
        self._study = study
        self.instrument = describe_instrument(source, study)
        self.channels = describe_channels(source, study)
        self.keywords = source.keywords
        self.unmixed: list[Channel] = []
        self.beads, self.saturated = np.zeros((2, source.events), bool)
        self._source, self._read_raw, self._fits, self._notes = source, read, fits, notes
        self._dyes: dict[str, np.ndarray] = {}
        self._factors: dict[str, np.ndarray] = {}
        for fit in filter(None, (fits.spillover, fits.spectra)):
            self._compare_gains(fit)
        if fits.beads:
            self._normalise(fits.beads)
        if fits.spectra:
            self._unmix(fits.spectra)

    @property
    def recording(self) -> Recording:
        def column(channel: Channel) -> np.ndarray:
            return next(self.read([channel.name]))

        return Recording(self.channels, self.instrument.kind, self.keywords, column)

    def read(self, names: Sequence[str]) -> Iterator[np.ndarray]:
        raw = iter(self._read_raw([name for name in names if name not in self._dyes]))
        for name in names:
            values = self._dyes[name] if name in self._dyes else next(raw)
            yield values * self._factors[name] if name in self._factors else values

    def release(self) -> None:
        """Free the unmixed values, once they have been read."""
        self._dyes = {}

    def propose(self, setting: str | SpilloverTable) -> spill.Compensation:
        """Return the compensation that is still to do."""
        fit = self._fits.spillover
        if self.unmixed and isinstance(setting, str):
            setting = "none"
        return spill.propose(
            fit.mixing if fit else setting, self.channels, self.keywords, self._notes
        )

    def outcome(self, compensation: spill.Compensation) -> CompensationOutcome:
        """Return the record of the unmixing and the compensation together."""
        if not (fit := self._fits.spectra):
            return compensation.record()
        mixing = fit.mixing
        note = (
            f"Unmixed {len(mixing.detectors)} detectors into {len(mixing.stains)} channels with "
            f"the spectra from {mixing.source}."
        )
        if compensation.matrix:
            note += f" {compensation.note}"
        return CompensationOutcome(True, CONTROLS if fit.judged else mixing.source, note)

    def with_stained(self, selection: Selection) -> Selection:
        """Return the selection with every stained detector stored, and warn of missing controls."""
        if not (fit := self._fits.spillover):
            return selection
        names = {plain(one.detector) for one in fit.judged}
        stained = [channel for channel in self.channels if plain(channel.name) in names]
        if bare := [c.title for c in selection.clustered if c.marker and c not in stained]:
            self._notes.warn(
                f"No control stains {listed(bare)}, so what spills from there stays in the other "
                "channels. Add the missing control to the sheet, with the role `single_stain`."
            )
        more = [channel for channel in stained if channel not in selection.stored]
        return selection._replace(carried=more + selection.carried)

    def _compare_gains(self, fit: ControlsFit) -> None:
        own = self.recording.gains([c for c in self.channels if c.name in fit.gains])
        if changed := [
            f"{name} ({gain:g}, not {fit.gains[name]:g})"
            for name, gain in own.items()
            if abs(gain - fit.gains[name]) > _OTHER_GAIN * abs(gain)
        ]:
            self._notes.warn(
                f"Its gains differ from those of {fit.mixing.source}: {listed(changed, most=3)}. "
                "Record controls at these gains, and name each sample's set in `controls_by`."
            )

    def _normalise(self, fit: BeadFit) -> None:
        self._notes.warnings += fit.warnings
        if fit.gate is None:
            return
        self.beads = is_bead(fit.gate, list(self._read_raw(fit.gate.channels)))
        rows = np.arange(len(self.beads)) if self._fits.rows is None else self._fits.rows
        factors = factors_at(fit, next(self.read([fit.clock])) if fit.clock else rows)
        self._factors = {channel.name: factors for channel in self.channels if mass_of(channel)}
        self._notes.choose(
            f"Normalised by {fit.beads:,} beads in {listed(fit.gate.channels, most=6)}, with "
            f"factors from {min(fit.factors):.2f} to {max(fit.factors):.2f}."
        )

    def _unmix(self, fit: ControlsFit) -> None:
        """Replace all fluorescence channels by the dyes."""
        mixing, spectra = fit.mixing, np.array(fit.mixing.values)
        detectors = self.recording.named(mixing.detectors, mixing.source)
        light = SampleEvents(self._read_raw, detectors, self._source.events)
        rows = even_draw(len(light))
        mend_ranges(self.channels, {c: light[c][rows] for c in detectors}, self._notes)
        self.saturated = find_margins({c: light[c] for c in detectors}, len(light), self._notes)
        # An unstained tube is mostly noise, which no spectrum explains either.
        blanks = {one.negatives_from for one in fit.judged}
        blanks |= {name.removeprefix(AUTOFLUORESCENCE) for name in mixing.stains}
        odd = unexplained_detector(light.values, spectra)
        if odd is not None and self._source.sample not in blanks:
            self._notes.warn(
                f"Some events have light around {detectors[odd].name} that no spectrum explains. "
                "A dye or an autofluorescence that peaks there has no control, or a wrong one: "
                "add it to the sheet or to the spectra."
            )
        others = [
            entry
            for entry, channel in zip(self._source.channels, self.channels, strict=True)
            if channel.kind not in ("signal", "helper") and entry.name not in mixing.stains
        ]
        widest = max(detectors, key=lambda channel: channel.top or 0)
        dyes = [SourceChannel(name, "", widest.range, widest.top) for name in mixing.stains]
        self._dyes = dict(zip(mixing.stains, unmix(light.values, spectra), strict=True))
        kept = {key: text for key, text in self.keywords.items() if not _BY_NUMBER.fullmatch(key)}
        self.keywords = with_spillover(kept, [], [])
        unmixed = replace(self._source, channels=others + dyes, keywords=self.keywords)
        self.channels = describe_channels(unmixed, self._study)
        self.unmixed = self.channels[len(others) :]
        for channel, marker in zip(self.unmixed, mixing.markers, strict=True):
            channel.kind = "helper" if channel.name.startswith(AUTOFLUORESCENCE) else "signal"
            channel.marker, channel.spare, channel.pulse = marker or channel.name, False, "area"
