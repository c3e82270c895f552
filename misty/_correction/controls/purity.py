"""Tell from a file's events alone whether it may be a single stain."""

import numpy as np

from misty._correction.controls.tubes import Tube, brightness, ordinary_rows
from misty._correction.mass.masses import dna_channels
from misty._correction.mass.metals import sort_beads
from misty._correction.recording import Recording

_ONE_DYE = 0.2  # Once a single stain's dye is taken out, less than this share of its light stays.
_DIMMEST = 0.1  # This share of a tube's events stands for its negatives.
_ONE_METAL = 0.5  # In a tube of single-stained beads, more than this share of events has one metal.
_RAREST_KIND = 0.1  # A kind of bead has at least this share of the usual kind's events.
_FEWEST_MASSES = 10  # With fewer, cells too may have just one.


def only_dye(tube: Tube) -> int | None:
    """Return the detector in which a tube's dye is brightest, if it holds just one."""
    light = tube.light[ordinary_rows(tube)]
    tops, lows = brightness(light), np.quantile(light, _DIMMEST, axis=0)
    own = int((tops - lows).argmax())
    signal = light[:, own]
    positive, negative = signal >= (tops[own] + lows[own]) / 2, signal <= lows[own]
    colour = np.median(light[positive], axis=0) - np.median(light[negative], axis=0)
    if not (colour[own] > 0 and tops[own] > 0):
        return None
    rest = light - np.outer(signal, colour / colour[own])
    return own if brightness(np.abs(rest)).max() < _ONE_DYE * tops[own] else None


def pooled_metals(recording: Recording) -> list[str]:
    """Return the stains of a file of beads that each carry one metal, or none for any other."""
    channels = recording.detectors()
    if len(channels) < _FEWEST_MASSES:
        return []
    metal = sort_beads(np.column_stack([recording.column(channel) for channel in channels]))
    counts = np.bincount(metal[metal >= 0], minlength=len(channels))
    dna = [channels.index(channel) for channel in dna_channels(channels)]
    counts[dna] = 0
    if counts.sum() <= _ONE_METAL * len(metal):
        return []
    usual = np.median(counts[metal[metal >= 0]])
    return [
        c.name for c, count in zip(channels, counts, strict=True) if count > _RAREST_KIND * usual
    ]
