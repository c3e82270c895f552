"""Read a study's single stains, and find what each one stains."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from misty._base.errors import InputError
from misty._base.spelling import name_key, plain
from misty._cli.setup.contribution import Setup
from misty._correction.controls.dyes import find_dye
from misty._correction.controls.faults import best_detectors
from misty._correction.controls.stains import measure_dye
from misty._correction.controls.tubes import Tube, read_tube
from misty._correction.recording import Recording, recording_of
from misty._io.study.sheet import Sample
from misty._records.corrections import Control
from misty._run.decisions.roles import NAMING_KEYWORDS

_EVENTS_READ = 20_000


@dataclass
class FoundTube:
    sample: Sample
    texts: list[str]  # What it is called: by its file, and by the instrument.
    tube: Tube
    recording: Recording
    stain: str = ""
    group: str = ""  # Its set of controls, if there are several.

    @property
    def dye(self) -> str:
        return next((dye.spelled for text in self.texts if (dye := find_dye(text))), "")


def find_tubes(setup: Setup) -> list[FoundTube]:
    """Return those of the single stains and unstained tubes that have the usual detectors."""
    found = []
    for sample in setup.samples:
        if sample.role in ("single_stain", "unstained"):
            with suppress(InputError):  # The survey reports files that cannot be read.
                found += _look(setup, sample)
    usual = Counter(map(_detectors, found))
    return [one for one in found if _detectors(one) == usual.most_common(1)[0][0]]


def name_detectors(stains: Sequence[FoundTube], blanks: Sequence[FoundTube]) -> None:
    """Give each single stain the detector that its name has, or else its events."""
    detectors = _detectors(stains[0])
    for one in stains:
        one.stain = one.stain or _detector_in_name(one.texts, detectors)
    for group in {one.group for one in stains}:
        nameless = [one for one in stains if one.group == group and not one.stain]
        taken = {one.stain for one in stains if one.group == group}
        free = [place for place, name in enumerate(detectors) if name not in taken]
        if 0 < len(nameless) <= len(free):
            colours = np.array([_colour(one, blanks)[free] for one in nameless])
            for one, place in zip(nameless, best_detectors(colours).tolist(), strict=True):
                one.stain = detectors[free[place]]


def find_groups(setup: Setup, stains: Sequence[FoundTube]) -> Callable[[Sample], str] | None:
    """Return what tells sets of controls apart, if the same dyes come more than once."""

    def folder(sample: Sample) -> str:
        return sample.file.relative_to(setup.source.absolute()).parent.parts[0]

    def date(sample: Sample) -> str:
        return setup.read(sample, 1).keywords["$DATE"]

    def or_none(key: Callable[[Sample], str]) -> Callable[[Sample], str]:
        def value(sample: Sample) -> str:
            with suppress(ValueError, LookupError):
                return key(sample)
            return ""

        return value

    names = [name_key(one.stain or one.dye or one.sample.file.stem) for one in stains]
    if 2 * len(set(names)) > len(names):
        return None
    for key in map(or_none, (folder, date)):
        if len({(key(one.sample), name) for one, name in zip(stains, names, strict=True)}) == len(
            names
        ):
            return key
    return None


def _look(setup: Setup, sample: Sample) -> list[FoundTube]:
    recording = recording_of(setup.read(sample, _EVENTS_READ))
    if not (detectors := [channel.name for channel in recording.detectors()]):
        return []
    texts = [sample.name, *filter(None, map(recording.keywords.get, NAMING_KEYWORDS))]
    tube = read_tube(sample.name, recording, detectors)
    return [FoundTube(sample, texts, tube, recording, sample.column("stain"))]


def _colour(one: FoundTube, blanks: Sequence[FoundTube]) -> np.ndarray:
    tubes = [blank.tube for blank in blanks]
    return measure_dye(Control(one.sample.name), one.tube, None, tubes).sides.gap()


def _detectors(one: FoundTube) -> tuple[str, ...]:
    return tuple(channel.name for channel in one.recording.detectors())


def _detector_in_name(texts: Sequence[str], detectors: Sequence[str]) -> str:
    """Return the detector with the longest name among the words of the first text with one."""
    keys = {plain(re.sub(r"-[AH]$", "", name)): name for name in detectors}
    keys |= {plain(name): name for name in detectors}
    for text in texts:
        words = re.findall(r"[^\W_]+", text.casefold())
        runs = ["".join(words[i:j]) for j in range(len(words) + 1) for i in range(j)]
        longest = max((run for run in runs if run in keys), key=len, default="")
        # In PE-Cy5, PE is only part of the dye's name.
        if longest and not ((dye := find_dye(text)) and longest in plain(dye.spelled)[:-1]):
            return keys[longest]
    return ""
