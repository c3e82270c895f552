"""Put together what the page says and shows of each contrast."""

from typing import Any, NamedTuple

import pandas as pd

from misty._records.counts import ROOT
from misty._records.questions import Question
from misty._report.cohort.answers.changes import draw_changes
from misty._report.cohort.answers.distributions import MOST_DISTRIBUTIONS, draw_distributions
from misty._report.cohort.answers.findings import (
    Finding,
    echoes,
    headline_tests,
    is_artefact,
    tests_to_plot,
)
from misty._report.cohort.answers.panels import draw_panels, panels_per_row
from misty._report.cohort.answers.wording import Wording, in_words, question_title
from misty._report.cohort.draws import Draws
from misty._report.cohort.results import Results
from misty._report.figures.figure import Figure
from misty._statistics.estimate import SIGNIFICANT
from misty._statistics.measures import Measure
from misty._store.paths import folder_name

Measures = dict[str, Measure]

_MOST_CARDS = 6


class Answer(NamedTuple):
    """`cards` are the first findings, and `tests` all that were made, the findings first.

    If any finding needs no caution, those that do are `doubtful`, and not among the cards. `found`
    counts the others, in abundance and in markers. `challenged` counts the findings with a caution,
    and `artefacts` the significant tests that are no findings for being of artefacts.
    `unchanged` names the study's first finding, if this contrast does not share it.
    `depleted` has the percent kept of each sample used that lost most of its events.
    """

    question: Question
    title: str
    cards: list[tuple[Finding, Wording]]
    doubtful: list[tuple[Finding, Wording]]
    unchanged: str
    found: tuple[int, int]
    challenged: int
    artefacts: int
    depleted: dict[str, float]
    tests: pd.DataFrame
    panels: Figure | None
    distributions: Figure | None
    changes: list[Figure]

    @property
    def figures(self) -> list[Figure]:
        return [*filter(None, [self.panels, self.distributions]), *self.changes]


def answer_questions(results: Results, measures: Measures, draws: Draws) -> list[Answer]:
    """Return an answer for each contrast that has any test, in the config's order."""
    made = results.tests.dropna(subset="q_value")
    tests = dict(list(made.groupby("contrast", observed=True)))
    leading = [headline_tests(table[table["leads"]]) for table in tests.values()]
    return [
        _answer(question, tests[question.name], leading, results, measures, draws)
        for question in results.questions.questions
        if question.name in tests
    ]


def _answer(
    question: Question,
    tests: pd.DataFrame,
    leading: list[pd.DataFrame],
    results: Results,
    measures: Measures,
    draws: Draws,
) -> Answer:
    name, found = folder_name(question.name), headline_tests(tests)
    challenged = found[~found["leads"]]
    # Findings with a caution are plotted only if there is no other.
    shown = found[found["leads"]] if found["leads"].any() else found
    others = echoes(tests, leading)
    plotted = tests_to_plot(tests, shown, others, panels_per_row(question))
    in_markers = shown[shown["marker"] != ""]
    used = {each.sample for each in question.samples}

    def findings(rows: pd.DataFrame) -> list[Finding]:
        return [_finding(test, results, measures) for test in rows.to_dict("records")]

    def cards(rows: pd.DataFrame) -> list[tuple[Finding, Wording]]:
        return [(finding, in_words(question, finding)) for finding in findings(rows)]

    return Answer(
        question=question,
        title=question_title(question),
        cards=cards(shown.head(_MOST_CARDS)),
        doubtful=cards(challenged.head(2 * _MOST_CARDS)) if found["leads"].any() else [],
        unchanged=next((each.title for each in findings(others[:1]) if not each.significant), ""),
        found=(len(shown) - len(in_markers), len(in_markers)),
        challenged=len(challenged),
        artefacts=int((is_artefact(tests) & (tests["q_value"] < SIGNIFICANT)).sum()),
        depleted={sample: kept for sample, kept in results.depleted.items() if sample in used},
        tests=tests.sort_values(["rank", "p_value"], kind="stable"),
        panels=draw_panels(f"differences-{name}", question, findings(plotted))
        if len(plotted)
        else None,
        distributions=draw_distributions(
            f"markers-{name}", question, findings(in_markers[:MOST_DISTRIBUTIONS]), draws
        ),
        changes=_changes(name, tests, results),
    )


def _finding(test: dict[Any, Any], results: Results, measures: Measures) -> Finding:
    population, measure, marker = test["population"], test["measure"], test["marker"]
    parents = {gate.path: gate.parent for gate in results.gates}
    return Finding(
        **{field: test[field] for field in Finding._fields if field in test},
        name=results.titles[population],
        parent=results.titles[parents.get(population) or ROOT],
        values=measures[measure].of(population, marker),
        axis=results.cloud.axes[results.axis_of(marker)] if measure == "median" else None,
    )


def _changes(name: str, tests: pd.DataFrame, results: Results) -> list[Figure]:
    """Map the medians, and the percent positive too where it shows a change that they miss."""
    rows = [(path, 0) for path in [ROOT, *(gate.path for gate in results.gates)]]
    rows += [(results.names[number], number) for number in results.order]
    table = pd.DataFrame(rows, columns=["population", "number"])
    table["name"] = table["population"].map(results.titles)
    found = tests[tests["leads"] & (tests["marker"] != "")]
    alone = found.drop_duplicates(["population", "number", "marker"], keep=False)
    shown = {"changes": ["median", "percent"]}
    if (alone["measure"] == "percent_positive").any():
        shown["positive"] = ["percent_positive"]
    labels = [channel.label for channel in results.record.channels]
    return [
        draw_changes(f"{stem}-{name}", own, table, labels)
        for stem, measures in shown.items()
        if len(own := tests[tests["measure"].isin(measures)])
    ]
