"""The rows of the tests that compare a population's frequency between two groups."""

from collections.abc import Sequence

import pandas as pd

from misty._records.contrasts import ContrastModel, DifferentialRecord
from misty._records.questions import Question, Questions
from misty._statistics.estimate import q_values

_SIGN = "test over reference"
_COLUMNS = {
    "contrast": "str",
    "population": "int64",
    "name": "str",
    "log2_fold_change": "float64",
    "p_value": "float64",
    "q_value": "float64",
    "test": "str",
    "reference": "str",
    "percent_test": "float64",
    "percent_reference": "float64",
    "sign": "str",
}
_RENAMED = {
    "number": "population",
    "population": "name",
    "effect": "log2_fold_change",
    "mean_test": "percent_test",
    "mean_reference": "percent_reference",
}


def differential_table(tests: pd.DataFrame, questions: Sequence[Question]) -> pd.DataFrame:
    """Return `differential.tsv`. Its q values are among its own rows, which leave out the paths."""
    rows = tests[(tests["measure"] == "percent") & (tests["number"] > 0)].rename(columns=_RENAMED)
    parts = []
    for question in questions:
        if question.kind == "groups":
            reference, test = question.levels
            part = rows[rows["contrast"] == question.name]
            sign = f"{_SIGN}: positive is higher in {test} than in {reference}"
            q = q_values(part["p_value"].to_numpy())
            parts.append(part.assign(q_value=q, test=test, reference=reference, sign=sign))
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=[*_COLUMNS])
    return table[[*_COLUMNS]].astype(_COLUMNS)


def differential_record(record: Questions) -> DifferentialRecord:
    models = {
        question.name: ContrastModel(
            column=question.column,
            test=question.levels[1],
            reference=question.levels[0],
            test_samples=question.samples_at(question.levels[1]),
            reference_samples=question.samples_at(question.levels[0]),
            adjust=dict(question.adjust),
        )
        for question in record.questions
        if question.kind == "groups"
    }
    return DifferentialRecord(_SIGN, models, record.warnings)
