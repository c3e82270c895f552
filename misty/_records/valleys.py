"""What a study decides about a `keep: low` or `keep: high` gate in one of its samples."""

from typing import Literal

from misty._records.record import Frozen


class ValleyCut(Frozen, frozen=True):
    #: "own": at the sample's own valley. "study": where the others have theirs. "absent": nowhere,
    #: as it has none of what the others lose. "unclear": nowhere, as no valley was found.
    basis: Literal["own", "study", "absent", "unclear"]
    #: In scale units.
    limit: float | None = None
