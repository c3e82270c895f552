"""What is fitted to controls, beads and barcodes, and how good each fit is."""

from pathlib import Path
from typing import Literal

from misty._records.parts import FilePart
from misty._records.preparation import SpilloverTable
from misty._records.record import Frozen

Method = Literal["spillover", "metals", "spectra"]
CONTROLS = "controls"  # In the config, in place of the file of a matrix or of spectra.
AUTOFLUORESCENCE = "AF_"  # What the name of a spectrum that is no dye's starts with.


class Control(Frozen, frozen=True):
    """A row of the sheet that is a single stain, or is unstained and has no `stain`."""

    sample: str
    stain: str = ""  # Its detector or dye. Pooled metal beads have several, joined by |.
    marker: str = ""
    material: str = ""


class GatePicture(Frozen, frozen=True):
    """A few events of one control, as rows of (its own detector, the detector it spills into)."""

    detectors: tuple[str, str]
    others: list[tuple[float, float]]
    positives: list[tuple[float, float]]
    negatives: list[tuple[float, float]]


class JudgedStain(Frozen, frozen=True, kw_only=True):
    """One stain's control. `leftover` and `spreading` have a value for each row of the matrix."""

    stain: str
    sample: str
    detector: str
    positives: int
    negatives_from: str
    separation: float  # From the negatives to the positives, in robust SD of the negatives.
    saturated: float  # The share of the bright events that are off the scale.
    leftover: list[float]  # In robust SD, or for metals in percent of the stain's own signal.
    spreading: list[float]
    faults: list[str]  # A word for each, such as "dim".
    picture: GatePicture


class Mixing(Frozen, frozen=True, kw_only=True):
    """`values[i][j]` is what detector j sees of stain i, whose own detector sees 1."""

    method: Method
    source: str  # For messages: a file's name, or which controls.
    stains: list[str]
    markers: list[str]
    detectors: list[str]
    values: list[list[float]]


class ControlsFit(Frozen, frozen=True, kw_only=True):
    """The matrix of one set of controls."""

    name: str  # The set's value in the sheet, or "" if the study has one set.
    mixing: Mixing
    judged: list[JudgedStain]
    gains: dict[str, float]  # The controls' voltage or gain, by detector.
    warnings: list[str]


class BeadGate(Frozen, frozen=True):
    """Where one file's beads lie: `levels` are their median counts in `channels`."""

    channels: list[str]
    levels: list[float]


class BeadFit(Frozen, frozen=True, kw_only=True):
    """One file's normalisation: the factor at each of some `places` in the acquisition."""

    name: str
    gate: BeadGate | None  # None if no beads were found, and then the lists are empty.
    masses: list[int] = []
    baseline: list[float] = []
    beads: int = 0
    clock: str | None = None  # The channel that `places` are values of, or None for row numbers.
    places: list[float] = []
    factors: list[float] = []
    drift: tuple[float, float] = (0, 0)  # Brightest over dimmest stretch, less 1: before, after.
    warnings: list[str] = []


class BarcodeKey(Frozen, frozen=True):
    """`codes[i][j]` says whether barcode i has mass j."""

    file: str
    names: list[str]
    masses: list[int]
    codes: list[list[bool]]


class BarcodeYields(Frozen, frozen=True, kw_only=True):
    """How one pooled file was split. The lists have an entry for each barcode of the key."""

    name: str
    events: int
    barcodes: list[str]
    nearest: list[int]  # Events that resemble this barcode most,
    assigned: list[int]  # and those of them that are clear enough to keep.
    separation: float
    separations: list[int]  # A histogram of all events' separation, from 0 to 1.
    warnings: list[str]


class FailedFit(Frozen, frozen=True):
    """Why there is no fit. The samples that need it fail with this reason."""

    name: str
    failed: str


class FitHeader(Frozen, frozen=True):
    """What the record of every fit's file has."""

    name: str
    failed: str = ""
    warnings: list[str] = []


class EventFile(Frozen, frozen=True):
    source: Path
    part: FilePart | None = None
    dataset: int | None = None


class ControlsSettings(Frozen, frozen=True, kw_only=True):
    name: str
    controls: list[tuple[Control, EventFile]] = []
    autofluorescence: bool | list[str] = True
    spectra: Mixing | None = None  # The user's own, in place of controls.


class BeadSettings(Frozen, frozen=True, kw_only=True):
    name: str
    file: EventFile
    masses: list[int]  # Empty to find out.
    baseline: dict[int, float]


class BarcodeSettings(Frozen, frozen=True, kw_only=True):
    name: str
    file: EventFile
    key: BarcodeKey
    separation: float


class CorrectedExportSettings(Frozen, frozen=True):
    compensation: str | SpilloverTable = "auto"
