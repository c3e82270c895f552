"""Turn a contrast and the sample sheet into a model, or say why there is none."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from msgspec.structs import replace

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._records.contrasts import ContrastSpec
from misty._records.questions import Question
from misty._records.sheet import Sheet
from misty._statistics.designs.doubts import left_out_warnings, model_warnings
from misty._statistics.designs.matrices import Layout, lay_out
from misty._statistics.designs.question import (
    FEWEST_REPLICATES,
    Asked,
    read_question,
    subjects_by_cell,
    without,
)
from misty._statistics.designs.wording import describe_model

_FAILED = "it failed"


class Design(NamedTuple):
    question: Question
    layout: Layout
    warnings: list[str]

    @property
    def samples(self) -> list[str]:
        return [one.sample for one in self.question.samples]


class Designs(NamedTuple):
    designs: list[Design]
    untested: dict[str, str]  # Why, by the contrast's name.
    warnings: list[str]


def plan_contrasts(
    contrasts: Mapping[str, ContrastSpec],
    sheet: Sheet,
    batch: str | None = None,
    failed: Collection[str] = (),
) -> Designs:
    """Refuse what the sheet cannot answer. A contrast that `failed` samples spoil only warns."""
    planned = [build_design(name, spec, sheet, batch) for name, spec in contrasts.items()]
    designs, untested, warnings = [], {}, []
    for design in planned:
        question, name = design.question, design.question.name
        alike = [other for other in planned if other.question.column == question.column]
        doubts = left_out_warnings(question, sheet, {s for other in alike for s in other.samples})
        if lost := listed((sample for sample in design.samples if sample in failed), len(failed)):
            try:
                design = build_design(name, contrasts[name], sheet, batch, failed)
            except InputError:
                untested[name] = (
                    f"too few replicates are left without {lost}. Mend the failed samples "
                    "(cohort/samples.tsv says how) and run again."
                )
                warnings.append(f"contrast {name!r} was not tested: {untested[name]}")
                continue
            warnings.append(f"contrast {name!r} was tested without the failed samples: {lost}.")
        designs.append(design)
        warnings += [f"contrast {name!r}: {doubt}" for doubt in doubts + design.warnings]
    return Designs(designs, untested, warnings)


def build_design(
    name: str,
    spec: ContrastSpec,
    sheet: Sheet,
    batch: str | None = None,
    failed: Collection[str] = (),
) -> Design:
    """Return the model of a contrast. Controls and `failed` samples take no part."""
    try:
        asked = read_question(name, spec, sheet, batch)
        lost = {one.sample: _FAILED for one in asked.question.samples if one.sample in failed}
        asked = _replicated(asked._replace(question=without(asked.question, lost)))
        layout = lay_out(asked)
    except InputError as error:
        raise InputError(f"config: contrast {name!r}: {error}") from None
    question = replace(asked.question, model=describe_model(asked, layout))
    return Design(question, layout, model_warnings(asked, layout, spec, sheet, batch))


def _replicated(asked: Asked) -> Asked:
    """Leave out levels that too few subjects have, and refuse what then cannot be compared."""
    question = asked.question
    if not question.samples:
        raise InputError("no sample is left.")
    if question.kind == "survival":
        return asked
    is_trend = question.samples[0].value is not None
    if not is_trend:
        question = _replicated_levels(question)
    elif len(question.levels) < 2:
        raise InputError(
            f"every sample has {question.column} {question.levels[0]}, so there is no trend. "
            "Add samples, or ask for less in 'where'."
        )
    if question.by and asked.by_as == "labels":
        question = _replicated_visits(question, is_trend)
    if question.by and len(question.by_levels) < 2:
        raise InputError(
            f"too few replicates: a change needs {FEWEST_REPLICATES} in each group at two or more "
            f"levels of {question.by!r}. Add samples, or remove 'by'."
        )
    if question.kind == "levels" and len(question.levels) == 2:
        question = replace(question, kind="groups")
    return asked._replace(question=question)


def _replicated_levels(question: Question) -> Question:
    subjects = subjects_by_cell(replace(one, by_level="") for one in question.samples)
    sizes = {level: len(subjects[level, ""]) for level in reversed(question.levels)}
    few = [level for level, size in sizes.items() if size < FEWEST_REPLICATES]
    if len(sizes) - len(few) >= 2:
        why = f"only one {question.subject or 'sample'} has {question.column}"
        lone = {one.sample: f"{why} {one.level!r}" for one in question.samples if one.level in few}
        return without(question, lone)
    if not few:
        raise InputError(
            f"every sample has {question.column} {question.levels[0]!r}, so there is nothing to "
            "compare. Add samples, or ask for less in 'where'."
        )
    size = sizes[few[0]]
    what = f"value{'s' * (size != 1)} of {question.subject!r}" if question.subject else "sample"
    raise InputError(
        f"too few replicates: {few[0]!r} has {size} {what}, and a test needs {FEWEST_REPLICATES} "
        f"in each group. {'Reruns of one subject are not replicates. ' if question.subject else ''}"
        "Add samples, or remove the contrast."
    )


def _replicated_visits(question: Question, is_trend: bool) -> Question:
    subjects = subjects_by_cell(
        replace(one, level="") if is_trend else one for one in question.samples
    )
    levels = [""] if is_trend else question.levels
    lone = {
        one.sample: f"a group has fewer than {FEWEST_REPLICATES} at {question.by} {one.by_level!r}"
        for one in question.samples
        if any(len(subjects[level, one.by_level]) < FEWEST_REPLICATES for level in levels)
    }
    return without(question, lone)
