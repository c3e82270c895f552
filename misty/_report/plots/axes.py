"""Axes that run along the transformed scale, with ticks in the instrument's own units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from misty._channels.transforms import curves as transforms
from misty._records.transforms import Transform
from misty._report.plots.raster import PIXELS

# A few wild events must not squeeze the rest into a corner: they pile up on the frame instead.
_TAIL = 0.0005
_REACH = 0.1
_MARGIN = 0.04
_LABEL_ROOM = 18
_LINEAR_TICKS = 5
_MOST_DECADES = 12
# The edge of a pixel is rounded to no more than this part of its width.
_EDGE_ERROR = 0.2


class Tick(NamedTuple):
    """A mark, in pixels from the low end. With no text it is a minor one."""

    at: float
    text: str = ""
    power: str = ""


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    transform: Transform | None = None
    ticked: bool = True

    def place(self, values: Any) -> np.ndarray:
        """Return the positions of transformed values, from 0 to PIXELS."""
        return (np.asarray(values) - self.low) * (PIXELS / (self.high - self.low))

    def pixels(self, values: np.ndarray) -> np.ndarray:
        return np.fmin(np.fmax(self.place(values), 0), PIXELS - 1).astype(np.uint8)  # NaN gives 0.

    def centres(self) -> np.ndarray:
        """Return the transformed value in the middle of each pixel."""
        return self.low + (self.high - self.low) * (np.arange(PIXELS) + 0.5) / PIXELS

    def edges(self) -> list[float]:
        """Return the scale value at each edge of a pixel, with no more digits than tell it."""
        values = real_units(np.linspace(self.low, self.high, PIXELS + 1), self.transform)
        steps = np.gradient(values).clip(min=np.finfo(np.float32).tiny)
        decimals = -np.floor(np.log10(_EDGE_ERROR * steps)).astype(int)
        return list(map(round, values.tolist(), decimals.tolist()))

    def widened(self, values: Sequence[float]) -> Self:
        """Return an axis on which some transformed values lie well inside."""
        margin = _MARGIN * (self.high - self.low)
        known = [value for value in values if math.isfinite(value)]
        low = min([self.low, *(value - margin for value in known)])
        high = max([self.high, *(value + margin for value in known)])
        return replace(self, low=low, high=high)

    def ticks(self) -> list[Tick]:
        if not self.ticked:
            return []
        ends = real_units(np.array([self.low, self.high]), self.transform)
        if self.transform and self.transform.name not in ("none", "linear"):
            decades = self._decade_ticks(*ends)
            # Within the linear zone, or within one decade, powers of ten are too few to read by.
            if np.ptp([tick.at for tick in decades if tick.text] or 0) >= PIXELS / 3:
                return decades
        values = round_steps(*ends)
        places = self.place(_moved(values, self.transform)).round(1)
        marks = zip(places.tolist(), map(short_number, values), strict=True)
        return _legible([Tick(at, text) for at, text in marks])

    def _decade_ticks(self, low: float, high: float) -> list[Tick]:
        """Mark 0 and the powers of ten, leaving out those that the linear zone squeezes."""
        top = math.ceil(math.log10(max(abs(low), abs(high))))
        powers = range(top - _MOST_DECADES, top + 1)
        zero, signed = _decades(self.transform, powers)
        zero = float(self.place(zero).round(1)) if low <= 0 <= high else -math.inf
        major = [Tick(zero, "0")]
        minor: list[Tick] = []
        for text, places in zip(("10", "−10")[: 2 if low < 0 else 1], signed, strict=False):
            for power, decade in zip(powers, self.place(places).round(1).tolist(), strict=True):
                if abs(decade[0] - zero) >= _LABEL_ROOM:
                    major.append(Tick(decade[0], text, str(power).replace("-", "−")))
                if abs(decade[-1] - decade[0]) >= _LABEL_ROOM:
                    minor += [Tick(at) for at in decade if 0 <= at <= PIXELS]
        return _legible(major) + minor


@lru_cache(maxsize=256)
def _decades(transform: Transform | None, powers: range) -> tuple[float, np.ndarray]:
    """Return where a transform puts 0, and as (sign, power, digit) each ±digit × 10^power."""
    values = np.outer(10.0 ** np.array(powers), np.arange(1, 10))
    return _moved(np.zeros(1), transform)[0], _moved(np.array([values, -values]), transform)


def _moved(values: np.ndarray, transform: Transform | None) -> np.ndarray:
    """Return transformed values, or NaN for those that are clipped, as by a plain log."""
    if not transform:
        return values
    moved = transforms.apply(values, transform)
    return np.where(
        np.isclose(transforms.invert(moved, transform), values, rtol=0.01), moved, np.nan
    )


def tick_marks(ticks: list[Tick]) -> str:
    """Return an SVG path of marks that hang below a horizontal axis."""
    return "".join(f"M{tick.at:g} 0v{4 if tick.text else 2}" for tick in ticks)


def fit_axis(label: str, values: np.ndarray, transform: Transform | None) -> Axis:
    """Return an axis that shows nearly all of some transformed values."""
    ordered = np.sort(values[np.isfinite(values)])
    if not len(ordered):
        return Axis(label, 0, 1, transform)
    tail = int(_TAIL * len(ordered))
    low, high = float(ordered[tail]), float(ordered[-1 - tail])
    span = (high - low) or abs(high) or 1
    near = ordered[(ordered >= low - _REACH * span) & (ordered <= high + _REACH * span)]
    return Axis(label, float(near[0]) - _MARGIN * span, float(near[-1]) + _MARGIN * span, transform)


def real_units(values: np.ndarray, transform: Transform | None) -> np.ndarray:
    return transforms.invert(values, transform) if transform else values


def round_steps(low: float, high: float, most: int = _LINEAR_TICKS) -> np.ndarray:
    """Return the multiples of 1, 2 or 5 times a power of ten that lie within a range."""
    rough = (high - low) / most
    unit = 10.0 ** math.floor(math.log10(rough))
    step = unit * next(factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    return np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step


def short_number(value: float) -> str:
    """Write 250,000 as 250K, as cytometers do."""
    size, suffix = (1e6, "M") if abs(value) >= 1e6 else (1e3, "K") if abs(value) >= 1e3 else (1, "")
    return f"{value / size:zg}{suffix}".replace("-", "−")


def _legible(ticks: list[Tick]) -> list[Tick]:
    """Keep the ticks on the axis, and take the text off any that would overprint an earlier one."""
    kept: list[Tick] = []
    labelled: list[float] = []
    for tick in ticks:
        if 0 <= tick.at <= PIXELS:
            room = tick.text and all(abs(tick.at - at) >= _LABEL_ROOM for at in labelled)
            kept.append(tick if room else Tick(tick.at))
            labelled += [tick.at] * bool(room)
    return kept
