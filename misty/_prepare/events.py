"""One sample's events on their way from scale values to what is clustered."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from misty._channels.kinds import Channel

REASONS = ("non_finite", "margin", "doublet", "time", "gate")
# Only a mass cytometer has these, and only if the config asks for beads or the clean-up.
MASS_REASONS = ("bead", "debris")
ALL_REASONS = (*REASONS, *MASS_REASONS)
_PRECEDENCE = ("non_finite", *MASS_REASONS, *REASONS[1:])
Reader = Callable[[Sequence[str]], Iterable[np.ndarray]]


class SampleEvents:
    """Some channels of every event, a row for each channel, and why events are excluded."""

    def __init__(self, read: Reader, channels: Iterable[Channel], count: int) -> None:
        self.rows = {channel: row for row, channel in enumerate(dict.fromkeys(channels))}
        self.values = np.empty((len(self.rows), count), np.float32)
        columns = read([channel.name for channel in self.rows])
        with np.errstate(over="ignore"):  # What float32 cannot hold is then not finite.
            for row, column in zip(self.values, columns, strict=True):
                row[:] = column
        self.reasons = np.zeros(count, np.int8)  # 0 if kept, else 1 + the index in ALL_REASONS.

    def __len__(self) -> int:
        return len(self.reasons)

    def __getitem__(self, channel: Channel) -> np.ndarray:
        return self.values[self.rows[channel]]

    @property
    def kept(self) -> np.ndarray:
        return self.reasons == 0

    def exclude(self, mask: np.ndarray, reason: str) -> None:
        """An event that fails several checks has the reason that comes first in _PRECEDENCE."""
        later = _PRECEDENCE[_PRECEDENCE.index(reason) :]
        gives_way = np.array([True, *(other in later for other in ALL_REASONS)])
        rows = np.flatnonzero(mask)
        self.reasons[rows[gives_way[self.reasons[rows]]]] = 1 + ALL_REASONS.index(reason)

    def counts(self) -> dict[str, int]:
        """Return the events by reason. Those of mass cytometry are named only if they occur."""
        counts = {r: int(np.count_nonzero(self.reasons == i)) for i, r in enumerate(ALL_REASONS, 1)}
        return {reason: count for reason, count in counts.items() if count or reason in REASONS}
