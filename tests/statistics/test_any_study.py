"""Whatever the sheet and the contrast, there is a refusal or a sound table."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.trials import simulator
from misty import InputError
from misty._statistics.answers import answer
from tests.statistics.sheets import PLAIN, design, names

CELLS = {
    "group": ["a", "b", "b", "a", "c", "{x}", ""],
    "dose": ["0", "1", "10", "100", "0.0", "NA"],
    "visit": ["1", "2", "3"],
    "donor": [*"pqrstu"],
    "age": ["30", "41", "52.5", "63"],
    "died": ["1", "0", "yes", ""],
}
QUESTIONS = [
    {"column": "group", "test": "a", "reference": "b"},
    {"column": "group"},
    {"column": "dose"},
    {"column": "dose", "by": "group"},
    {"column": "group", "test": "a", "reference": ["b", "c"], "by": "visit"},
    {"column": "group", "by": "age"},
    {"time": "age", "event": "died"},
]
EXTRAS = [{}, {"subject": "donor"}, {"adjust": ["donor"]}, {"adjust": ["visit"]}]
EXTRAS += [{"where": {"visit": "1"}}, {"subject": "donor", "adjust": ["donor", "visit"]}]


@pytest.mark.filterwarnings("error")
def test_a_random_study_is_refused_or_answered(rounds=120):
    rng, answered = np.random.default_rng(0), 0
    for _ in range(rounds):
        size = rng.choice([3, 6, 12, 30])
        columns = {name: rng.choice(cells, size) for name, cells in CELLS.items()}
        try:
            planned = design(rng.choice(QUESTIONS) | rng.choice(EXTRAS), **columns)
        except InputError:
            continue
        steering = pd.DataFrame(
            {"effect": columns["group"] == "a", "depth": rng.choice([2e-3, 1], size)}
        )
        measures = simulator(steering, 4, 2)(rng, 3)
        table = answer(planned, [m._replace(samples=names(size)) for m in measures], PLAIN)
        tested = table.dropna(subset="p_value")
        assert tested["p_value"].between(0, 1).all()
        assert tested["effect"].between(tested["ci_low"], tested["ci_high"]).all()
        answered += len(tested) > 0
    assert answered > rounds / 5
