"""What the figures share: a style, a layout in points, and SVG that a page can highlight."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from misty._report.plots.colours import INK, MUTED, colour_of, ink_on

Style = dict[str, Any]

FONT_SIZE = 9
ROW = 15
CHIP = 13
# Text stays text in the SVG, so its width depends on the reader's font: allow for a wide one.
_LETTER_WIDTH = 0.64 * FONT_SIZE
_LONGEST_NAME = 52
_POINTS_PER_INCH = 72
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "misty",
    "text.parse_math": False,
    "font.sans-serif": ["Arial", "Helvetica", "DejaVu Sans"],
    "font.size": FONT_SIZE,
    "text.color": INK,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": MUTED,
    "axes.facecolor": "none",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
}
_POPULATION_ID = re.compile(r'(<(?:g|image) [^<>]*?)id="population-(\d+)"')
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in Misty's style, whatever the user's matplotlibrc says."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Canvas:
    """A figure measured in points from its top left. `sheet` is an axes over the whole of it."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.figure = Figure((width / _POINTS_PER_INCH, height / _POINTS_PER_INCH))
        FigureCanvasSVG(self.figure)
        self.sheet = self.axes(0, 0, width, height)
        self.sheet.set(xlim=(0, width), ylim=(height, 0), zorder=1)
        self.sheet.set_axis_off()

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        bottom = self.height - top - height
        return self.figure.add_axes(
            (left / self.width, bottom / self.height, width / self.width, height / self.height)
        )

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        self.sheet.text(x, y, text, **{"va": "center_baseline", **style})

    def chip(self, x: float, y: float, population: int) -> None:
        """Draw a population's number on its colour."""
        colour, gid = colour_of(population), belongs_to(population)
        self.sheet.plot(x, y, "o", ms=CHIP + 1, mfc=colour, mec="white", mew=0.7, gid=gid)
        style = {"size": 7, "weight": "bold", "color": ink_on(colour), "ha": "center"}
        self.text(x, y, str(population), gid=gid, **style)

    def name(self, left: float, y: float, population: int, name: str) -> None:
        self.chip(left + CHIP / 2 + 1, y, population)
        self.text(left + CHIP + 6, y, shortened(name), gid=belongs_to(population))

    def svg(self) -> str:
        """Return an <svg> element, which is also a whole SVG file."""
        out = io.StringIO()
        absent = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        self.figure.savefig(out, format="svg", dpi=200, metadata=absent, transparent=True)
        svg = _NOT_IN_XML.sub("", out.getvalue())
        svg = _POPULATION_ID.sub(r'\1data-group="\2"', svg[svg.index("<svg") :])
        # Figures share a page, where their numbered ids would clash and their style would leak.
        return re.sub("<style.*?</style>", "", re.sub('<g id="[^"]*"', "<g", svg))


def belongs_to(population: int) -> str:
    """Return the gid that makes an artist follow a population's highlight."""
    return f"population-{population}"


def shortened(name: str, most: int = _LONGEST_NAME) -> str:
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most - 1]}…"


def text_width(names: Iterable[str]) -> float:
    """Return room enough for the longest of some names."""
    return _LETTER_WIDTH * max((len(shortened(name)) for name in names), default=0)
