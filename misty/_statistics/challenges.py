"""Ask of each finding whether something duller explains it."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from misty._base.hints import listed
from misty._records.counts import ROOT
from misty._statistics.designs.design import Design
from misty._statistics.estimate import SIGNIFICANT, by_unit, estimate, q_values
from misty._statistics.fits.records import Estimates, Outcomes
from misty._statistics.measures import MARKER_MEASURES, Measure, logits

# A count of 20 is uncertain by over a fifth.
FEW_EVENTS = 20
MOST_LOST = 0.5
# An explanation that takes away this share of an effect is the better one.
_EXPLAINED = 0.5
# With two populations, nothing tells which of them moved.
_FEWEST_PARTS = 3
# Subsets that leave most of their parent out, or overlap as cytokines do, are not its rest.
_COVERED = 2 / 3
# The events that stray into a gate from its neighbours are at most this share of it.
_STRAYS = 0.1
# A shift by this share of the cells' IQR leaves 95% of their distribution where it was.
_SLIGHT = 0.1
# A cut whose standard deviation is under this share of the cells' IQR moves about 2% of them at
# the very most, even if it runs through their middle.
_STEADY_CUT = 0.05


class Origins(NamedTuple):
    """Where the numbers come from. Populations are given by name or path."""

    #: What an artefact population is: debris, dead cells or aggregates.
    artefacts: Mapping[str, str]
    #: The markers by which each population is known.
    defining: Mapping[str, set[str]]
    #: Each path's parent, or "" at the top.
    parents: Mapping[str, str]
    #: Cuts (path or "", marker, and what tells two apart) × samples, on the medians' scale.
    cuts: pd.DataFrame
    #: The usual IQR of each marker in a population.
    spreads: Mapping[str, float]
    #: The share of each sample's events that was excluded.
    lost: Mapping[str, float]
    #: Each sample's kept events.
    kept: Mapping[str, float] = {}
    #: The channels that are neither markers nor clustered.
    scatter: Collection[str] = ()
    #: The populations that the user named.
    named: Collection[str] = ()


class Fitted(NamedTuple):
    design: Design
    measure: Measure  # Of the design's samples.
    units: Outcomes
    scale: np.ndarray  # What 1 on each outcome's scale stands for.
    estimates: Estimates
    q_value: np.ndarray

    @property
    def found(self) -> np.ndarray:
        return self.q_value < SIGNIFICANT


def challenge(fitted: Fitted, origins: Origins) -> dict[str, list[str]]:
    """Return, for each flag, a sentence for every outcome: "" where the flag is not raised."""
    keys = fitted.measure.keys
    rows = list(zip(keys["population"], keys["marker"], strict=True))
    return {
        "artefact": [
            f"These events look like {origins.artefacts[name]}."
            if name in origins.artefacts
            else ""
            for name, _ in rows
        ],
        "few_events": _few_events(fitted),
        "one_sample": _one_sample(fitted),
        "cut_moves": _cut_moves(fitted, origins),
        "with_the_rest": _with_the_rest(fitted),
        "diluted": _diluted(fitted, origins.kept),
        "slight": _slight(fitted),
        "defining": [
            f"{marker} defines this population, so its cells were chosen by it."
            if marker in origins.defining.get(name, ())
            else ""
            for name, marker in rows
        ],
        "lost_events": _lost_events(fitted.measure, origins.lost),
    }


def _few_events(fitted: Fitted) -> list[str]:
    """A count may well be near 0 in one group. A marker's level needs cells in every group."""
    measure, layout = fitted.measure, fitted.design.layout
    events = np.nan_to_num(measure.events)
    typical = events.mean(axis=1)
    if measure.name in MARKER_MEASURES:
        cell = layout.cell[layout.unit]
        typical = np.min([np.median(events[:, cell == c], axis=1) for c in np.unique(cell)], axis=0)
    if measure.name in ("percent_positive", "percent_of_parent"):
        inside = np.nan_to_num(measure.counted).mean(axis=1)
        typical = np.minimum(typical, inside)
    sentence = f"It rests on fewer than {FEW_EVENTS} events a sample."
    return [sentence if few else "" for few in typical < FEW_EVENTS]


