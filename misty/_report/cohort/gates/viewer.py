"""What gates.js needs, to plot every gate in every sample and to follow a dragged cut."""

from dataclasses import replace
from math import isfinite
from typing import Any

import numpy as np

from misty._records.counts import ROOT
from misty._report.cohort.draws import Draws
from misty._report.cohort.gates.views import CutView, GateView
from misty._report.plots.cloud import encoded
from misty._report.plots.raster import PIXELS

# What the page spends on the events of one viewer, and on those of one sample.
_BYTES = 2_500_000
_MOST_EVENTS = 3_000
# A weight is stored in two bytes, as its logarithm in steps of 0.07%, from 1/256 upwards.
_STEPS_PER_DOUBLING, _LOWEST_DOUBLING = 1024, -8
_RAKING_ROUNDS = 3


def viewer_data(
    gates: list[GateView],
    suspects: list[dict[str, str]],
    draws: Draws,
    groups: dict[str, str],
    companion: int | None,
) -> dict[str, Any]:
    """Return the record that gates.js reads. `companion` is the axis to plot a lone marker on."""
    pairs = [_pairs(gate, draws, companion) for gate in gates]
    used = sorted({axis for plots in pairs for pair in plots for axis in pair if axis >= 0})
    paths = [gate.path for gate in gates]
    per_event = len(used) + 2 + len(draws.paths) / 8
    draws = draws.thinned(min(_MOST_EVENTS, int(_BYTES / per_event / len(draws.samples))))
    draws = _matched_to_counts(draws, gates)
    steps = (np.log2(draws.weight) - _LOWEST_DOUBLING) * _STEPS_PER_DOUBLING
    return {
        "size": PIXELS,
        "samples": [
            {"name": name, "group": groups[name], "start": span.start, "end": span.stop}
            for name, span in zip(draws.samples, draws.spans, strict=True)
        ],
        "weights": encoded(steps.round().clip(0, 2**16 - 1).astype("<u2")),
        "kept": encoded(np.packbits(draws.within(ROOT))),
        "stepsPerDoubling": _STEPS_PER_DOUBLING,
        "axes": {
            axis: {"pixels": encoded(draws.unaligned[axis]), "values": draws.axes[axis].edges()}
            for axis in used
        },
        "gates": [
            _gate(gate, odd, plots, draws)
            | {"parent": paths.index(gate.parent) if gate.parent else None}
            for gate, odd, plots in zip(gates, suspects, pairs, strict=True)
        ],
    }


def _pairs(gate: GateView, draws: Draws, companion: int | None) -> list[tuple[int, int]]:
    """Return the plots that show a gate's axes. With one channel in all, -1 spreads the events."""
    own = list(dict.fromkeys(gate.axes or [cut.axis for cut in gate.cuts]))
    own = own or _telling_axes(gate, draws)
    if len(own) % 2:
        choices = [own[0], *([] if companion is None else [companion]), *range(len(draws.axes))]
        own.append(next((axis for axis in choices if axis != own[-1]), -1))
    return list(zip(own[::2], own[1::2], strict=True))


def _telling_axes(gate: GateView, draws: Draws) -> list[int]:
    """Return the two axes on which a gate differs most from the rest of its parent."""
    parent = draws.within(gate.among)
    pixels, inside = draws.unaligned[:, parent], draws.within(gate.path)[parent]
    if inside.all() or not inside.any():
        return [0]
    gaps = pixels[:, inside].mean(axis=1) - pixels[:, ~inside].mean(axis=1)
    return np.argsort(-np.abs(gaps) / (1 + pixels.std(axis=1)))[:2].tolist()


def _matched_to_counts(draws: Draws, gates: list[GateView]) -> Draws:
    """Rescale the weights until each gate has its true share, so an estimate starts from it."""
    draws = replace(draws, weight=draws.weight.astype(float))
    for gate in [gate for gate in gates if gate.path] * _RAKING_ROUNDS:
        share = gate.percent.reindex(draws.samples).to_numpy(float) / 100
        inside = draws.within(gate.path)
        sides = (inside, draws.within(gate.among) & ~inside)
        drawn = np.array([draws.totals(side) for side in sides])
        usable = (drawn > 0).all(axis=0) & (share > 0) & (share < 1)
        wanted = np.array([share, 1 - share]) * drawn.sum(axis=0)
        factors = np.divide(wanted, drawn, out=np.ones_like(drawn), where=usable)
        for side, factor in zip(sides, factors, strict=True):
            draws.weight[side] *= factor[draws.sample[side]]
    return draws


def _gate(
    gate: GateView, suspects: dict[str, str], pairs: list[tuple[int, int]], draws: Draws
) -> dict[str, Any]:
    x, y = (draws.axes[axis] for axis in pairs[0])
    return {
        "path": gate.path,
        "name": gate.name,
        "allEvents": gate.all_events,
        "pairs": pairs,
        "cuts": [_cut(cut, draws) for cut in gate.cuts],
        "outline": [_listed(np.array([x.place(a), y.place(b)]), 1) for a, b in gate.outline],
        "inside": encoded(np.packbits(draws.within(gate.path))) if gate.path else None,
        "percent": _listed(gate.percent.reindex(draws.samples).to_numpy(float), 4),
        "suspects": [[draws.samples.index(sample), why] for sample, why in suspects.items()],
    }


def _cut(cut: CutView, draws: Draws) -> dict[str, Any]:
    axis = draws.axes[cut.axis]
    by_sample = axis.place(cut.by_sample.reindex(draws.samples).to_numpy(float))
    by_sample[~draws.measured[cut.axis]] = np.nan
    return {
        "axis": cut.axis,
        "marker": cut.marker,
        "above": cut.above,
        "key": cut.key,
        "value": cut.value,
        "at": round(float(axis.place(cut.at)), 1),
        "bySample": _listed(by_sample, 1),
    }


def _listed(values: np.ndarray, decimals: int) -> list[float | None]:
    return [value if isfinite(value) else None for value in values.round(decimals).tolist()]
