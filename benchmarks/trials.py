"""Simulated studies of every design, with and without a true effect."""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from misty._records.contrasts import ContrastSpec
from misty._records.record import from_plain
from misty._records.sheet import Sheet, SheetRow
from misty._statistics.answers import fit_measure
from misty._statistics.designs.design import Design, build_design
from misty._statistics.measures import FEWEST_CELLS, Measure, MeasureName

POPULATIONS, MARKERS = 12, 8
TWO = {"column": "group", "test": "B", "reference": "A"}
_SPREAD = 0.25


class Trial(NamedTuple):
    """A sheet and a contrast. Columns of the sheet also steer the simulation.

    `effect` is the share of the planted effect that a sample gets. `spread` scales its own
    variation, `depth` its events, and `drift` a slope of its donor's own. Samples of one `donor`,
    and again of one `culture`, share a deviation.
    """

    table: pd.DataFrame
    contrast: dict[str, Any]


def design_of(trial: Trial) -> Design:
    cells = trial.table.astype(str).to_dict("records")
    sheet = Sheet([SheetRow(sample=f"s{i:03}", columns=row) for i, row in enumerate(cells)])
    return build_design("trial", from_plain(trial.contrast, ContrastSpec), sheet)


def _groups(a: int, b: int, **columns: Any) -> pd.DataFrame:
    return pd.DataFrame({"group": [*"A" * a, *"B" * b], "effect": [0] * a + [1] * b, **columns})


def _crossed(**levels: Any) -> pd.DataFrame:
    return pd.DataFrame(product(*levels.values()), columns=[*levels])


def _paired(donors: int, wells: int = 1) -> pd.DataFrame:
    table = _crossed(donor=range(1, donors + 1), group="AB", well=range(wells))
    table = table.assign(effect=1 * (table.group == "B"))
    return table.assign(culture=table.donor.astype(str) + table.group, spread=0.5)


def _visits(each: int, missing: float) -> pd.DataFrame:
    table = _crossed(group="AB", number=range(each), visit=range(3))
    table["donor"] = table.group + table.number.astype(str)
    table = table.assign(effect=(table.group == "B") * table.visit / 2, drift=table.visit / 2)
    return table.assign(spread=0.5).sample(frac=1 - missing, random_state=0).reset_index(drop=True)


def _doses(donors: int) -> pd.DataFrame:
    table = _crossed(donor=range(donors), dose=range(4))
    return table.assign(effect=table.dose / 3, drift=table.dose / 3, spread=0.5)


def _three(sizes: list[int], spreads: list[float]) -> pd.DataFrame:
    group = np.repeat([*"ABC"], sizes)
    return pd.DataFrame({"group": group, "effect": 1 * (group == "C")}).assign(
        spread=np.repeat(spreads, sizes)
    )


def _followed(subjects: int, years: float = 3) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    risk = rng.normal(size=subjects)
    death, end = rng.exponential(np.exp(-risk)), years * rng.uniform(0.2, 1, subjects)
    days = np.ceil(50 * np.minimum(death, end))
    age = rng.integers(30, 80, subjects)
    return pd.DataFrame({"days": days, "died": 1 * (death < end), "age": age, "effect": risk})


def trials() -> dict[str, Trial]:
    donor, ages = {"subject": "donor"}, np.random.default_rng(0).integers(20, 70, 16)
    half_paired = _paired(12).query("donor <= 6 or (donor % 2 == 0) == (group == 'A')")
    uneven_wells = _visits(3, 0.2).assign(effect=lambda table: 1 * (table.group == "B"))
    doses = _doses(3).drop(columns=["donor", "drift"])
    survival = {"time": "days", "event": "died"}
    return {
        "3 against 3": Trial(_groups(3, 3), TWO),
        "10 against 10": Trial(_groups(10, 10), TWO),
        "4 against 16": Trial(_groups(16, 4), TWO),
        "4 at 50% spread against 16 at 15%": Trial(
            _groups(16, 4, spread=[0.6] * 16 + [2] * 4), TWO
        ),
        "3 at 50% spread against 3 at 15%": Trial(_groups(3, 3, spread=[0.6] * 3 + [2] * 3), TWO),
        "40 against 40 a tenth as deep": Trial(
            _groups(40, 40, depth=[0.02] * 40 + [0.2] * 40), TWO
        ),
        "8 against 8, adjusted for age": Trial(_groups(8, 8, age=ages), TWO | {"adjust": ["age"]}),
        "3 pairs": Trial(_paired(3), TWO | donor),
        "12 donors, half paired": Trial(half_paired, TWO | donor),
        "the same by `adjust: [donor]`": Trial(half_paired, TWO | {"adjust": ["donor"]}),
        "4 donors × 2 × 3 wells, `adjust: [donor]`": Trial(
            _paired(4, 3), TWO | {"adjust": ["donor"]}
        ),
        "3 against 3 donors, 1 to 3 samples each": Trial(uneven_wells, TWO | donor),
        "trend, 4 doses × 3": Trial(doses.assign(spread=0.5 + doses.dose / 3), {"column": "dose"}),
        "trend within 3 donors": Trial(_doses(3), {"column": "dose"} | donor),
        "the same, with slopes that differ widely": Trial(
            _doses(3).assign(drift=lambda table: table.dose), {"column": "dose"} | donor
        ),
        "3 groups of 3": Trial(_three([3, 3, 3], [1, 1, 1]), {"column": "group"}),
        "groups of 12, 8 and 4, unequal spread": Trial(
            _three([12, 8, 4], [0.6, 1, 2]), {"column": "group"}
        ),
        "4 levels within 3 donors": Trial(
            _doses(3), {"column": "dose", "labels": ["dose"]} | donor
        ),
        "by 3 visits, 3 donors a group": Trial(_visits(3, 0), TWO | donor | {"by": "visit"}),
        "by 3 visits, 8 a group, a fifth missing": Trial(
            _visits(8, 0.2), TWO | donor | {"by": "visit"}
        ),
        "survival of 12": Trial(_followed(12), survival),
        "survival of 60, few events": Trial(_followed(60, 0.2), survival),
        "survival of 60, adjusted for age": Trial(_followed(60), survival | {"adjust": ["age"]}),
    }


