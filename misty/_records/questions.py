"""What each contrast asked, and of which samples: stored with `cohort/tests.parquet`."""

from typing import Literal

from misty._records.record import Frozen

QuestionKind = Literal["groups", "trend", "levels", "interaction", "survival"]
Reading = Literal["labels", "numbers"]


class Observation(Frozen, frozen=True, kw_only=True):
    """One sample's place in a contrast. What the contrast does not use is empty."""

    sample: str
    subject: str  # The sample's own name, unless the contrast has subjects.
    level: str = ""  # One of the question's `levels`.
    value: float | None = None  # The level as a number, in a trend.
    by_level: str = ""
    by_value: float | None = None  # Given if every level of `by` is a number.
    time: float | None = None
    event: bool | None = None  # False if follow-up ended first.


class Question(Frozen, frozen=True, kw_only=True):
    """A contrast as it was tested. Columns are spelled as in the sheet."""

    name: str
    kind: QuestionKind
    model: str  # In sentences, with every guess.
    samples: list[Observation]
    column: str = ""
    levels: list[str] = []  # In order. Of two groups, the reference is first.
    groups_named: bool = False  # Whether `test` and `reference` gave the levels.
    logarithmic: bool = False  # Whether a trend is in the logarithms of the values.
    by: str = ""
    by_levels: list[str] = []
    subject: str = ""
    time: str = ""
    event: str = ""
    adjust: dict[str, Reading] = {}
    where: dict[str, list[str]] = {}
    left_out: dict[str, str] = {}  # Why each other sample that fits `where` takes no part.

    def samples_at(self, level: str) -> list[str]:
        return [one.sample for one in self.samples if one.level == level]


class Questions(Frozen, frozen=True, kw_only=True):
    questions: list[Question] = []
    untested: dict[str, str] = {}  # Why, by the contrast's name.
    warnings: list[str] = []
