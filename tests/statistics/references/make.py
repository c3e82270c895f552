"""Simulate small studies, and store what statsmodels and R's packages find in them.

Run from the project's folder: python tests/statistics/references/make.py
It needs statsmodels, and R with limma, lmerTest, clubSandwich, survival and jsonlite.
"""

import json
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels
import statsmodels.formula.api as smf

HERE = Path(__file__).parent


def studies():
    rng = np.random.default_rng(0)

    def crossed(**levels):
        return pd.DataFrame(product(*levels.values()), columns=[*levels])

    def shared(labels):
        codes = pd.factorize(labels)[0]
        return rng.normal(size=codes.max() + 1)[codes]

    def noise(table):
        return rng.normal(size=len(table))

    two = crossed(group="AB", n=range(6))
    two["age"] = rng.integers(20, 70, len(two))
    two["y"] = (two.group == "B") * (2 + 2 * noise(two)) + noise(two) + two.age / 30

    wells = crossed(donor=range(5), group="AB", well=range(3))
    culture = wells.donor.astype(str) + wells.group
    wells["y"] = 2 * shared(wells.donor) + shared(culture) + noise(wells) / 3 + (wells.group == "B")

    visits = crossed(group="AB", n=range(15), visit=range(2))
    visits["donor"] = visits.group + visits.n.astype(str)
    visits["y"] = 1.5 * shared(visits.donor) + noise(visits) + (visits.group == "B") * visits.visit
    visits = visits.sample(frac=0.8, random_state=0)

    doses = crossed(donor=range(8), dose=range(4))
    doses["y"] = shared(doses.donor) + (0.5 + shared(doses.donor)) * doses.dose + noise(doses) / 2

    levels = crossed(donor=range(8), level="abcd")
    levels["y"] = shared(levels.donor) + (levels.level == "d") * (1 + noise(levels)) + noise(levels)

    lives = pd.DataFrame({"y": rng.normal(size=60), "age": rng.integers(30, 80, 60)})
    lives["y"] = (lives.y - lives.y.mean()) / lives.y.std()
    days = np.ceil(8 * rng.exponential(np.exp(-0.6 * lives.y - (lives.age - 55) / 30)))
    end = rng.integers(3, 20, 60)
    lives = lives.assign(days=np.minimum(days, end), died=1 * (days <= end))

    many = crossed(group="AB", n=range(5))
    spreads = np.sqrt(6 / rng.chisquare(6, 100))
    outcomes = {
        f"y{n}": spread * noise(many) + 4 * (many.group == "B") * (n < 20)
        for n, spread in enumerate(spreads)
    }
    many = many.join(pd.DataFrame(outcomes))
    named = {"two": two, "wells": wells, "visits": visits, "doses": doses}
    named |= {"levels": levels, "lives": lives, "many": many}
    return {name: table.round(4) for name, table in named.items()}


def of_statsmodels(tables):
    def term(fit, name):
        return {"effect": fit.params[name], "error": fit.bse[name]}

    lives = tables["lives"]
    cox = smf.phreg("days ~ y + age", lives, status=lives.died.to_numpy(), ties="efron").fit()
    mixed = smf.mixedlm("y ~ group * visit", tables["visits"], groups="donor").fit()
    return {
        "version": statsmodels.__version__,
        "adjusted": term(
            smf.ols("y ~ group + age", tables["two"]).fit(cov_type="HC2"), "group[T.B]"
        ),
        "visits": term(mixed, "group[T.B]:visit"),
        "cox": {"effect": cox.params[0], "error": cox.bse[0]},
    }


if __name__ == "__main__":
    tables = studies()
    for name, table in tables.items():
        table.to_csv(HERE / f"{name}.csv", index=False)
    (HERE / "statsmodels.json").write_text(json.dumps(of_statsmodels(tables), indent=1) + "\n")
    subprocess.run(["Rscript", "answers.R"], cwd=HERE, check=True)
