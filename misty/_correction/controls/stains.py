"""Measure each control of a set: its events, gated, over the detectors that the set shares."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from misty._base.errors import InputError
from misty._base.hints import did_you_mean
from misty._base.spelling import name_key, plain
from misty._channels.kinds import Channel
from misty._correction.controls.gating import excess, gate
from misty._correction.controls.matrix import Stained
from misty._correction.controls.tubes import Tube
from misty._correction.mass import metals
from misty._correction.mass.masses import by_mass, isotope
from misty._numerics.draws import even_draw
from misty._records.corrections import Control

_MOST_PER_SIDE = 5000  # Medians of more are no better than the tube's own errors.
_PICTURED = 500
_FEWEST_BEADS = 5


class Measured(NamedTuple):
    """One stain, from a tube of its own or from a pool of beads."""

    control: Control  # With this one stain.
    detector: int
    sides: Stained
    negatives_from: str
    saturated: float
    # Two views of the tube's colour that do not trust the sheet: (2, detectors). Stray events
    # can mislead the first, and autofluorescence the second.
    colours: np.ndarray
    others: np.ndarray  # A few of all the tube's events.


def find_detector(stain: str, sample: str, channels: Sequence[Channel]) -> Channel:
    """Return the detector that the sheet names by its name, its marker or its mass."""
    signals = [channel for channel in channels if channel.is_intensity]
    main = [channel for channel in signals if not channel.spare]
    mass = int(stain) if stain.isdecimal() else (isotope(stain) or ("", 0))[1]
    for found in (
        [c for c in signals if c.name == stain],
        [c for c in signals if plain(c.name) == plain(stain)],
        [c for c in main if plain(stain) in (c.detector, plain(c.marker))],
        [c for known, c in by_mass(signals).items() if known == mass],
    ):
        if len(found) == 1:
            return found[0]
    raise InputError(
        f"the `stain` of the control {sample}, {stain!r}, is not one of its detectors. "
        f"{did_you_mean(stain, [c.name for c in main])} For dyes of a spectral cytometer, set "
        "`unmixing: controls` in place of `compensation`."
    )


def stains_of(control: Control) -> list[str]:
    return [stain for stain in re.split(r"\s*\|\s*", control.stain.strip()) if stain]


def same_material(control: Control, blanks: Sequence[tuple[Control, Tube]]) -> list[Tube]:
    """Return the unstained tubes that the sheet allows as a control's negatives."""
    wanted = name_key(control.material)
    same = [tube for blank, tube in blanks if name_key(blank.material) == wanted]
    return same or [tube for blank, tube in blanks if not (wanted and blank.material)]


def measure_dye(
    control: Control, tube: Tube, detector: int | None, blanks: Sequence[Tube]
) -> Measured:
    """Gate a tube in its dye's detector, or if that is not known where its spectrum peaks."""
    light = excess(tube, blanks)
    brightest = int(light.argmax())
    stained, negatives_from = _gated(tube, brightest, blanks)
    colour = stained.gap()
    own = int(colour.argmax()) if detector is None else detector
    if own != brightest:
        stained, negatives_from = _gated(tube, own, blanks)
    bright = tube.light[:, own] >= stained.positives[:, own].min()
    return Measured(
        control=control,
        detector=own,
        sides=stained,
        negatives_from=negatives_from,
        saturated=float(tube.saturated[bright].mean()),
        colours=np.array([light, colour]),
        others=_few(tube.light, _PICTURED),
    )


def measure_metals(
    control: Control, tube: Tube, own: Sequence[int], detectors: Sequence[str]
) -> Iterator[Measured]:
    """Part a tube's beads by their metal. Each kind's negatives are the other kinds."""
    metal = metals.sort_beads(tube.light[:, own])
    # In a small pool, what the other kinds carry would pass for the background.
    background = np.where(metals.reach(detectors)[own][metal], 0, tube.light)
    for place, detector in enumerate(own):
        positives = tube.light[metal == place]
        if len(positives) < _FEWEST_BEADS:
            raise InputError(
                f"the control {control.sample} has no beads stained with {detectors[detector]}. "
                "Take that out of its `stain`, or give it a tube of its own."
            )
        negatives = background[(metal != place) & (metal >= 0)]
        if not len(negatives):
            negatives = np.zeros((1, len(detectors)))
        yield Measured(
            control=Control(control.sample, detectors[detector]),
            detector=detector,
            sides=Stained(_few(positives, _MOST_PER_SIDE), _few(negatives, _MOST_PER_SIDE)),
            negatives_from=control.sample,
            saturated=0.0,
            colours=np.empty((0, len(detectors))),
            others=_few(tube.light, _PICTURED),
        )


def _gated(tube: Tube, detector: int, blanks: Sequence[Tube]) -> tuple[Stained, str]:
    """Return a tube's two sides in one detector, and the tube that the negatives are from."""
    sides = gate(tube, detector, blanks)
    events = tube.light[sides.positive], sides.source.light[sides.negative]
    return Stained(*(_few(side, _MOST_PER_SIDE) for side in events)), sides.source.name


def _few(events: np.ndarray, most: int) -> np.ndarray:
    return events[even_draw(len(events), most)].astype(float)