def _deviations(table: pd.DataFrame, outcomes: int, rng: np.random.Generator) -> np.ndarray:
    """Return outcomes × samples, with a standard deviation of 1 for each source."""

    def shared(column: str) -> np.ndarray:
        codes = pd.factorize(table[column])[0]
        return rng.normal(size=(outcomes, codes.max() + 1))[:, codes]

    values = rng.normal(size=(outcomes, len(table))) * np.asarray(table.get("spread", 1))
    if "donor" in table:
        values += 2 * shared("donor")
    if "culture" in table:
        values += 0.5 * shared("culture")
    if "drift" in table:
        values += rng.uniform(size=(outcomes, 1)) * shared("donor") * table["drift"].to_numpy()
    return values


def simulator(
    table: pd.DataFrame, populations: int = POPULATIONS, markers: int = MARKERS
) -> Callable[[np.random.Generator, float], list[Measure]]:
    """Return a function that draws a cohort's percent, median and percent_positive.

    Its second argument is the log of a fold change, which it plants in the first outcome of each:
    a population of 5%, whose spread is 25%. The others' spreads are from 10% to 60%. A marker's
    stain varies from sample to sample in all populations at once.
    """
    samples = pd.Index([f"s{i:03}" for i in range(len(table))])
    names = pd.DataFrame({"population": [f"P{n}" for n in range(populations)], "parent": ""})
    names["number"] = names.index + 1
    marked = names.merge(pd.DataFrame({"marker": [f"M{n}" for n in range(markers)]}), how="cross")
    names["marker"] = ""

    def draw(rng: np.random.Generator, planted: float) -> list[Measure]:
        def varied(outcomes: int, common: np.ndarray | float = 0) -> np.ndarray:
            spreads = np.exp(rng.uniform(np.log(0.1), np.log(0.6), (outcomes, 1)))
            spreads[0] = _SPREAD
            values = spreads * (_deviations(table, outcomes, rng) + common)
            values[0] += planted * table["effect"].to_numpy()
            return values

        usual = np.r_[0.05, 0.95 * rng.dirichlet(np.full(populations - 1, 0.6))]
        shares = usual[:, None] * np.exp(varied(populations))
        totals = (rng.integers(5_000, 50_000, len(table)) * np.asarray(table.get("depth", 1))) // 1
        counts = rng.multinomial(totals.astype(int), (shares / shares.sum(axis=0)).T).T.astype(
            float
        )
        whole = np.broadcast_to(totals, counts.shape)
        measures = [Measure("percent", names, samples, 100 * counts / whole, counts, whole)]

        cells = np.repeat(counts, markers, axis=0)
        stain = np.tile(_deviations(table, markers, rng), (populations, 1))
        levels = varied(len(cells), stain / 2)
        some = np.where(cells >= FEWEST_CELLS, cells, np.nan)
        medians = levels + rng.normal(size=cells.shape) * 1.25 / np.sqrt(some)
        odds = np.r_[-2, rng.normal(-1, 3, len(cells) - 1)][:, None] + levels
        positive = 100 * rng.binomial(cells.astype(int), expit(odds)) / some
        both: dict[MeasureName, tuple[np.ndarray, np.ndarray]] = {
            "median": (medians, np.full_like(cells, 1.35)),
            "percent_positive": (positive, cells),
        }
        return measures + [Measure(n, marked, samples, v, cells, b) for n, (v, b) in both.items()]

    return draw


def rates(trial: Trial, cohorts: int, planted: float = 0, seed: int = 0) -> np.ndarray:
    """Return, by measure, the share of cohorts with any finding; or with the planted one."""
    rng, design, draw = np.random.default_rng(seed), design_of(trial), simulator(trial.table)
    hits = []
    for _ in range(cohorts):
        found = [fit_measure(design, measure).found for measure in draw(rng, planted)]
        hits.append([findings[0] if planted else findings.any() for findings in found])
    return np.mean(hits, axis=0)
