"""One scale for the files of a panel."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from misty._base.hints import listed
from misty._base.spelling import plain
from misty._channels.ranges import NO_RANGE, top_above
from misty._channels.transforms.scales import usual_family
from misty._records.decisions import Decision, StudyChoices
from misty._records.preparation import PanelRow, TransformSpec
from misty._records.transforms import Logicle
from misty._run.decisions.files import FileLayout, Glance

_INSTRUMENTS = {
    "mass": "mass cytometry",
    "spectral": "spectral cytometry",
    "imaging": "imaging cytometry",
    "analog": "a cytometer with log amplifiers",
    "digital": "fluorescence cytometry",
}


class StudyScale(NamedTuple):
    """Channels go by their `plain` names."""

    instrument: str
    top: float
    tops: dict[str, float]
    transformed: set[str] | None

    def for_file(self, layout: FileLayout, asked: TransformSpec) -> StudyChoices:
        """Return the part of the scale that a file uses."""
        if layout.kind == "table":
            return StudyChoices()
        keys = {channel.name: plain(channel.name) for channel in layout.channels}
        done = self.transformed
        transformed = None if done is None else [name for name in keys if keys[name] in done]
        if self.instrument in NO_RANGE or asked.name == "none":
            return StudyChoices(instrument=self.instrument, transformed=transformed)
        return StudyChoices(
            instrument=self.instrument,
            top=self.top,
            tops={name: self.tops[key] for name, key in keys.items() if key in self.tops},
            transformed=transformed,
        )


def choose_scale(
    glances: Sequence[Glance], asked: TransformSpec, atlas_top: float | None
) -> StudyScale | None:
    """Return the scale that most files have, or None if all are tables, which have none.

    Files that do not state their instrument's range take the top of a frozen atlas.
    """
    glances = [glance for glance in glances if glance.instrument != "table"]
    if not glances:
        return None
    kinds = Counter(glance.instrument for glance in glances)
    # A file that was saved again may have lost what shows its instrument, and looks digital.
    instrument = max(sorted(kinds), key=lambda kind: (kinds[kind], kind != "digital"))
    # The lower median passes over a range that one bright event has set.
    ranges = [median_low(each) for each in _by_channel([g.ranges for g in glances]).values()]
    unstated = not any(glance.tops for glance in glances)
    top = asked.top or (unstated and atlas_top) or top_above(ranges)
    tops = {
        key: own
        for key, each in _by_channel([glance.tops for glance in glances]).items()
        if 2 * len(each) >= len(glances) and (own := median_low(each)) != top
    }
    judged = [set(glance.transformed) for glance in glances if glance.transformed is not None]
    return StudyScale(instrument, top, tops, set.intersection(*judged) if judged else None)


def top_of_atlas(path: Path) -> float | None:
    from misty._store.atlas_file import read_atlas  # Most runs need not wait for pyarrow.

    transforms = [channel.transform for channel in read_atlas(path).channels if channel.clustered]
    tops = [transform.top for transform in transforms if isinstance(transform, Logicle)]
    return median_low(tops) if tops else None


def say_scale(scale: StudyScale, clustered: Sequence[str], asked: TransformSpec) -> Decision:
    family = usual_family(scale.instrument) if asked.name == "auto" else asked.name
    if asked.name == "auto" and scale.instrument == "analog":
        family = "log"
    keys = [plain(name) for name in clustered]
    if family == "none" or (asked.name == "auto" and set(keys) <= (scale.transformed or set())):
        words = "values are not transformed"
    elif scale.instrument in NO_RANGE or family == "log":
        words = f"all are put on one {family} scale"
    else:
        tops = sorted({asked.top or scale.tops.get(key, scale.top) for key in keys})
        words = f"all are put on one {family} scale, up to {listed(f'{top:,.0f}' for top in tops)}"
    text = f"The files are taken for {_INSTRUMENTS[scale.instrument]}, and {words}."
    return Decision("Scale", text, "To choose otherwise, set `transform`.", notable=False)


def collisions(rows: Sequence[PanelRow], asked: TransformSpec) -> list[str]:
    """Say which wins where the panel and `transform` both shape a channel's scale."""
    said = []
    for key, family in (("width", "logicle"), ("cofactor", "arcsinh")):
        wanted = getattr(asked, key)
        names = [r.marker or r.channel for r in rows if getattr(r, key) not in (None, wanted)]
        if names and wanted is not None:
            said.append(
                f"the panel's `{key}` wins over the {key} of {wanted:g} in `transform`, for "
                f"{listed(names)}. To use {wanted:g} there, empty the panel's `{key}` column."
            )
        elif names and asked.name not in ("auto", family):
            said.append(
                f"`transform` is {asked.name} and wins, so the panel's `{key}` is not used for "
                f"{listed(names)}. Empty that column, or remove `transform`."
            )
    return said


def _by_channel(files: Sequence[dict[str, float]]) -> dict[str, list[float]]:
    keys = dict.fromkeys(key for values in files for key in values)
    return {key: [values[key] for values in files if key in values] for key in keys}
