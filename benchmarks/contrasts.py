"""The time of a contrast on 50 populations, 40 markers and 500 samples, beside statsmodels."""

import warnings
from collections.abc import Callable
from functools import partial
from time import process_time

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

from benchmarks.measure import print_table
from benchmarks.trials import TWO, Trial, design_of, simulator
from misty._statistics.answers import answer
from misty._statistics.challenges import Origins

POPULATIONS, MARKERS, SAMPLES = 50, 40, 500
# statsmodels is timed on so many outcomes, and that is scaled up to all of them.
_PEER_FITS = 5
_ORIGINS = Origins(artefacts={}, defining={}, parents={}, cuts=pd.DataFrame(), spreads={}, lost={})


def main() -> None:
    rng, row = np.random.default_rng(0), np.arange(SAMPLES)
    table = pd.DataFrame(
        {"donor": row // 4, "visit": row % 4, "age": rng.integers(20, 80, SAMPLES)}
    )
    table["group"] = np.where(table["donor"] % 2, "B", "A")
    table["effect"] = 1 * (table["group"] == "B")
    table["days"] = np.ceil(rng.exponential(300 / (1 + table["effect"])))
    table["died"], table["day"] = rng.integers(0, 2, SAMPLES), rng.choice([*"abcdefghij"], SAMPLES)
    measures = simulator(table, POPULATIONS, MARKERS)(rng, np.log(10))
    adjust, donor = {"adjust": ["age", "day"]}, {"subject": "donor"}

    def mixed(terms: str) -> Callable[[pd.DataFrame], object]:
        return lambda data: smf.mixedlm(f"y ~ {terms} + age + day", data, groups="donor").fit()

    def cox(data: pd.DataFrame) -> object:
        return smf.phreg("days ~ y + age + day", data, status=data["died"].to_numpy()).fit()

    cases = {
        "two groups": (
            TWO,
            lambda data: smf.ols("y ~ group + age + day", data).fit(cov_type="HC2"),
        ),
        "trend within donors": ({"column": "visit"} | donor, mixed("visit")),
        "group by visit": (TWO | donor | {"by": "visit"}, mixed("group * C(visit)")),
        "survival": ({"time": "days", "event": "died"}, cox),
    }
    rows = []
    for name, (contrast, peer) in cases.items():
        design = design_of(Trial(table, contrast | adjust))
        ours = _seconds(partial(answer, design, measures, _ORIGINS))
        some = [table.assign(y=np.nan_to_num(y)) for y in measures[1].values[:_PEER_FITS]]
        with warnings.catch_warnings(action="ignore"):
            each = np.median([_seconds(partial(peer, data)) for data in some])
        theirs = float(each) * sum(len(measure.keys) for measure in measures)
        rows.append(
            {
                "design": name,
                "Misty (s)": ours,
                "statsmodels (s)": theirs,
                "times faster": theirs / ours,
            }
        )
    print_table("CPU time of a contrast, adjusted for age and 10 batches (target: 10 s)", rows)


def _seconds(work: Callable[[], object]) -> float:
    start = process_time()
    work()
    return process_time() - start


if __name__ == "__main__":
    main()
