"""Work out what a contrast asks, and of which samples."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from msgspec.structs import replace

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._records.contrasts import ContrastSpec
from misty._records.questions import Observation, Question, QuestionKind, Reading
from misty._records.sheet import Sheet
from misty._statistics.designs.cells import (
    Cells,
    are_identifiers,
    in_order,
    is_dilution_series,
    is_numeric,
    names_repeats,
    names_strata,
    names_subjects,
    read_events,
    read_numbers,
    samples_at,
    value_key,
)

# One subject says nothing of how much its group varies.
FEWEST_REPLICATES = 2
# As a subject, this says that the samples are independent whatever the sheet suggests.
EACH_SAMPLE = "sample"
# A covariate of unknown meaning that has many values, each with a few samples in every group,
# looks like donors with replicate wells. One with few values looks like sex or site.
_FEWEST_DONORS = 4
_MOST_WELLS = 4
# Numbers in `by` are separate visits up to here. More are times at which samples happened to come.
_MOST_VISITS = 8


class Asked(NamedTuple):
    """A question, and what its model needs besides."""

    question: Question
    covariates: dict[str, dict[str, str] | dict[str, float]]  # Each sample's value, by column.
    by_as: Reading
    subject_guessed: bool


def read_question(name: str, spec: ContrastSpec, sheet: Sheet, batch: str | None) -> Asked:
    _check_keys(spec)
    return _Reader(spec, sheet).read(name, batch and sheet.column(batch))


def without(question: Question, left_out: dict[str, str]) -> Question:
    """Return the question with some samples left out, each for a reason."""
    samples = [one for one in question.samples if one.sample not in left_out]
    levels, by_levels = {one.level for one in samples}, {one.by_level for one in samples}
    return replace(
        question,
        samples=samples,
        levels=[level for level in question.levels if level in levels or question.groups_named],
        by_levels=[level for level in question.by_levels if level in by_levels],
        left_out=dict(sorted((question.left_out | left_out).items())),
    )


def subjects_by_cell(samples: Iterable[Observation]) -> dict[tuple[str, str], set[str]]:
    """Return who was measured at each level and level of `by`; nobody, at any other."""
    subjects = defaultdict(set)
    for one in samples:
        subjects[one.level, one.by_level].add(one.subject)
    return subjects


def _check_keys(spec: ContrastSpec) -> None:
    if spec.time or spec.event:
        if not (spec.time and spec.event):
            raise InputError("survival needs both 'time' and 'event'. Name a column for each.")
        if spec.column or spec.by or spec.test or spec.reference:
            raise InputError(
                "survival relates the cells to 'time' and 'event', and compares no groups. Remove "
                "'column', 'test', 'reference' and 'by'; 'where' and 'adjust' can allow for groups."
            )
    elif not spec.column:
        raise InputError("nothing to test. Name the sheet's 'column', or its 'time' and 'event'.")
    elif bool(spec.test) != bool(spec.reference):
        raise InputError(
            "'test' and 'reference' go together. Give both to compare two groups, or neither for "
            "a trend or for any difference."
        )


class _Reader:
    def __init__(self, spec: ContrastSpec, sheet: Sheet) -> None:
        self.spec, self.sheet = spec, sheet
        self.samples = sorted(row.sample for row in sheet.rows if not row.is_control)
        self.left_out: dict[str, str] = {}
        self.readings: dict[str, Reading] = {sheet.column(c): "labels" for c in spec.labels}
        for column in map(sheet.column, spec.numbers):
            if self.readings.setdefault(column, "numbers") != "numbers":
                raise InputError(f"{column!r} is in both 'labels' and 'numbers'. Keep one.")

    def read(self, name: str, batch: str | None) -> Asked:
        spec = self.spec
        column, by, time, event = map(self.spelled, (spec.column, spec.by, spec.time, spec.event))
        adjust = list(dict.fromkeys(map(self.sheet.column, spec.adjust)))
        subject = "" if spec.subject == EACH_SAMPLE else self.spelled(spec.subject)
        _check_roles({"column": column, "by": by, "time": time, "event": event}, adjust, subject)
        where = {self.sheet.column(key): _as_list(levels) for key, levels in spec.where.items()}
        self.keep_where(where)
        kind, levels, samples = self.observe(column, by, time, event)

        cell_of = {one.sample: f"{one.level}\t{one.by_level}" for one in samples}
        covariates = {c: self.covariate(c, cell_of, c == batch) for c in adjust}
        guessed = column and not spec.subject and self.paired_by(covariates, cell_of, batch)
        if subject := guessed or subject:
            subject_of = self.complete(subject, self.cells(subject), "'subject'")
            samples = [replace(one, subject=subject_of[one.sample]) for one in samples]
        question = Question(
            name=name,
            kind="interaction" if by else kind,
            model="",
            samples=samples,
            column=column,
            levels=levels,
            groups_named=bool(spec.test),
            logarithmic=self.is_logarithmic([o.value for o in samples if o.value is not None]),
            by=by,
            by_levels=in_order([one.by_level for one in samples if by], spec.order),
            subject=subject,
            time=time,
            event=event,
            adjust={name: reading for name, (reading, _) in covariates.items()},
            where=where,
        )
        known = {level: level for level in (*levels, *question.by_levels)}
        for level in spec.order:
            samples_at(level, known, by or column)
        question = without(question, self.left_out)
        values = {name: cells for name, (_, cells) in covariates.items()}
        return Asked(question, values, self.by_reading(question), bool(guessed))

    def observe(
        self, column: str, by: str, time: str, event: str
    ) -> tuple[QuestionKind, list[str], list[Observation]]:
        """Return the kind of test, its levels in order, and the samples that have every value."""
        kind, levels, level_of, value_of = (
            self.tested(column) if column else ("survival", [], {}, {})
        )
        by_of, by_values = self.levels(by, self.may_be_numbers(by)) if by else ({}, {})
        times, events = self.follow_up(time, event) if time else ({}, {})
        if not self.samples:
            causes = listed(dict.fromkeys(self.left_out.values()))
            raise InputError(f"no sample is left: {causes}. Fill in the sheet.")
        samples = [
            Observation(
                sample=sample,
                subject=sample,
                level=level_of.get(sample, ""),
                value=value_of.get(sample),
                by_level=by_of.get(sample, ""),
                by_value=by_values.get(sample),
                time=times.get(sample),
                event=events.get(sample),
            )
            for sample in self.samples
        ]
        return kind, levels, samples

    def spelled(self, column: str) -> str:
        return self.sheet.column(column) if column else ""

    def cells(self, column: str) -> dict[str, str]:
        cells = self.sheet.values(column)
        return {sample: cells[sample] for sample in self.samples}

    def keep(self, samples: Collection[str], column: str) -> None:
        for sample, text in self.cells(column).items():
            if sample not in samples:
                self.left_out[sample] = f"{column} is {text!r}" if text else f"{column} is empty"
        self.samples = [sample for sample in self.samples if sample in samples]

    def keep_where(self, where: dict[str, list[str]]) -> None:
        chosen = set(self.samples)
        for column, levels in where.items():
            cells = self.cells(column)
            chosen &= {s for one in levels for s in samples_at(one, cells, column, by_value=True)}
        if not chosen:
            raise InputError("no sample meets all of 'where'. Ask for less.")
        self.samples = sorted(chosen)

    def may_be_numbers(self, column: str) -> bool:
        reading = self.readings.get(column)
        return reading == "numbers" or (not reading and is_numeric(self.cells(column)))

    def levels(self, column: str, numeric: bool) -> tuple[Cells, dict[str, float]]:
        """Return each sample's level and its number, leaving out the samples that have none."""
        cells = self.cells(column)
        numbers = read_numbers(cells, column) if numeric else {}
        if numeric:
            cells = {sample: f"{number + 0:.15g}" for sample, number in numbers.items()}
        cells = {sample: text for sample, text in cells.items() if text}
        self.keep(cells, column)
        return cells, numbers

    def tested(self, column: str) -> tuple[QuestionKind, list[str], Cells, dict[str, float]]:
        """Return the kind of test, its levels in order, and each sample's level and number."""
        if self.spec.test:
            levels, level_of = self.two_groups(column)
            return "groups", levels, level_of, {}
        level_of, numbers = self.levels(column, self.may_be_numbers(column))
        if numbers:
            return "trend", in_order(level_of.values()), level_of, numbers
        return "levels", in_order(level_of.values(), self.spec.order), level_of, {}

    def two_groups(self, column: str) -> tuple[list[str], Cells]:
        cells, levels = self.cells(column), []
        level_of: dict[str, str] = {}
        for side in (self.spec.reference, self.spec.test):
            members = [s for level in _as_list(side) for s in samples_at(level, cells, column)]
            if shared := [sample for sample in members if sample in level_of]:
                raise InputError(
                    f"'test' and 'reference' have the same level, {cells[shared[0]]!r}. "
                    "Name different ones."
                )
            spelled = {value_key(cells[sample]): cells[sample] for sample in reversed(members)}
            levels.append(" + ".join(reversed(spelled.values())))
            level_of |= dict.fromkeys(members, levels[-1])
        self.keep(level_of, column)
        return levels, level_of

    def is_logarithmic(self, numbers: list[float]) -> bool:
        if self.spec.scale and not numbers:
            raise InputError("'scale' is for a trend in a column of numbers. Remove it.")
        if self.spec.scale == "log" and (min(numbers) < 0 or len(set(numbers) - {0}) < 2):
            raise InputError(
                "`scale: log` needs two or more numbers above 0, and none below. Remove it."
            )
        return self.spec.scale == "log" if self.spec.scale else is_dilution_series(numbers)

    def follow_up(self, time: str, event: str) -> tuple[dict[str, float], dict[str, bool]]:
        times = read_numbers(self.cells(time), time)
        if early := [sample for sample, value in times.items() if value < 0]:
            raise InputError(f"column {time!r} is below 0 for {listed(early)}. Correct it.")
        self.keep(times, time)
        events = read_events(self.cells(event), event)
        self.keep(events, event)
        return times, events

    def complete(self, column: str, values: Cells, key: str) -> Cells:
        if gaps := [sample for sample in self.samples if values.get(sample, "") == ""]:
            raise InputError(
                f"column {column!r} has no value for {listed(gaps)}. "
                f"Fill it in, or remove the column from {key}."
            )
        return values

    def covariate(
        self, column: str, cell_of: Cells, is_batch: bool
    ) -> tuple[Reading, dict[str, str] | dict[str, float]]:
        cells = self.cells(column)
        if not self.may_be_numbers(column):
            return "labels", dict(self.complete(column, cells, "'adjust'"))
        numbers = read_numbers(cells, column)
        labels = self.complete(column, {s: repr(n) for s, n in numbers.items()}, "'adjust'")
        if column not in self.readings and (is_batch or are_identifiers(column, numbers, cell_of)):
            return "labels", dict(labels)
        return "numbers", numbers

    def paired_by(
        self, covariates: Mapping[str, tuple[Reading, object]], cell_of: Cells, batch: str | None
    ) -> str:
        """Return the covariate that is really the subject, if there is one."""
        sizes = {}
        for column, (reading, _) in covariates.items():
            if reading == "numbers" or column == batch or names_strata(column):
                continue
            cells = self.cells(column)
            wells = Counter((cells[sample], cell_of[sample]) for sample in self.samples)
            size = len(set(cells.values()))
            paired = Counter(value for value, _ in wells).values()
            if sum(count > 1 for count in paired) < FEWEST_REPLICATES:
                continue
            if names_repeats(column) or (
                size >= _FEWEST_DONORS and len(cells) <= _MOST_WELLS * len(wells)
            ):
                sizes[column] = names_subjects(column), size
        return max(sizes, key=sizes.__getitem__, default="")

    def by_reading(self, question: Question) -> Reading:
        if not any(one.by_value is not None for one in question.samples):
            return "labels"
        subjects = subjects_by_cell(replace(one, level="") for one in question.samples)
        shared = sum(len(names) > FEWEST_REPLICATES for names in subjects.values())
        are_visits = len(subjects) <= _MOST_VISITS and 2 * shared > len(subjects)
        return self.readings.get(question.by, "labels" if are_visits else "numbers")


def _as_list(levels: str | list[str]) -> list[str]:
    return [levels] if isinstance(levels, str) else levels


def _check_roles(roles: dict[str, str], adjust: list[str], subject: str) -> None:
    for role, column in roles.items():
        others = [other for other, name in roles.items() if name == column and other != role]
        others += [
            key for key, names in (("adjust", adjust), ("subject", [subject])) if column in names
        ]
        if column and others:
            what = "the tested column" if role == "column" else f"the column of {role!r}"
            raise InputError(f"{column!r} is {what}. Remove it from {others[0]!r}.")
