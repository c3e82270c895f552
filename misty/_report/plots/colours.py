"""The colours of populations, and of density."""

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


def colour_of(number: int) -> str:
    """Return the colour of a population or cluster, where 0 means unassigned."""
    return PALETTE[(number - 1) % len(PALETTE)] if number else UNASSIGNED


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
