"""The panels of a study that has several."""

from misty._records.record import Frozen


class PanelEntry(Frozen, frozen=True, kw_only=True):
    name: str
    folder: str  # Its name among the further panels' folders, or "" for the largest.
    markers: list[str]
    samples: int