def _one_sample(fitted: Fitted) -> list[str]:
    """Fit again without the subject that adds most. The degrees of freedom stay as they were."""
    whole, layout = fitted.estimates, fitted.design.layout
    if not fitted.found.any():
        return [""] * len(fitted.found)
    dropped = fitted.found[:, None] & (layout.subject == whole.strongest[:, None])
    if fitted.design.question.kind == "survival":  # Its outcomes borrow nothing from each other.
        dropped[~fitted.found] = True
    rest = fitted.units._replace(values=np.where(dropped, np.nan, fitted.units.values))
    again = estimate(layout, rest, fewest=1)
    p = whole._replace(statistic=again.statistic).p_value
    carried = (p >= SIGNIFICANT) | (np.abs(again.effect) < _EXPLAINED * np.abs(whole.effect))
    # Where nothing varies without it, one subject was all that there was.
    carried |= np.fmax.reduce(rest.values, axis=1) == np.fmin.reduce(rest.values, axis=1)
    what = fitted.design.question.subject or "sample"
    return [
        f"It does not hold without {what} {layout.subjects[subject]}." if flagged else ""
        for subject, flagged in zip(whole.strongest, fitted.found & carried, strict=True)
    ]


def _cut_moves(fitted: Fitted, origins: Origins) -> list[str]:
    design, keys = fitted.design, fitted.measure.keys
    if origins.cuts.empty:
        return [""] * len(keys)
    cuts = origins.cuts.reindex(columns=design.samples)
    spread = np.array([origins.spreads.get(marker, 0) for _, marker, *_ in cuts.index])
    cuts = cuts[cuts.std(axis=1) > _STEADY_CUT * spread]
    moving: list[tuple[str, ...]] = []
    if len(cuts):
        scores = cuts.div(cuts.std(axis=1), axis=0).to_numpy(float)
        units = by_unit(design.layout, Outcomes(scores, np.full_like(scores, _STEADY_CUT**2)))
        moving = list(cuts.index[q_values(estimate(design.layout, units).p_value) < SIGNIFICANT])

    sentences = []
    for population, marker in zip(keys["population"], keys["marker"], strict=True):
        gates, path = set(), population
        while path in origins.parents:
            gates.add(path)
            path = origins.parents[path]
        own = ("", marker) if fitted.measure.name == "percent_positive" else None
        markers = dict.fromkeys(cut[1] for cut in moving if cut[0] in gates or cut[:2] == own)
        sentences.append(
            f"The cut on {listed(markers)} moves with {design.question.column or 'survival'}."
            if markers
            else ""
        )
    return sentences


def _with_the_rest(fitted: Fitted) -> list[str]:
    """Shares add up to 100%. Mark those that changed only as the typical population did."""
    measure, flagged = fitted.measure, np.zeros(len(fitted.found), bool)
    if measure.name in ("percent", "percent_of_parent"):
        keys = measure.keys
        is_cluster = (keys["number"] > 0).to_numpy()
        is_part = measure.events.mean(axis=1) >= FEW_EVENTS
        parent = keys["parent"].to_numpy() if measure.name != "percent" else np.full(len(keys), "")
        for whole in np.unique(parent[fitted.found]):
            members = parent == whole
            parts = members & is_part & (is_cluster == (measure.name == "percent"))
            covered = np.nansum(measure.events[parts]) / np.nansum(measure.base[members][0])
            if parts.sum() >= _FEWEST_PARTS and _COVERED < covered < 1 / _COVERED:
                flagged[members] = _unchanged(fitted, members, parts)
    sentence = "It did not change against the rest: its share may only follow another population."
    return [sentence if follows else "" for follows in flagged & fitted.found]


