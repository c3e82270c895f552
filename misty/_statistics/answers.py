"""Answer a contrast: a row for every population, measure and marker, with the findings ranked."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit

from misty._base.hints import listed
from misty._records.counts import ROOT
from misty._statistics.challenges import Fitted, Origins, challenge, mixture
from misty._statistics.designs.design import Design
from misty._statistics.estimate import SIGNIFICANT, by_unit, estimate, q_values, subjects_with
from misty._statistics.measures import Measure, on_test_scale

COLUMNS = {
    "contrast": "str",
    "population": "str",
    "measure": "str",
    "marker": "str",
    "effect": "float64",
    "ci_low": "float64",
    "ci_high": "float64",
    "unit": "str",
    "compared": "str",
    "p_value": "float64",
    "q_value": "float64",
    "mean_reference": "float64",
    "mean_test": "float64",
    "samples": "int64",
    "subjects": "int64",
    "left_out": "str",
    "events": "float64",
    "flags": "str",
    "caution": "str",
    "rank": "Int64",
    "leads": "bool",
    "number": "int64",
}
_MIXTURE = "No population shows this change, so it may only reflect a change in their sizes."


def answer(design: Design, measures: Iterable[Measure], origins: Origins) -> pd.DataFrame:
    """Return the contrast's rows of `tests.tsv`."""
    # Scatter has no negative cells for others to be positive against.
    measures = [m.without(origins.scatter) if m.name == "percent_positive" else m for m in measures]
    parts = [_rows(fit_measure(design, m), origins) for m in measures if len(m.keys)]
    if not parts:
        return no_answers()
    table = pd.concat(parts, ignore_index=True).assign(contrast=design.question.name)
    mixed = mixture(table)
    for column, text in (("flags", "mixture"), ("caution", _MIXTURE)):
        table[column] = table[column].mask(mixed, (f"{text} " + table[column]).str.strip())
    return _ranked(table, origins)[[*COLUMNS]].astype(COLUMNS)


def no_answers() -> pd.DataFrame:
    return pd.DataFrame(columns=[*COLUMNS]).astype(COLUMNS)


def fit_measure(design: Design, measure: Measure) -> Fitted:
    measure = measure.among(design.samples)
    outcomes, scale = on_test_scale(measure)
    units = by_unit(design.layout, outcomes)
    estimates = estimate(design.layout, units)
    named = (measure.keys["number"] == 0) & (measure.keys["population"] != "/")
    q = q_values(estimates.p_value, named.to_numpy(bool))
    return Fitted(design, measure, units, scale, estimates, q)


def _rows(fitted: Fitted, origins: Origins) -> pd.DataFrame:
    design, measure, estimates = fitted.design, fitted.measure, fitted.estimates
    unit, in_unit = _unit(fitted)
    present = np.isfinite(measure.values)
    tested = np.isfinite(estimates.effect)
    flags = challenge(fitted, origins)
    raised = [
        {flag: sentence for flag, sentence in zip(flags, row, strict=True) if sentence}
        for row in zip(*flags.values(), strict=True)
    ]
    return measure.keys.assign(
        measure=measure.name,
        effect=in_unit(estimates.effect),
        ci_low=in_unit(estimates.effect - estimates.margin),
        ci_high=in_unit(estimates.effect + estimates.margin),
        unit=unit,
        compared=np.where(tested, np.array(design.layout.compared)[estimates.comparison], ""),
        p_value=estimates.p_value,
        q_value=fitted.q_value,
        mean_reference=_group_mean(fitted, 0),
        mean_test=_group_mean(fitted, 1),
        samples=present.sum(axis=1),
        subjects=subjects_with(fitted.units.values, design.layout.subject),
        left_out=[listed(measure.samples[~row], len(row)) for row in present],
        events=np.nan_to_num(measure.events).mean(axis=1),
        flags=[" ".join(row) for row in raised],
        caution=[" ".join(row.values()) for row in raised],
        size=_least_size(fitted),
    )


def _least_size(fitted: Fitted) -> np.ndarray:
    """Return the smallest effect in each interval, on scales that make measures comparable.

    A size of 1 is a shift by the cells' IQR, a change of e-fold in a frequency, or 25 percentage
    points of positive cells.
    """
    size = np.abs(fitted.estimates.effect) - fitted.estimates.margin
    if fitted.measure.name == "percent_positive" and fitted.design.question.kind != "survival":
        share = _mean(fitted.measure.values) / 100
        size = size * 4 * share * (1 - share)
    return size


def _unit(fitted: Fitted) -> tuple[str, Callable[[np.ndarray], np.ndarray]]:
    """Return the unit of the effects, and a rising function from the test's scale to it."""
    name, layout = fitted.measure.name, fitted.design.layout
    kind, per = fitted.design.question.kind, "".join(f" per {column}" for column in layout.per)
    if kind == "survival":
        return "log2 hazard ratio per SD", _in_doublings
    if name == "median":
        return f"transformed units{per}", lambda effect: effect * fitted.scale
    if name == "per_ul":
        return f"log2 fold change{per}", _in_doublings
    if kind != "groups":
        return f"log2 odds ratio{per}", _in_doublings
    # Two typical shares, the effect apart, on either side of the groups' middle.
    middle = np.mean([_mean(fitted.units.values[:, layout.cell == c]) for c in (0, 1)], axis=0)
    if name == "percent_positive":
        return "percentage points", lambda e: 100 * (expit(middle + e / 2) - expit(middle - e / 2))
    return "log2 fold change", lambda e: _in_doublings(
        log_expit(middle + e / 2) - log_expit(middle - e / 2)
    )


def _in_doublings(logarithms: np.ndarray) -> np.ndarray:
    return logarithms / np.log(2)


def _group_mean(fitted: Fitted, side: int) -> np.ndarray | float:
    question = fitted.design.question
    if question.kind != "groups":
        return np.nan
    members = [one.level == question.levels[side] for one in question.samples]
    return _mean(fitted.measure.values[:, members])


def _mean(values: np.ndarray) -> np.ndarray:
    return pd.DataFrame(values).mean(axis=1).to_numpy()


def _ranked(table: pd.DataFrame, origins: Origins) -> pd.DataFrame:
    """Rank unchallenged findings first, then markers, then named types, then large effects."""
    flags = table["flags"].str.split().map(set)
    # A damaged sample is in every row of a contrast, so it cannot tell them apart.
    challenged = flags.map(lambda raised: bool(raised - {"lost_events"}))
    order = pd.DataFrame(
        {
            "challenged": challenged,
            "scatter": table["marker"].isin(list(origins.scatter)),
            "all events": table["population"] == ROOT,
            "unnamed": (table["number"] > 0) & ~table["population"].isin(list(origins.named)),
            "small": -table["size"],
        }
    )
    is_artefact = table["population"].isin(list(origins.artefacts))
    repeats_percent = (table["measure"] == "percent_of_parent") & (table["parent"] == "")
    order = order[(table["q_value"] < SIGNIFICANT) & ~is_artefact & ~repeats_percent]
    ranked = order.sort_values(list(order)).index
    rank = pd.Series(np.arange(len(ranked)) + 1, ranked).reindex(table.index)
    return table.assign(rank=rank, leads=rank.notna() & ~challenged)
