"""Estimate each channel's transform parameter from its events, for `misty init`."""

from collections.abc import Mapping
from math import log10
from typing import Any

import numpy as np
from msgspec.structs import replace

from misty._channels.kinds import describe_channels
from misty._numerics.draws import even_draw
from misty._prepare.preparation import Preparation
from misty._prepare.selection import default_channels
from misty._records.preparation import PanelRow, TransformSettings
from misty._records.source import Source
from misty._records.transforms import Arcsinh, Logicle, Transform

_EVENTS = 100_000
_FEWEST_NEGATIVES = 20


def suggest_panel(source: Source, columns: Mapping[str, Any]) -> list[PanelRow]:
    """Return a panel row for each signal and main scatter channel, in the file's order."""
    channels = describe_channels(source)
    used = {channel.name for channel in default_channels(channels)[0]}
    shown = [
        c for c in channels if not c.spare and (c.kind == "signal" or c.is_scatter or c.marker)
    ]
    estimates = _estimates(source, columns, [c.name for c in shown if c.kind == "signal"])
    return [
        PanelRow(
            channel.name, channel.marker, channel.name in used, **estimates.get(channel.name, {})
        )
        for channel in shown
    ]


def estimate_width(values: np.ndarray, top: float, decades: float) -> float:
    """Return the logicle W that puts the 5% quantile of the negative values at the scale's foot."""
    negative = values[np.isfinite(values) & (values < 0)]
    if not len(negative):
        return 0.0
    width = (decades - log10(top / -float(np.quantile(negative, 0.05)))) / 2
    return min(max(width, 0.0), decades / 2)


def _estimates(
    source: Source, columns: Mapping[str, Any], names: list[str]
) -> dict[str, dict[str, Any]]:
    if not names or not (count := len(columns[names[0]])):
        return {}
    rows = even_draw(count, _EVENTS)
    sample = Preparation(
        replace(source, events=len(rows)),
        lambda wanted: (np.asarray(columns[name])[rows] for name in wanted),
        TransformSettings(channels=names, qc=False),
    )
    sample.compensate()
    mass = sample.instrument.kind == "mass"
    return {
        c.name: _estimate(sample.events[c], sample.transforms[c], counts=c.integer or mass)
        for c in sample.selection.clustered
    }


def _estimate(values: np.ndarray, transform: Transform, *, counts: bool) -> dict[str, float]:
    """Counts have no noise below zero to measure, unless compensation has spread them."""
    negative = values[np.isfinite(values) & (values < 0)]
    if isinstance(transform, Logicle):
        if counts and len(negative) < _FEWEST_NEGATIVES:
            return {"width": transform.width}
        width = estimate_width(values, transform.top, transform.decades)
        return {"width": min(round(width, 3), transform.decades / 2)}
    if isinstance(transform, Arcsinh):
        if counts or len(negative) < _FEWEST_NEGATIVES:
            return {"cofactor": transform.cofactor}
        # Two standard deviations of the noise: its population keeps one peak, and little room.
        return {"cofactor": float(f"{-np.quantile(negative, 0.05):.2g}")}
    return {}
