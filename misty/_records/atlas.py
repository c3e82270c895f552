"""What `atlas` is told."""

from pathlib import Path

from misty._records.preparation import PanelRow
from misty._records.record import Frozen
from misty._records.sheet import Sheet


class CellType(Frozen, frozen=True, array_like=True):
    markers: str
    parent: str | None = None


class AtlasSettings(Frozen, frozen=True, kw_only=True):
    atlas_sheet: Sheet  # With only the columns that shape the atlas.
    bundle_of: dict[str, str] = {}  # For each sample, the first of those that it is counted with.
    has_panel: bool = False  # The user's panel vouches for markers that are on other detectors.
    has_other_panels: bool = False
    atlas: Path | None = None
    batch: str | None = None
    anchor: str | None = None
    cell_types: dict[str, CellType] = {}
    populations: dict[str, list[str]] = {}
    cuts: dict[str, float | dict[str, float]] = {}
    cutoffs: list[PanelRow] = []  # The panel's rows that have a `cutoff`.
    artefacts: bool | list[str] = True
    detail: float = 1.0
    clusters: int | None = None
    seed: int = 0


class AtlasOrigin(Frozen, frozen=True):
    """The config's entries that shaped an atlas."""

    batch: str | None
    cell_types: dict[str, CellType]
    populations: dict[str, list[str]]
    cuts: dict[str, float | dict[str, float]] = {}
