"""Scales, which place values from 0 to 1, and the plot that two of them span on a canvas."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from misty._channels.transforms import curves
from misty._records.transforms import Untransformed
from misty._report.figures.canvas import LETTER_WIDTH, Canvas, shortened
from misty._report.plots.axes import Axis, Tick, real_units, round_steps, short_number
from misty._report.plots.colours import MUTED
from misty._report.plots.raster import PIXELS

_MARGIN = 0.07
# A scale turns logarithmic when its top is this many times above the values that matter.
_FLATTENED = 10
_MOST_NAMED_NUMBERS = 7
_MOST_POWERS = 5
# On less of a channel than this, a trifle would look like a change.
_LEAST_OF_AXIS = 0.08
_TICK_ROOM = 0.13
_TICK_SIZE = 11
_LEANING = 35
LEANING_LETTERS = 11


class Scale(NamedTuple):
    """`place` takes values to 0…1, where the `ticks` lie too."""

    place: Callable[[np.ndarray], np.ndarray]
    ticks: list[Tick]


def span_scale(low: float, high: float) -> Scale:
    """Return a linear scale between two ends."""
    return _scale(lambda values: values, low, high, round_steps(low, high))


def percent_scale(values: ArrayLike) -> Scale:
    """Return a scale from 0: linear, unless a few amounts would flatten all the others."""
    known = _finite(values)
    top = known.max() or 1
    if not 0 < _FLATTENED * np.quantile(known, 0.75) < top:
        return span_scale(0, (1 + _MARGIN) * top)
    powers = np.arange(np.floor(np.log10(known[known > 0].min())), np.log10(top))[-_MOST_POWERS:]
    return _scale(
        lambda amounts: np.arcsinh(amounts / 10 ** powers[0]), 0, 1.5 * top, [0, *10**powers]
    )


def dose_scale(values: ArrayLike, *, logarithmic: bool) -> Scale:
    """Return a scale for doses or times, ticked at each if they are few.

    On a logarithmic scale, 0 lies one step below the lowest dose.
    """
    steps = np.unique(_finite(values))
    positive = steps[steps > 0]
    if not logarithmic or len(positive) < 2:
        low, high = with_margin(steps)
        ticks = steps if len(steps) <= _MOST_NAMED_NUMBERS else round_steps(low, high)
        return _scale(lambda doses: doses, low, high, ticks)
    zero = positive[0] / max(2, (positive[-1] / positive[0]) ** (1 / (len(positive) - 1)))
    low, high = np.exp(with_margin(np.log(steps.clip(min=zero))))
    if len(steps) > _MOST_NAMED_NUMBERS:
        powers = np.arange(np.ceil(np.log10(positive[0])), np.log10(high))
        steps = np.append(steps[steps == 0], 10**powers)
    return _scale(lambda doses: np.log(np.where(doses > 0, doses, zero)), low, high, steps)


def category_scale(names: Sequence[str]) -> Scale:
    """Return a scale on which the names lie at 0, 1, 2 and so on."""
    ticks = [Tick((index + 0.5) / len(names), name) for index, name in enumerate(names)]
    return Scale(lambda indices: (indices + 0.5) / len(names), ticks)


def channel_scale(axis: Axis) -> Scale:
    """Return a scale for transformed values, with ticks in the instrument's units."""
    ticks = [tick._replace(at=tick.at / PIXELS) for tick in axis.ticks()]
    return Scale(lambda values: axis.place(values) / PIXELS, ticks)


def median_scale(values: ArrayLike, axis: Axis) -> Scale:
    """Return a scale for part of an axis, ticked at round numbers of the instrument's units."""
    transform, (low, high) = axis.transform or Untransformed(), with_margin(values)
    lacking = max(0, _LEAST_OF_AXIS * (axis.high - axis.low) - (high - low))
    low, high = low - lacking / 2, high + lacking / 2
    ends = real_units(np.array([low, high]), transform)
    decades = 10.0 ** (np.ceil(np.log10(np.abs(ends).max())) - np.arange(_MOST_POWERS + 1))
    wanted = [0, *(sign * step * ten for step in (1, 5, 2) for ten in decades for sign in (1, -1))]
    if 0 < ends[1] < _FLATTENED * ends[0] / 2 or transform.name in ("none", "linear"):
        wanted = list(round_steps(*ends))
    inside = np.array([value for value in wanted if ends[0] <= value <= ends[1]])
    ticks: list[Tick] = []
    for value, at in zip(
        inside, (curves.apply(inside, transform) - low) / (high - low), strict=True
    ):
        if all(abs(at - tick.at) > _TICK_ROOM for tick in ticks):
            ticks.append(Tick(at, short_number(value)))
    return Scale(span_scale(low, high).place, ticks)


