"""Find the single stains among a study's files, and what each one stains."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from misty._base.errors import InputError
from misty._base.spelling import name_key, plain
from misty._cli.setup.contribution import Setup
from misty._correction.controls.dyes import find_dye
from misty._correction.controls.faults import best_detectors
from misty._correction.controls.gating import Tube, brightness, ordinary_rows
from misty._correction.controls.stains import measure_dye, read_tube
from misty._correction.recording import Recording, recording_of
from misty._io.study.sheet import Sample
from misty._records.corrections import Control
from misty._run.decisions.roles import NAMING_KEYWORDS, guess_role, role_of_tube

EVENTS_READ = 20_000
MOST_FILES_SEARCHED = 60  # In a larger study, only files whose names suggest it are read.

_MAY_BE_CONTROLS = ("sample", "single_stain", "beads", "unstained")
_ONE_DYE = 0.2  # Once a single stain's dye is taken out, less than this share of its light stays.
_UNSTAINED = 0.1  # An unstained tube has less than this share of each single stain's signal.
_FEWEST_NAMELESS = 3


@dataclass
class FoundTube:
    sample: Sample
    role: str
    texts: list[str]  # What it is called: by its file, and by the instrument.
    date: str
    tube: Tube
    recording: Recording
    stain: str = ""
    group: str = ""  # Its set of controls, if there are several.

    @property
    def dye(self) -> str:
        return next((dye.spelled for text in self.texts if (dye := find_dye(text))), "")


def find_tubes(setup: Setup, *, trust_roles: bool) -> list[FoundTube]:
    """Return the single stains and the unstained tubes: by roles, keywords, names or events."""
    few = len(setup.samples) <= MOST_FILES_SEARCHED
    found = []
    for sample in setup.samples:
        if sample.role in _MAY_BE_CONTROLS:
            with suppress(InputError):  # The survey reports files that cannot be read.
                found += _look(setup, sample, trust_roles=trust_roles, anyway=few)
    usual = Counter(_detectors(one) for one in found if one.role != "sample")
    usual = usual or Counter(map(_detectors, found))
    found = [one for one in found if _detectors(one) == usual.most_common(1)[0][0]]
    if not trust_roles:
        _add_by_dye_names(found)
        if not any(one.role == "single_stain" for one in found):
            _add_by_events(found)
    return [one for one in found if one.role in ("single_stain", "unstained")]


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


def _look(setup: Setup, sample: Sample, *, trust_roles: bool, anyway: bool) -> list[FoundTube]:
    keywords = setup.read(sample, 1).keywords
    texts = [sample.name, *(keywords[key] for key in NAMING_KEYWORDS if keywords.get(key))]
    role = sample.role
    if not trust_roles:
        roles = [guess_role(Path(re.sub(r"[/.]", " ", sample.name))), role_of_tube(keywords)]
        said = [word for word in ("unstained", "fmo", "single_stain") if word in (role, *roles)]
        role = next(iter(said), "sample")
    if role == "sample" and (trust_roles or not (anyway or find_dye(sample.name))):
        return []
    recording = recording_of(setup.read(sample, EVENTS_READ))
    tube = read_tube(sample.name, recording, [channel.name for channel in recording.detectors()])
    if not tube.light.shape[1]:
        return []
    stain = sample.column("stain")
    return [FoundTube(sample, role, texts, keywords.get("$DATE", ""), tube, recording, stain)]


def _add_by_dye_names(found: Sequence[FoundTube]) -> None:
    """Files that each have another dye in their name, and hold just one, are single stains."""
    by_dye = defaultdict(list)
    for one in found:
        dye = find_dye(one.sample.name)
        if one.role == "sample" and dye and not find_dye(one.sample.name.replace(dye.spelled, " ")):
            by_dye[one.sample.file.parent, one.date, name_key(dye.spelled)].append(one)
    alone = [tubes[0] for tubes in by_dye.values() if len(tubes) == 1]
    blanks = [one for one in found if one.role == "unstained"]
    # Autofluorescent cells can pass for a second dye, so half of the tubes must show it.
    pure = sum(_has_one_dye(one.tube, _colour(one, blanks)) for one in alone)
    if len({name_key(one.dye) for one in alone}) > 1 and 2 * pure >= len(alone):
        for one in alone:
            one.role = "single_stain"


def _add_by_events(found: Sequence[FoundTube]) -> None:
    """Files that each hold one dye, and each in another detector, are single stains."""
    blanks = [one for one in found if one.role == "unstained"]
    unknown = [one for one in found if one.role == "sample"]
    tops = [brightness(one.tube.light[ordinary_rows(one.tube)]) for one in unknown]
    dark = [bool((top < _UNSTAINED * np.max(tops, axis=0)).all()) for top in tops]
    blanks += [one for one, is_dark in zip(unknown, dark, strict=True) if is_dark]
    lit = [one for one, is_dark in zip(unknown, dark, strict=True) if not is_dark]
    colours = [_colour(one, blanks) for one in lit]
    single = [(one, c) for one, c in zip(lit, colours, strict=True) if _has_one_dye(one.tube, c)]
    peaks = {int(colour.argmax()) for _, colour in single}
    if len(single) == len(peaks) >= _FEWEST_NAMELESS:
        for one, _ in single:
            one.role = "single_stain"
        if len(blanks) == 1:
            blanks[0].role = "unstained"


def _has_one_dye(tube: Tube, colour: np.ndarray) -> bool:
    if not colour.max() > 0:
        return False
    light, own = tube.light[ordinary_rows(tube)], colour.argmax()
    rest = light - np.outer(light[:, own], colour / colour[own])
    return bool(brightness(np.abs(rest)).max() < _ONE_DYE * brightness(light[:, own]))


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
