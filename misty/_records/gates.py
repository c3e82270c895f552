"""Gates as a lab drew them, in terms that FlowJo, FACSDiva and Gating-ML share."""

from typing import Literal

from misty._records.record import Frozen

# The name of the matrix that an FCS file carries in its own keywords, as Gating-ML spells it.
FILE_MATRIX = "FCS"

Numbers = tuple[float, ...]
Limits = tuple[float | None, float | None]  # None is an open end.


class GateScale(Frozen, frozen=True, omit_defaults=True):
    """How an axis is drawn. It puts `top` at position 1, and the axis starts at position 0."""

    kind: Literal["linear", "log", "arcsinh", "logicle", "hyperlog", "biex"]
    top: float
    bottom: float = 0.0  # Linear only.
    decades: float = 0.0  # Gating-ML's M, or FlowJo's positive decades.
    negative: float = 0.0  # Gating-ML's A, or FlowJo's extra negative decades.
    width: float = 0.0  # Gating-ML's W, or the log10 of FlowJo's width basis.


class ChannelRatio(Frozen, frozen=True):
    """factor · (x − minus) / (y − divisor_minus), where y is the channel `divisor`."""

    divisor: str
    factor: float
    minus: float
    divisor_minus: float
    bounds: Limits = (None, None)


class GateAxis(Frozen, frozen=True, omit_defaults=True):
    """A channel's scale values become *values* by `matrix`, `ratio` and `factor`, in that order.

    Values become *positions* by `scale` and `bounds`.
    """

    channel: str
    matrix: str = ""  # A key of `Strategy.matrices`, FILE_MATRIX, or none.
    ratio: ChannelRatio | None = None
    factor: float = 1.0  # FlowJo gates time in seconds, and leaves the gain in other channels.
    scale: GateScale | None = None
    bounds: Limits = (None, None)

    @property
    def is_time(self) -> bool:
        return self.channel.casefold() == "time"


class GateMatrix(Frozen, frozen=True):
    outputs: tuple[str, ...]
    detectors: tuple[str, ...]
    weights: tuple[Numbers, ...]  # weights[d][o] is what detector d adds to output o.
    from_file: bool = False  # The vendor's program took it from the sample's own keywords.


class GateBox(Frozen, frozen=True, tag=True):
    """low ≤ position < high on every axis; or, as in FlowJo, low ≤ value ≤ high."""

    limits: tuple[Limits, ...]
    on_values: bool = False


class GatePolygon(Frozen, frozen=True, tag=True):
    vertices: tuple[Numbers, ...]  # Positions.
    steps: int = 0  # FACSDiva first rounds events and vertices down to a grid of this many steps.


class GateEllipsoid(Frozen, frozen=True, tag=True):
    mean: Numbers  # Positions.
    covariance: tuple[Numbers, ...]
    distance_squared: float


class GridPolygon(Frozen, frozen=True, tag=True):
    """FlowJo's polygon, which is tested on a grid of `steps` by `steps`."""

    vertices: tuple[Numbers, ...]  # Values.
    steps: int


class GridEllipse(Frozen, frozen=True, tag=True):
    """FlowJo's ellipse, in 256ths of the axes."""

    foci: tuple[Numbers, ...]
    length: float  # Of its major axis.


class CurlyQuadrant(Frozen, frozen=True, tag=True):
    """A quarter of a FlowJo plot, whose upper and right arms bend with the spread of signals."""

    centre: Numbers  # Values.
    right: bool
    upper: bool


class GateLogic(Frozen, frozen=True, tag=True):
    operator: Literal["and", "or"]
    inputs: tuple[str, ...]  # Paths.
    negated: tuple[bool, ...]


GateShape = (
    GateBox | GatePolygon | GateEllipsoid | GridPolygon | GridEllipse | CurlyQuadrant | GateLogic
)


class DrawnGate(Frozen, frozen=True, omit_defaults=True):
    name: str
    parent: str  # A path, or "" at the top. A name may hold "/", so a path is never split.
    shape: GateShape
    axes: tuple[GateAxis, ...] = ()
    outside: bool = False  # It holds the parent's events that the shape does not.
    stored: int | None = None  # The vendor's count.
    hidden: bool = False  # It serves only as an input of other gates.

    @property
    def path(self) -> str:
        return f"{self.parent}/{self.name}"

    @property
    def needs(self) -> tuple[str, ...]:
        """The paths whose events must be known first."""
        inputs = self.shape.inputs if isinstance(self.shape, GateLogic) else ()
        return (self.parent, *inputs) if self.parent else inputs


class Strategy(Frozen, frozen=True):
    """One sample's gates, each after those that it needs."""

    gates: tuple[DrawnGate, ...]
    matrices: dict[str, GateMatrix] = {}
    warnings: tuple[str, ...] = ()  # Each gate that could not be read, and why.


class WorkspaceSample(Frozen, frozen=True):
    name: str
    location: tuple[str, ...]  # The folders and the name of its file, where the vendor read it.
    strategy: Strategy
    keywords: dict[str, str] = {}
    events: int | None = None


class WorkspaceGroup(Frozen, frozen=True):
    name: str
    members: tuple[int, ...]  # Indices of `Workspace.samples`.
    strategy: Strategy  # What a new member would get.


class Workspace(Frozen, frozen=True):
    """A file of gates. Gating-ML that names no samples is one group with no members."""

    file: str
    form: str  # For people, such as "FlowJo 10.8.1".
    samples: tuple[WorkspaceSample, ...]
    groups: tuple[WorkspaceGroup, ...]
    lists_files: bool = True  # Whether it has a sample for every file that was gated in it.
