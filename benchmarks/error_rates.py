"""False findings and power in every design: python -m benchmarks.error_rates [COHORTS]"""

import sys

import numpy as np

from benchmarks.measure import print_table
from benchmarks.trials import rates, trials

MEASURES = ["percent", "median", "percent_positive"]
MOST_FALSE = 0.07


def main(cohorts: int = 1000) -> None:
    rows, worst = [], 0.0
    for name, trial in trials().items():
        false = rates(trial, cohorts)
        power = rates(trial, cohorts // 10, np.log(3), seed=1)
        worst = max(worst, false.max())
        cells = [f"{wrong:.1%} ({found:.0%})" for wrong, found in zip(false, power, strict=True)]
        rows.append({"design": name, **dict(zip(MEASURES, cells, strict=True))})
    title = f"Of {cohorts:,} null cohorts, those with any q < 0.05 (and the power for threefold)"
    print_table(f"{title}. Highest: {worst:.1%} (target: {MOST_FALSE:.0%})", rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
