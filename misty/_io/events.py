"""A sample's events as read, whatever kind of file held them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from misty._base.hints import listed
from misty._base.notes import Notes
from misty._records.source import Source, SourceChannel

# Imaging cytometers, the widest, write several hundred.
MAX_CHANNELS = 10_000
# Above this, float32 no longer holds every whole number.
FLOAT32_EXACT = 2**24


class SourceEvents(NamedTuple):
    kind: str  # "fcs" or "table"
    form: str  # for people, such as "FCS 3.1"
    channels: list[SourceChannel]
    columns: list[np.ndarray]  # scale values: float32, or float64 where that would lose some
    keywords: dict[str, str]
    warnings: list[str]
    texts: Mapping[str, np.ndarray] = {}  # a table's columns that name each event's sample

    def rows(self, chosen: np.ndarray | slice) -> "SourceEvents":
        """Return some of the events."""
        return self._replace(
            columns=[values[chosen] for values in self.columns],
            texts={name: values[chosen] for name, values in self.texts.items()},
        )

    def by_name(self) -> dict[str, np.ndarray]:
        return {c.name: values for c, values in zip(self.channels, self.columns, strict=True)}

    def record(self, file: str, sample: str = "") -> Source:
        return Source(
            sample=sample,
            file=file,
            kind=self.kind,
            events=len(self.columns[0]),
            channels=self.channels,
            keywords=self.keywords,
            warnings=self.warnings,
        )


def unique_names(names: Sequence[str], notes: Notes | None = None) -> list[str]:
    """Number the repeats of a name, from 2, and tell `notes` of it."""
    taken, counts, unique = set(names), dict.fromkeys(names, 0), []
    for name in names:
        counts[name] += 1
        while counts[name] > 1 and f"{name}_{counts[name]}" in taken:
            counts[name] += 1
        unique.append(name if counts[name] == 1 else f"{name}_{counts[name]}")
        taken.add(unique[-1])
    renamed = [f"{a!r} as {b!r}" for a, b in zip(names, unique, strict=True) if a != b]
    if notes and renamed:
        notes.warn(f"Channels share a name. Kept the second {listed(renamed)}.")
    return unique
