"""Dot plots as small PNG images, whose size does not grow with the number of events."""

import base64
import io
from collections.abc import Sequence

import numpy as np
from PIL import Image

from misty._report.plots.colours import BACKDROP, DENSITY, ramp

# The side of a plot. Positions along it fit a byte.
PIXELS = 192

# With the clear pixel, these fill a 4-bit image, and with the marked events a 2-bit one.
_DENSITY_COLOURS = ramp(DENSITY, 15)
_BACKDROP_COLOURS = ramp(BACKDROP, 2)
# Dots grow by a pixel when they cover fewer pixels than each of these, or they would be missed.
_SPARSE = (600, 30)
# A pixel with more events than this gets the darker grey.
_DARK = 3
_BELOW_TOP = 0.995
_BLUR, _BLUR_REACH = 2, 5


def _blurring() -> np.ndarray:
    apart = np.abs(np.subtract.outer(np.arange(PIXELS), np.arange(PIXELS)))
    weights = np.where(apart <= _BLUR_REACH, np.exp(-((apart / _BLUR) ** 2) / 2), 0)
    return (weights / weights[PIXELS // 2].sum()).astype(np.float32)


_BLURRING = _blurring()


def density_image(x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> str:
    """Draw a dot for every event, coloured by the density around it."""
    counts = _counts(x, y, weights)
    density = np.sqrt(_BLURRING @ counts.astype(np.float32) @ _BLURRING)
    # A pile on the frame, or a spike of zeros, would otherwise take the whole scale.
    under_dots = np.sort(density[counts > 0])
    top = under_dots[int(_BELOW_TOP * len(under_dots))]
    steps = len(_DENSITY_COLOURS)
    shade = 1 + np.minimum(density * (steps / top), steps - 1).astype(np.uint8)
    return image_url(shade * _dots(counts), _DENSITY_COLOURS)


def marked_image(x: np.ndarray, y: np.ndarray, marked: np.ndarray, colour: str) -> str:
    """Draw the marked events in a colour, over all the others in grey."""
    counts = _counts(x, y, None)
    shade = _dots(counts).astype(np.uint8) + (counts > _DARK)
    rows, on_top = np.flatnonzero(marked), np.zeros(counts.shape, bool)
    on_top[y[rows], x[rows]] = True
    shade[_dots(on_top)] = 3
    return image_url(shade, [*_BACKDROP_COLOURS, colour])


def image_url(shades: np.ndarray, colours: Sequence[str]) -> str:
    """Encode a matrix whose first row is the bottom. 0 is clear, and n is the nth colour."""
    image = Image.fromarray(np.ascontiguousarray(shades[::-1], np.uint8))
    image.putpalette(bytes.fromhex("".join(colour[1:] for colour in ["#ffffff", *colours])))
    png = io.BytesIO()
    image.save(png, "png", transparency=0, compress_level=3)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def smooth(counts: np.ndarray) -> np.ndarray:
    """Blur along the first axis, by two pixels."""
    return _BLURRING @ counts.astype(np.float32)


def _dots(counts: np.ndarray) -> np.ndarray:
    covered = counts > 0
    pixels = np.count_nonzero(covered)
    for limit in _SPARSE:
        if pixels < limit:
            covered[1:] |= covered[:-1]
            covered[:, 1:] |= covered[:, :-1]
    return covered


def _counts(x: np.ndarray, y: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    flat = y.astype(np.intp) * PIXELS + x
    return np.bincount(flat, weights, PIXELS * PIXELS).reshape(PIXELS, PIXELS)
