"""Write SVG directly: matplotlib takes longer to import than all of a page takes to draw."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from html import escape
from math import isfinite

import numpy as np
from numpy.typing import ArrayLike

from misty._report.plots.colours import INK, colour_of, ink_on

# The width of the page's column.
FULL_WIDTH = 1160
FONT_SIZE = 12
ROW = 20
CHIP = 18
# Text stays text in the SVG, so its width depends on the reader's font: allow for a wide one.
LETTER_WIDTH = 0.62 * FONT_SIZE
_LONGEST_NAME = 52
# From the middle of a line of text down to its baseline, in font sizes.
_BASELINE = 0.35
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Canvas:
    """A figure measured in pixels from its top left. Its size may be set after drawing."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self._parts: list[str] = []

    @contextmanager
    def part(self, tip: str = "", **data: int | None) -> Iterator[None]:
        """Gather shapes under a tooltip and data- attributes, such as a population's `group`."""
        attributes = "".join(
            f' data-{name}="{value}"' for name, value in data.items() if value is not None
        )
        self._parts.append(f"<g{attributes}>{_tooltip(tip)}")
        yield
        self._parts.append("</g>")

    def text(
        self,
        x: float,
        y: float,
        text: str,
        *,
        anchor: str = "start",
        colour: str = INK,
        size: float = FONT_SIZE,
        bold: bool = False,
        turn: float = 0,
        power: str = "",
    ) -> None:
        """Write a line centred on y, turned anticlockwise by `turn` degrees."""
        style = f' fill="{colour}"'
        if anchor != "start":
            style += f' text-anchor="{anchor}"'
        if size != FONT_SIZE:
            style += f' font-size="{size:g}"'
        if bold:
            style += ' font-weight="600"'
        if turn:
            style += f' transform="rotate({-turn:g} {x:.1f} {y:.1f})"'
        raised = f'<tspan dy="-4" font-size="78%">{escape(power)}</tspan>' if power else ""
        self._parts.append(
            f'<text x="{x:.1f}" y="{y + _BASELINE * size:.1f}"{style}>{escape(text)}{raised}</text>'
        )

    def line(
        self,
        xs: ArrayLike,
        ys: ArrayLike,
        colour: str,
        *,
        width: float = 1,
        dashed: bool = False,
        opacity: float = 1,
    ) -> None:
        """Join points. A point that is NaN lifts the pen."""
        dashes = ' stroke-dasharray="3 3"' if dashed else ""
        self._parts.append(
            f'<path d="{_joined(xs, ys)}" fill="none" stroke="{colour}" stroke-width="{width:g}" '
            f'stroke-linejoin="round"{dashes}{_faded(opacity)}/>'
        )

    def area(self, xs: ArrayLike, ys: ArrayLike, colour: str, *, opacity: float = 1) -> None:
        self._parts.append(f'<path d="{_joined(xs, ys)}z" fill="{colour}"{_faded(opacity)}/>')

    def dots(
        self, xs: ArrayLike, ys: ArrayLike, colour: str, *, size: float = 6, opacity: float = 1
    ) -> None:
        """Draw discs of a diameter, as one path. Points that are NaN are left out."""
        path = "".join(f"M{x:g} {y:g}h0" for x, y in _points(xs, ys) if isfinite(x + y))
        self._parts.append(
            f'<path d="{path}" stroke="{colour}" stroke-width="{size:g}" stroke-linecap="round"'
            f"{_faded(opacity)}/>"
        )

    def box(
        self,
        x: float,
        y: float,
        width: float,
        height: float,
        fill: str,
        *,
        stroke: str = "",
        tip: str = "",
    ) -> None:
        edge = f' stroke="{stroke}"' if stroke else ""
        self._parts.append(
            f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" '
            f'fill="{fill}"{edge}>{_tooltip(tip)}</rect>'
        )

    def image(self, x: float, y: float, width: float, height: float, url: str) -> None:
        """Stretch an image over a rectangle, with its pixels kept sharp."""
        self._parts.append(
            f'<image x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" '
            f'preserveAspectRatio="none" style="image-rendering:pixelated" href="{url}"/>'
        )

    def chip(self, x: float, y: float, population: int) -> None:
        """Draw a population's number on its colour."""
        colour = colour_of(population)
        self._parts.append(
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{CHIP / 2:g}" fill="{colour}" stroke="#fff"/>'
        )
        self.text(x, y, str(population), anchor="middle", colour=ink_on(colour), size=9, bold=True)

    def name(self, left: float, y: float, population: int | None, name: str) -> None:
        """Write a name, after its population's chip if it has one. `name_width` gives the room."""
        if population:
            self.chip(left + CHIP / 2 + 1, y, population)
            left += CHIP + 6
        self.text(left, y, shortened(name))

    def svg(self) -> str:
        """Return an <svg> element, which is also a whole SVG file."""
        width, height = f"{self.width:.0f}", f"{self.height:.0f}"
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="Arial, Helvetica, sans-serif" '
            f'font-size="{FONT_SIZE}">{_NOT_IN_XML.sub("", "".join(self._parts))}</svg>'
        )


def shortened(name: str, most: int = _LONGEST_NAME) -> str:
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most - 1]}…"


def text_width(names: Iterable[str]) -> float:
    """Return room enough for the longest of some names."""
    return LETTER_WIDTH * max((len(shortened(name)) for name in names), default=0)


def name_width(names: Iterable[str]) -> float:
    """Return room enough for a chip and the longest of some names, with a gap after it."""
    return CHIP + 16 + text_width(names)


def _points(xs: ArrayLike, ys: ArrayLike) -> list[list[float]]:
    return np.column_stack(np.broadcast_arrays(xs, ys)).astype(float).round(1).tolist()


def _joined(xs: ArrayLike, ys: ArrayLike) -> str:
    steps, command = [], "M"
    for x, y in _points(xs, ys):
        if isfinite(x + y):
            steps.append(f"{command}{x:g} {y:g}")
            command = " "
        else:
            command = "M"
    return "".join(steps)


def _faded(opacity: float) -> str:
    return "" if opacity == 1 else f' opacity="{opacity:g}"'


def _tooltip(tip: str) -> str:
    return f"<title>{escape(tip)}</title>" if tip else ""
