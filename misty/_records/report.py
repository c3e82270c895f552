"""What `cohort_report` is told: the sheet, and the settings that its Methods text states."""

from misty._records.atlas import CellType
from misty._records.decisions import Decision
from misty._records.panels import PanelEntry
from misty._records.preparation import GateRule
from misty._records.record import Frozen
from misty._records.sheet import Sheet


class ReportSettings(Frozen, frozen=True, kw_only=True):
    sheet: Sheet
    gates: list[GateRule] = []
    method: str = "misty"
    refine: bool = True
    detail: float = 1.0
    clusters: int | None = None
    seed: int = 0
    batch: str | None = None
    populations: dict[str, list[str]] = {}
    cell_types: dict[str, CellType] = {}
    cuts: dict[str, float | dict[str, float]] = {}
    decisions_said: list[Decision] = []
    decision_warnings: list[str] = []
    panels: list[PanelEntry] = []  # All of them, if there are several.
    panel_folder: str = ""  # That of this page's panel.
    anchor: str | None = None
    has_atlas: bool = False
    has_contrasts: bool = False
