"""One sample's events on their way from scale values to what is clustered."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from misty._channels.kinds import Channel

REASONS = ("non_finite", "margin", "doublet", "time", "gate")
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
        self.reasons = np.zeros(count, np.int8)  # 0 if kept, else 1 + the index in REASONS.

    def __len__(self) -> int:
        return len(self.reasons)

    def __getitem__(self, channel: Channel) -> np.ndarray:
        return self.values[self.rows[channel]]

    @property
    def kept(self) -> np.ndarray:
        return self.reasons == 0

    def exclude(self, mask: np.ndarray, reason: str) -> None:
        """An event that fails several checks has the reason that comes first in REASONS."""
        code = 1 + REASONS.index(reason)
        self.reasons[mask & (self.kept | (self.reasons > code))] = code

    def counts(self) -> dict[str, int]:
        return {r: int(np.count_nonzero(self.reasons == i)) for i, r in enumerate(REASONS, 1)}
