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

    `found` counts the findings in abundance and in markers, `challenged` those of them that
    carry a caution, and `artefacts` the significant tests that are none for being of artefacts.
    `unchanged` names the study's first finding, if this contrast does not share it.
    `depleted` has the percent kept of each sample used that lost most of its events.
    """

    question: Question
    title: str
    cards: list[tuple[Finding, Wording]]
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
    plotted = _findings(tests_to_plot(tests, leading, panels_per_row(question)), results, measures)
    in_markers = _findings(found[found["marker"] != ""].head(MOST_DISTRIBUTIONS), results, measures)
    echo = _findings(echoes(tests, leading).head(1), results, measures)
    used = {each.sample for each in question.samples}
    return Answer(
        question=question,
        title=question_title(question),
        cards=[
            (finding, in_words(question, finding))
            for finding in _findings(found.head(_MOST_CARDS), results, measures)
        ],
        unchanged=next((each.title for each in echo if not each.significant), ""),
        found=(int((found["marker"] == "").sum()), int((found["marker"] != "").sum())),
        challenged=int((~found["leads"]).sum()),
        artefacts=int((is_artefact(tests) & (tests["q_value"] < SIGNIFICANT)).sum()),
        depleted={sample: kept for sample, kept in results.depleted.items() if sample in used},
        tests=tests.sort_values(["rank", "p_value"], kind="stable"),
        panels=draw_panels(f"differences-{name}", question, plotted) if plotted else None,
        distributions=draw_distributions(f"markers-{name}", question, in_markers, draws),
        changes=_changes(name, tests, results),
    )


def _findings(tests: pd.DataFrame, results: Results, measures: Measures) -> list[Finding]:
    return [_finding(test, results, measures) for test in tests.to_dict("records")]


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
    found = tests[tests["rank"].notna() & (tests["marker"] != "")]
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