def with_margin(values: ArrayLike) -> tuple[float, float]:
    """Return the ends of a range that holds some values with room to spare."""
    known = _finite(values)
    margin = _MARGIN * (np.ptp(known) or abs(known[0]) or 1)
    return float(known.min() - margin), float(known.max() + margin)


def swarm(values: np.ndarray) -> np.ndarray:
    """Return offsets from -0.5 to 0.5 that set like values apart, by golden-ratio steps."""
    rank = values.argsort(kind="stable").argsort()
    return (0.5 + rank * 0.618034) % 1 - 0.5


@dataclass(frozen=True)
class Plot:
    """A rectangle of a canvas. Its ticks and titles take about 50 pixels to the left and below."""

    canvas: Canvas
    left: float
    top: float
    width: float
    height: float
    x_scale: Scale
    y_scale: Scale

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def leaning(self) -> bool:
        """Whether the labels along x must lean, so as not to collide."""
        labelled = sorted(tick for tick in self.x_scale.ticks if tick.text)
        letters = np.array([len(tick.text) for tick in labelled])
        gaps = self.width * np.diff([tick.at for tick in labelled])
        return bool((gaps < 0.9 * LETTER_WIDTH * (letters[1:] + letters[:-1]) / 2).any())

    def xs(self, values: ArrayLike) -> np.ndarray:
        return self.left + self.width * self.x_scale.place(np.asarray(values, float))

    def ys(self, values: ArrayLike) -> np.ndarray:
        return self.bottom - self.height * self.y_scale.place(np.asarray(values, float))

    def axes(self, x_title: str = "", y_title: str = "") -> None:
        self.x_axis(x_title)
        self.y_axis(y_title)

    def x_axis(self, title: str = "") -> None:
        canvas, ticks = self.canvas, self.x_scale.ticks
        canvas.line([self.left, self.left + self.width], self.bottom, MUTED, width=0.8)
        leaning = self.leaning
        for tick in ticks:
            x = self.left + self.width * tick.at
            canvas.line(x, [self.bottom, self.bottom + (4 if tick.text else 2)], MUTED, width=0.8)
            if tick.text:
                canvas.text(
                    x,
                    self.bottom + (10 if leaning else 14),
                    shortened(tick.text, LEANING_LETTERS) if leaning else tick.text,
                    anchor="end" if leaning else "middle",
                    colour=MUTED,
                    size=_TICK_SIZE,
                    turn=_LEANING if leaning else 0,
                    power=tick.power,
                )
        letters = max((len(tick.text) for tick in ticks), default=0)
        below = 26 + 3 * min(letters, LEANING_LETTERS) if leaning else 32
        self._title(self.left + self.width / 2, self.bottom + below, title, self.width, turn=0)

    def y_axis(self, title: str = "") -> None:
        canvas = self.canvas
        canvas.line(self.left, [self.top, self.bottom], MUTED, width=0.8)
        for tick in self.y_scale.ticks:
            y = self.bottom - self.height * tick.at
            canvas.line([self.left - (4 if tick.text else 2), self.left], y, MUTED, width=0.8)
            if tick.text:
                x, text, power = self.left - 7, tick.text, tick.power
                canvas.text(x, y, text, anchor="end", colour=MUTED, size=_TICK_SIZE, power=power)
        self._title(self.left - 46, self.top + self.height / 2, title, self.height, turn=90)

    def _title(self, x: float, y: float, title: str, room: float, turn: float) -> None:
        if title:
            title = shortened(title, int((room + 40) / LETTER_WIDTH))
            self.canvas.text(x, y, title, anchor="middle", colour=MUTED, size=_TICK_SIZE, turn=turn)


def _scale(
    curve: Callable[[np.ndarray], np.ndarray], low: float, high: float, ticks: ArrayLike
) -> Scale:
    start, end = curve(np.array([low, high]))

    def place(values: np.ndarray) -> np.ndarray:
        return (curve(values) - start) / (end - start)

    marked = np.asarray(ticks, float)
    places = place(marked).tolist()
    return Scale(
        place, [Tick(*tick) for tick in zip(places, map(short_number, marked), strict=True)]
    )


def _finite(values: ArrayLike) -> np.ndarray:
    """Return the finite values, or one zero if there is none."""
    flat = np.asarray(values, float).ravel()
    known = flat[np.isfinite(flat)]
    return known if len(known) else np.zeros(1)
