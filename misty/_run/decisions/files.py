"""Two looks at a sample's file: at the names of its channels, and at a draw of its events."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from misty._base.notes import Notes
from misty._base.spelling import plain
from misty._channels.contents import FEWEST_TO_JUDGE, are_ion_counts, redundant_channels
from misty._channels.defaults import default_channels
from misty._channels.kinds import Channel, describe_channels, describe_instrument
from misty._channels.ranges import NO_RANGE, light, mend_ranges, own_tops, transformed_before
from misty._io.events import SourceEvents
from misty._io.study.sheet import Sample
from misty._numerics.draws import even_draw
from misty._records.record import Frozen
from misty._records.source import Source, SourceChannel
from misty._run.decisions.looks import Looks, spokesmen
from misty._run.decisions.roles import role_of_tube

# A table's first rows show which of its columns hold numbers.
_ROWS_FOR_NAMES = 50
# The draw is spread over so many of the first events. Tables are slower to read.
_EVENTS_READ, _EVENTS_DRAWN = {"fcs": 250_000, "table": 50_000}, 10_000
_DESCRIBING = re.compile(r"\$CYT|CREATOR|\$P\d+(?:TYPE|ANALYTE|FEATURE|DET)")


class FileLayout(Frozen, frozen=True):
    """All that decides what a file's channels are. Files of one study mostly share it."""

    kind: str
    channels: tuple[SourceChannel, ...]  # Without their ranges.
    keywords: tuple[tuple[str, str], ...]
    role: str  # By the name of its tube.

    def describe(self) -> list[Channel]:
        source = Source(
            sample="",
            file="",
            kind=self.kind,
            events=0,
            channels=list(self.channels),
            keywords=dict(self.keywords),
            warnings=[],
        )
        return describe_channels(source)


class Glance(Frozen, frozen=True, kw_only=True):
    """What a file's ranges and events show. Channels go by `plain` names."""

    instrument: str
    ranges: dict[str, float]
    tops: dict[str, float]  # Where the range is the instrument's.
    transformed: list[str] | None  # None if there are too few events to tell.
    redundant: dict[str, str] | None


class StudyFiles:
    """The looks at a study's files, under the config's `dataset`."""

    def __init__(self, looks: Looks, dataset: int | None) -> None:
        self.looks, self.dataset = looks, dataset

    def read(self, sample: Sample, most: int | None = None) -> SourceEvents:
        from misty._io.read import read_sample  # Slow to import, and an idle run reads nothing.

        return read_sample(sample.file, sample.part, self.dataset, most)

    def layout(self, sample: Sample) -> FileLayout | None:
        """Return None for a file that cannot be read."""
        if sample.part and sample.part.channel:
            sample = sample._replace(part=None)
        return self.looks.remember(
            f"layout {self.dataset}",
            sample,
            FileLayout,
            lambda: _layout(self.read(sample, _ROWS_FOR_NAMES)),
        )

    def glances(self, samples: Sequence[Sample]) -> list[Glance]:
        """Return glances at a few of the samples, which stand for all."""
        return [glance for sample in spokesmen(samples) if (glance := self._glance(sample))]

    def _glance(self, sample: Sample) -> Glance | None:
        if not (layout := self.layout(sample)):
            return None
        return self.looks.remember(
            f"glance {self.dataset}",
            sample,
            Glance,
            lambda: _glance_at(self.read(sample, _EVENTS_READ[layout.kind])),
        )


@cache
def default_of(layout: FileLayout, left_out: frozenset[str] = frozenset()) -> list[Channel]:
    """Return the channels that a file is clustered on by default, less those with these keys."""
    return default_channels([c for c in layout.describe() if plain(c.name) not in left_out])[0]


@np.errstate(all="ignore")  # The sample's own job warns of absurd values.
def _glance_at(events: SourceEvents) -> Glance:
    source = events.record("")
    instrument, channels = describe_instrument(source).kind, describe_channels(source)
    clustered = default_channels(channels)[0]
    draws = _draws(events, [*clustered, *light(channels)])
    enough = bool(clustered) and len(draws[clustered[0]]) >= FEWEST_TO_JUDGE
    has_scatter = any(channel.is_scatter for channel in channels)
    unknown = instrument == "digital" and not has_scatter
    if enough and unknown and are_ion_counts([draws[channel] for channel in clustered]):
        instrument = "mass"
    if instrument not in NO_RANGE:
        mend_ranges(channels, draws, Notes())
    transformed = redundant = None
    if enough:
        found = redundant_channels(clustered, draws, instrument)
        redundant = {plain(channel.name): reason for channel, reason in found.items()}
        used = [channel for channel in clustered if channel not in found]
        transformed = [plain(c.name) for c in transformed_before(draws, used, instrument)]
    return Glance(
        instrument=instrument,
        ranges={plain(c.name): c.range for c in light(channels) if c.range},
        tops={plain(channel.name): top for channel, top in own_tops(channels).items()},
        transformed=transformed,
        redundant=redundant,
    )


def _draws(events: SourceEvents, channels: Iterable[Channel]) -> dict[Channel, np.ndarray]:
    """Return the same events of each channel, with 0 for a value that is not finite."""
    columns, rows = events.by_name(), even_draw(len(events.columns[0]), _EVENTS_DRAWN)
    return {
        channel: np.nan_to_num(columns[channel.name][rows].astype(float), posinf=0, neginf=0)
        for channel in channels
    }


def _layout(events: SourceEvents) -> FileLayout:
    channels = [SourceChannel(c.name, c.marker, log_decades=c.log_decades) for c in events.channels]
    channels += [SourceChannel(name) for name in events.texts]
    keywords = [pair for pair in events.keywords.items() if _DESCRIBING.fullmatch(pair[0])]
    return FileLayout(
        events.kind, tuple(channels), tuple(sorted(keywords)), role_of_tube(events.keywords)
    )
