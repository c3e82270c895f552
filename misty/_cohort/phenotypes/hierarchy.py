"""The fitted hierarchy: each cell type as a rectangle of cuts inside its parent."""

from misty._cohort.phenotypes.placing.rulers import Ruler
from misty._cohort.phenotypes.terms import Divides
from misty._records.record import Frozen


class Cut(Frozen, frozen=True):
    """A marker's two cuts among all events, on the transformed scale, as names use them."""

    value: float
    source: str
    high: float  # Where "lo" ends and "hi" begins among the positive events.


class Bound(Frozen, frozen=True, kw_only=True):
    """One side of one cut. Siblings share a cut, unless the user set it for one of them."""

    marker: int  # Its column among the atlas's channels.
    above: bool  # Events inside have x > value, or else x <= value.
    value: float  # The cohort's, on the transformed scale.
    divides: Divides
    source: str
    evidence: str
    weak: bool
    # The part of the marker's ruler in which a sample's own valley draws this cut towards it.
    leeway: tuple[float, float] | None = None

    @property
    def follows(self) -> bool:
        """Whether it moves with a sample's drift."""
        return self.leeway is not None


class TypeGate(Frozen, frozen=True, kw_only=True):
    name: str
    path: str
    parent: str  # A path, or "" at the top.
    markers: str  # As the config has them.
    bounds: list[Bound]
    artefact: str = ""


class Hierarchy(Frozen, frozen=True):
    types: list[TypeGate]  # Parents come before their children.
    positive: list[Bound]  # Each channel's own cut, among all events,
    high: list[Bound]  # and where its "hi" begins.
    rulers: list[Ruler]  # By channel, if any cut follows drift.

    @property
    def paths(self) -> list[str]:
        return [gate.path for gate in self.types]

    @property
    def cuts(self) -> list[Cut]:
        return [
            Cut(positive.value, positive.source, max(positive.value, high.value))
            for positive, high in zip(self.positive, self.high, strict=True)
        ]
