"""How values that `intermediates: false` leaves out of a sample's files are made again."""

from misty._records.preparation import TransformSettings
from misty._records.record import Frozen
from misty._records.source import IngestSettings


class EventsRecipe(Frozen, frozen=True, tag="events"):
    settings: IngestSettings
    nearby: str  # The source's path from the sample's folder, in case both are moved.
    sha256: str


class TransformedRecipe(Frozen, frozen=True, tag="transformed"):
    settings: TransformSettings
    fits: dict[str, str]  # Their paths from the sample's folder, by their names in `FILES`.


class ProjectedRecipe(Frozen, frozen=True, tag="projected"):
    max_channels: int


Recipe = EventsRecipe | TransformedRecipe | ProjectedRecipe
