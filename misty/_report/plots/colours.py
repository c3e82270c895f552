"""The colours of populations, of groups of samples, and of amounts."""

from functools import cache

import numpy as np

# Six of Okabe and Ito's colours; then each is the farthest from those before it, as seen with
# normal vision and with each kind of dichromacy. No long list can be told apart at a glance, so
# a colour never appears without its number.
PALETTE = """
    #0072b2 #e69f00 #009e73 #cc79a7 #56b4e9 #d55e00 #4b3c0f #780069 #e1c378 #9687ff
    #3c2d96 #b45a3c #87003c #96d2a5 #96a54b #4b5a00 #785a87 #f04b69 #964b69 #ff87f0
    #a587c3 #005a4b #e1b4e1 #5a961e #2d4b96 #b4d24b #00d2b4 #784b2d #d2a578 #a569d2
""".split()  # noqa: SIM905
UNASSIGNED = "#b9c0ca"
EXCLUDED = "#d55e00"
INK = "#1c2430"
MUTED = "#5b6675"
RULE = "#d5dae1"
# Lightness rises all the way, so the order survives colour blindness and a grey printer.
DENSITY = ("#3b3a8f", "#2f6bb0", "#1f9aa0", "#4cbf6b", "#b5d934", "#fde725")
BACKDROP = ("#d3d8df", "#9aa3b0")
SEQUENTIAL = ("#f4f8fd", "#c3daee", "#6aadd5", "#2070b4", "#0a3069")
DIVERGING = ("#1c5a9e", "#7fb4d8", "#f6f6f6", "#f0a07e", "#ad1f2d")
ALERT = "#c2261d"
CAUTION = "#96600a"
_NO_VALUE = "#ffffff"
# A reference is grey, so that the eye goes to what is compared with it.
_GROUPS = ("#6b7686", "#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_ORDERED = ("#e3a018", "#d2552e", "#992a6e", "#3b1a78")
_SHADES = 33
# Colours past the palette are picked from a lattice with so many levels of red, green and blue,
# among those that are neither near black nor too pale for a dot on white.
_LATTICE = 12
_LIGHTNESS = (28, 84)
_MOST_COLOURS = 400
# From linear sRGB to CIE XYZ, relative to the white point.
_TO_XYZ = np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]])


def colour_of(number: int) -> str:
    """Return the colour of a population or cluster, where 0 means unassigned."""
    if number > len(PALETTE):
        return _further_colours()[(number - len(PALETTE) - 1) % _MOST_COLOURS]
    return PALETTE[number - 1] if number else UNASSIGNED


def group_colour(index: int) -> str:
    """Return the colour of a group of samples, where the reference is the first."""
    return _GROUPS[index] if index < len(_GROUPS) else colour_of(index)


def ordered_colours(levels: int) -> list[str]:
    """Return colours that darken along doses or times."""
    return ramp(_ORDERED, levels)


def shades(levels: np.ndarray, stops: tuple[str, ...]) -> np.ndarray:
    """Return a colour for each level from 0 to 1, and white for NaN."""
    colours = np.array([*ramp(stops, _SHADES), _NO_VALUE])
    steps = (np.clip(levels, 0, 1) * (_SHADES - 1)).round()
    return colours[np.nan_to_num(steps, nan=_SHADES).astype(int)]


@cache
def ink_on(colour: str) -> str:
    """Return the colour of text that can be read on a background."""
    luma = np.dot(list(bytes.fromhex(colour[1:])), [0.299, 0.587, 0.114])
    return INK if luma > 145 else "#ffffff"


def ramp(stops: tuple[str, ...], steps: int) -> list[str]:
    """Return colours at even steps from the first stop to the last."""
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    at = np.linspace(0, len(stops) - 1, steps)
    mixed = np.array([np.interp(at, np.arange(len(stops)), channel) for channel in channels])
    return [f"#{rgb.tobytes().hex()}" for rgb in mixed.T.round().astype(np.uint8)]


@cache
def _further_colours() -> list[str]:
    """Return colours of which each is the farthest, in CIELAB, from all those before it."""
    levels = np.linspace(0, 255, _LATTICE).round().astype(np.uint8)
    lattice = np.stack(np.meshgrid(levels, levels, levels), axis=-1).reshape(-1, 3)
    lightness = _cielab(lattice)[:, 0]
    lattice = lattice[(lightness > _LIGHTNESS[0]) & (lightness < _LIGHTNESS[1])]
    places = _cielab(lattice)
    taken = np.array([list(bytes.fromhex(colour[1:])) for colour in [*PALETTE, UNASSIGNED]])
    apart = np.linalg.norm(places[:, None] - _cielab(taken), axis=2).min(axis=1)
    colours = []
    for _ in range(_MOST_COLOURS):
        farthest = apart.argmax()
        colours.append(f"#{lattice[farthest].tobytes().hex()}")
        apart = np.minimum(apart, np.linalg.norm(places - places[farthest], axis=1))
    return colours


def _cielab(rgb: np.ndarray) -> np.ndarray:
    share = rgb / 255
    linear = np.where(share > 0.04045, ((share + 0.055) / 1.055) ** 2.4, share / 12.92)
    x, y, z = np.cbrt(_TO_XYZ @ linear.T)
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])