def _unchanged(fitted: Fitted, members: np.ndarray, parts: np.ndarray) -> np.ndarray:
    layout, measure = fitted.design.layout, fitted.measure
    totals = np.where(np.isfinite(measure.values), measure.base, 0)
    odds, noise = logits(np.nan_to_num(measure.events), totals)
    shares = -np.logaddexp(0, -odds)
    centred = pd.DataFrame(shares[parts].T).apply(lambda column: column - column.mean())
    rest = centred.median(axis=1).to_numpy()[None]
    rest_noise = np.median(noise[parts], axis=0, keepdims=True) / parts.sum()
    moved = estimate(layout, by_unit(layout, Outcomes(rest, rest_noise)))
    if not moved.p_value[0] < SIGNIFICANT:
        return np.zeros(members.sum(), bool)
    against = estimate(layout, by_unit(layout, Outcomes(shares[members] - rest, noise[members])))
    return ~_stands(against, fitted, members)


def _stands(again: Estimates, fitted: Fitted, rows: np.ndarray) -> np.ndarray:
    """Return which of some rows keep most of their effect when they are measured another way."""
    left = again.effect / np.where(fitted.found, fitted.estimates.effect, 1)[rows]
    same = again.comparison == fitted.estimates.comparison[rows]
    return (again.p_value < SIGNIFICANT) & (np.where(same, left, np.abs(left)) > _EXPLAINED)


def _diluted(fitted: Fitted, kept: Mapping[str, float]) -> list[str]:
    """A steady trickle of strays is a smaller share of a population that grows."""
    measure, layout = fitted.measure, fitted.design.layout
    flagged = np.zeros(len(fitted.found), bool)
    if measure.name == "percent_positive" and kept:
        positive, cells = np.nan_to_num(measure.counted), np.nan_to_num(measure.events)
        share = positive.sum(axis=1) / cells.sum(axis=1).clip(min=1)
        rows = fitted.found & (np.minimum(share, 1 - share) < _STRAYS)
        if rows.any():
            totals = np.isfinite(measure.values[rows]) * [kept[s] for s in measure.samples]
            is_negative = (share > 0.5)[rows]
            few = np.where(is_negative[:, None], (cells - positive)[rows], positive[rows])
            of_few, of_all = (
                estimate(layout, by_unit(layout, logits(counts * (totals > 0), totals)))
                for counts in (few, cells[rows])
            )
            of_few = of_few._replace(effect=np.where(is_negative, -1, 1) * of_few.effect)
            flagged[rows] = (of_all.p_value < SIGNIFICANT) & ~_stands(of_few, fitted, rows)
    sentence = "These few cells did not change among all events: the population around them did."
    return [sentence if diluted else "" for diluted in flagged]


def _slight(fitted: Fitted) -> list[str]:
    """Replicates can agree so well that a shift too small to see is significant."""
    is_shift = fitted.measure.name == "median" and fitted.design.question.kind != "survival"
    shift = np.abs(fitted.estimates.effect) * fitted.design.layout.span
    # A marker that few cells carry has hardly any spread of its own.
    shift *= np.minimum(fitted.scale / np.median(fitted.scale), 1)
    sentence = f"The shift is under {_SLIGHT:.0%} of the cells' spread."
    return [sentence if slight else "" for slight in is_shift & fitted.found & (shift < _SLIGHT)]


def mixture(tests: pd.DataFrame) -> pd.Series:
    """Return which findings among all events may only reflect the populations' sizes."""
    found = tests[tests["q_value"] < SIGNIFICANT]
    is_root = found["population"] == ROOT
    is_shown = ~is_root & ~found["flags"].str.contains("diluted|slight")
    changes = pd.MultiIndex.from_arrays([found["marker"], found["effect"] > 0])
    flagged = is_root & ~changes.isin(changes[is_shown]) & (found["measure"] == "percent").any()
    return flagged.reindex(tests.index, fill_value=False)


def _lost_events(measure: Measure, lost: Mapping[str, float]) -> list[str]:
    damaged = [(i, s) for i, s in enumerate(measure.samples) if lost.get(s, 0) > MOST_LOST]
    sentences = []
    for values in measure.values:
        names = [f"{s} ({lost[s]:.0%})" for i, s in damaged if np.isfinite(values[i])]
        sentences.append(f"Most events were excluded from {listed(names)}." if names else "")
    return sentences
