"""Estimate each channel's transform parameter from its events, for `misty init`."""

from collections.abc import Mapping
from math import log10
from typing import Any

import numpy as np
from msgspec.structs import replace

from misty._channels.defaults import default_channels
from misty._channels.kinds import ALONE, describe_channels
from misty._numerics.draws import even_draw
from misty._prepare.preparation import Preparation
from misty._records.decisions import StudyChoices
from misty._records.preparation import PanelRow, TransformSettings
from misty._records.source import Source
from misty._records.transforms import Arcsinh, Logicle, Transform

_EVENTS = 100_000
# Fewer negative events than this, or than this share of all, are strays and not noise.
_FEWEST_NEGATIVES, _LEAST_NEGATIVE = 20, 0.01
_FOOT = 0.05  # The share of the negative events that lies below the foot of the scale.
_LEAST_BELOW = 0.0025  # Of all events, at least this share does.


def suggest_panel(
    source: Source, columns: Mapping[str, Any], study: StudyChoices = ALONE
) -> list[PanelRow]:
    """Return a panel row for each signal and main scatter channel, in the file's order."""
    channels = describe_channels(source, study)
    used = {channel.name for channel in default_channels(channels)[0]}
    shown = [
        c
        for c in channels
        if c.left_out or (not c.spare and (c.kind == "signal" or c.is_scatter or c.marker))
    ]
    signals = [c.name for c in shown if c.kind == "signal" and not c.left_out]
    estimates = _estimates(source, columns, signals, study)
    return [
        PanelRow(
            channel.name, channel.marker, channel.name in used, **estimates.get(channel.name, {})
        )
        for channel in shown
    ]


def estimate_width(values: np.ndarray, top: float, decades: float) -> float:
    """Return the logicle W that puts the 5% quantile of the negative values at the scale's foot."""
    if not (spread := _spread_below_zero(values)):
        return 0.0
    width = (decades - log10(top / spread)) / 2
    return min(max(width, 0.0), decades / 2)


def _estimates(
    source: Source, columns: Mapping[str, Any], names: list[str], study: StudyChoices
) -> dict[str, dict[str, Any]]:
    if not names or not (count := len(columns[names[0]])):
        return {}
    rows = even_draw(count, _EVENTS)
    sample = Preparation(
        replace(source, events=len(rows)),
        lambda wanted: (np.asarray(columns[name])[rows] for name in wanted),
        TransformSettings(channels=names, qc=False, study=study),
    )
    sample.compensate(roughly=True)  # `misty init` compiles nothing.
    mass = sample.instrument.kind == "mass"
    return {
        c.name: _estimate(sample.events[c], sample.transforms[c], counts=c.integer or mass)
        for c in sample.selection.clustered
    }


def _estimate(values: np.ndarray, transform: Transform, *, counts: bool) -> dict[str, float]:
    """Counts have no noise below zero to measure, unless compensation has spread them."""
    spread = _spread_below_zero(values)
    if isinstance(transform, Logicle):
        if counts and not spread:
            return {"width": transform.width}
        width = estimate_width(values, transform.top, transform.decades)
        return {"width": min(round(width, 3), transform.decades / 2)}
    if isinstance(transform, Arcsinh):
        # Two standard deviations of the noise: its population keeps one peak, and little room.
        return {"cofactor": float(f"{spread:.2g}") if spread and not counts else transform.cofactor}
    return {}


def _spread_below_zero(values: np.ndarray) -> float:
    """Return how far noise reaches below zero, or 0 if too few events show it."""
    negative = values[np.isfinite(values) & (values < 0)]
    if len(negative) < max(_FEWEST_NEGATIVES, _LEAST_NEGATIVE * len(values)):
        return 0.0
    return -float(np.quantile(negative, max(_FOOT, _LEAST_BELOW * len(values) / len(negative))))
