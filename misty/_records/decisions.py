"""What is decided once for a whole study, before any sample runs."""

from misty._records.record import Frozen


class StudyChoices(Frozen, frozen=True, omit_defaults=True):
    """The decisions that one sample uses. Channels go by its own file's names.

    What is left at its default is judged from the file alone.
    """

    instrument: str = ""  # The kind, as in `Instrument`.
    top: float | None = None  # The top of the scale.
    tops: dict[str, float] = {}  # Of the channels that have another.
    transformed: list[str] | None = None  # The channels that came transformed.
    left_out: dict[str, str] = {}  # Why a channel is not clustered by default.
    markers: dict[str, str] = {}  # The study's markers, for channels that this file leaves unnamed.


class Decision(Frozen, frozen=True):
    """A decision, as it is shown."""

    topic: str
    text: str  # What was decided, and why.
    pin: str  # How to decide otherwise.
    notable: bool = True  # False if it is what anyone would expect.

    @property
    def sentence(self) -> str:
        return f"{self.text} {self.pin}"
