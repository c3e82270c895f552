"""State a model in words, with every guess and the setting that overrides it."""

from collections import Counter

from misty._base.hints import listed
from misty._records.questions import Question
from misty._statistics.designs.matrices import Layout
from misty._statistics.designs.question import Asked, subjects_by_cell

_MOST_LEVELS = 12


def describe_model(asked: Asked, layout: Layout) -> str:
    question = asked.question
    sentences = [
        _question(asked),
        _scale(question),
        _where(question),
        _replicates(asked, layout),
        _covariates(question),
        _method(question, layout),
    ]
    return " ".join(filter(None, sentences))


def _question(asked: Asked) -> str:
    question = asked.question
    column, levels = question.column, question.levels
    if question.kind == "survival":
        return f"The hazard of {question.event} is followed over {question.time}."
    is_trend = question.samples[0].value is not None
    if question.by:
        what = f"trend with {column}" if is_trend else f"difference between {_joined(levels[::-1])}"
        visits = f"each level against the first: {listed(question.by_levels, _MOST_LEVELS)}"
        how = "as a straight line" if asked.by_as == "numbers" else visits
        return f"The {what} is tested for a change with {question.by} ({how})."
    if is_trend:
        return f"A straight-line trend is tested in {column}, from {levels[0]} to {levels[-1]}."
    if question.kind == "groups":
        return f"Samples with {column} {levels[1]} are compared with {levels[0]}, the reference."
    return (
        f"Any difference is tested among {column} {listed(levels, _MOST_LEVELS)}; "
        "the effect is that between the two that differ most."
    )


def _scale(question: Question) -> str:
    if not question.logarithmic:
        return ""
    zero = ", with 0 one step below the lowest other" if question.levels[0] == "0" else ""
    return f"Its values count by their logarithms{zero} (`scale: linear` takes them as they are)."


def _where(question: Question) -> str:
    terms = [f"{column} is {' or '.join(levels)}" for column, levels in question.where.items()]
    return f"Only samples whose {_joined(terms)} take part." if terms else ""


def _replicates(asked: Asked, layout: Layout) -> str:
    question = asked.question
    sizes = ""
    if question.kind in ("groups", "levels"):
        subjects = subjects_by_cell(question.samples)
        counts = [f"{len(subjects[level, ''])} {level}" for level in reversed(question.levels)]
        sizes = f" ({listed(counts, _MOST_LEVELS)})"
    elif question.kind == "survival":
        sizes = f" ({len({one.subject for one in question.samples if one.event})} with the event)"
    if not question.subject:
        return f"The replicates are {len(question.samples)} independent samples{sizes}."
    text = (
        f"Each {question.subject} counts once: there are {len(layout.subjects)}{sizes}, "
        f"with {len(question.samples)} samples."
    )
    if asked.subject_guessed:
        text += (
            f" Misty took {question.subject} in `adjust` for the subject; if the samples that "
            "share it are independent, add `subject: sample`."
        )
    if len(layout.subject) < len(question.samples):
        alike = "" if question.kind == "survival" else " and condition"
        text += f" Samples of the same {question.subject}{alike} are averaged."
    if repeated := sum(count > 1 for count in Counter(layout.subject.tolist()).values()):
        alone = repeated < len(layout.subjects) and question.subject in question.adjust
        who = "All" if repeated == len(layout.subjects) else f"{repeated} of them"
        text += f" {who} are measured more than once"
        text += "; the others add nothing." if alone else "."
    return text


def _covariates(question: Question) -> str:
    how = {"labels": "as labels", "numbers": "as a straight line"}
    terms = [f"{column} ({how[reading]})" for column, reading in question.adjust.items()]
    return (
        f"It is adjusted for {_joined(terms)}; `labels` and `numbers` say otherwise."
        if terms
        else ""
    )


def _method(question: Question, layout: Layout) -> str:
    if question.kind == "survival":
        return (
            "Each measure has its own Cox model. Positive is a greater hazard where it is higher."
        )
    mixed = len(layout.subject) > len(layout.subjects) and question.subject not in question.adjust
    return f"The model is linear{' and mixed' if mixed else ''}, and allows for unequal spread."


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
