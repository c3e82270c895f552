"""Find the single stains that no name gives away, by their events."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from misty._base.spelling import name_key
from misty._correction.controls.dyes import find_dye
from misty._correction.controls.purity import only_dye, pooled_metals
from misty._correction.controls.tubes import brightness, ordinary_rows, read_tube
from misty._correction.recording import recording_of
from misty._io.events import SourceEvents
from misty._io.study.sheet import Sample
from misty._numerics.draws import even_draw
from misty._records.record import Frozen
from misty._run.decisions.files import StudyFiles

_MOST_FILES_SEARCHED = 60  # In a larger study, only files whose names suggest it are read.
# A tube's first events may be left over from the one before, so the draw reaches further.
_EVENTS_READ, _EVENTS_DRAWN = 20_000, 4000
_UNSTAINED = 0.1  # An unstained tube has less than this share of each single stain's signal.
_FEWEST_NAMELESS = 3


class Light(Frozen, frozen=True):
    """What a file's first events show."""

    detectors: tuple[str, ...] = ()  # Those of dyes. A mass cytometer has none.
    tops: tuple[float, ...] = ()
    dye: int | None = None  # The detector of its only dye.
    has_pooled_metals: bool = False


def roles_by_events(samples: Sequence[Sample], files: StudyFiles) -> dict[int, str]:
    """Return the roles that events show, by the place of each sample that had another."""
    # A file that joins samples by a channel would be read whole for each of them.
    unknown = {
        place: sample
        for place, sample in enumerate(samples)
        if sample.role in ("sample", "beads")
        and not (sample.part and sample.part.channel)
        and (layout := files.layout(sample))
        and layout.kind == "fcs"
    }
    stains = _named_with_dyes(unknown, files)
    if stains or any(sample.role == "single_stain" for sample in samples):
        return dict.fromkeys(stains, "single_stain")
    if len(samples) > _MOST_FILES_SEARCHED:
        unknown = {place: sample for place, sample in unknown.items() if sample.role == "beads"}
    lights = _lights(unknown, files) if len(samples) > 1 else {}
    pools = [place for place, light in lights.items() if light.has_pooled_metals]
    # What every sample shows is no mark of a control.
    if pools and any(s.role == "sample" and place not in pools for place, s in enumerate(samples)):
        return dict.fromkeys(pools, "single_stain")
    return _nameless(lights, has_unstained=any(sample.role == "unstained" for sample in samples))


def _named_with_dyes(samples: Mapping[int, Sample], files: StudyFiles) -> list[int]:
    """Files that each have another dye in their name, and hold just one, are single stains."""
    dyes = {
        place: name_key(dye.spelled)
        for place, sample in samples.items()
        if (dye := find_dye(sample.name)) and not find_dye(sample.name.replace(dye.spelled, " "))
    }
    if len(set(dyes.values())) < 2:
        return []
    alike: dict[tuple[Path, str, str], list[int]] = defaultdict(list)
    for place, dye_key in dyes.items():
        alike[samples[place].file.parent, _date(samples[place], files), dye_key].append(place)
    alone = {place: samples[place] for place, *others in alike.values() if not others}
    lights = _alike(_lights(alone, files))
    # Autofluorescent cells can pass for a second dye, so half of the tubes must show it.
    pure = sum(light.dye is not None for light in lights.values())
    are_stains = len({dyes[place] for place in lights}) > 1 and 2 * pure >= len(lights)
    return list(lights) if are_stains else []


def _nameless(lights: Mapping[int, Light], *, has_unstained: bool) -> dict[int, str]:
    """Files that each hold one dye, and each in another detector, are single stains."""
    if not (lights := _alike(lights)):
        return {}
    brightest = np.max([light.tops for light in lights.values()], axis=0)
    dark = [place for place, light in lights.items() if (light.tops < _UNSTAINED * brightest).all()]
    dyes = {p: light.dye for p, light in lights.items() if light.dye is not None and p not in dark}
    if not len(dyes) == len(set(dyes.values())) >= _FEWEST_NAMELESS:
        return {}
    blank = dark if len(dark) == 1 and not has_unstained else []
    return dict.fromkeys(dyes, "single_stain") | dict.fromkeys(blank, "unstained")


def _alike(lights: Mapping[int, Light]) -> dict[int, Light]:
    """Return the files that have the usual detectors of dyes."""
    usual = Counter(light.detectors for light in lights.values() if light.detectors).most_common(1)
    return {p: light for p, light in lights.items() if usual and light.detectors == usual[0][0]}


def _lights(samples: Mapping[int, Sample], files: StudyFiles) -> dict[int, Light]:
    def look(sample: Sample) -> Light | None:
        return files.looks.remember(
            f"light {files.dataset}",
            sample,
            Light,
            lambda: _light(files.read(sample, _EVENTS_READ)),
        )

    return {place: light for place, sample in samples.items() if (light := look(sample))}


def _date(sample: Sample, files: StudyFiles) -> str:
    def look() -> str:
        return files.read(sample, 1).keywords.get("$DATE", "")

    return files.looks.remember(f"date {files.dataset}", sample, str, look) or ""


@np.errstate(all="ignore")  # The sample's own job warns of absurd values.
def _light(events: SourceEvents) -> Light:
    recording = recording_of(events.rows(even_draw(len(events.columns[0]), _EVENTS_DRAWN)))
    if recording.instrument == "mass":
        return Light(has_pooled_metals=bool(pooled_metals(recording)))
    detectors = tuple(channel.name for channel in recording.detectors())
    if not detectors or recording.instrument == "imaging":
        return Light()
    tube = read_tube("", recording, detectors)
    tops = brightness(tube.light[ordinary_rows(tube)])
    return Light(detectors, tuple(tops.tolist()), only_dye(tube))
