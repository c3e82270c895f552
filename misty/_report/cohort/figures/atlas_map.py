"""The atlas on a plane."""

import numpy as np

from misty._report.cohort.figures.canvas import CHIP, Canvas, Style, belongs_to
from misty._report.plots.cloud import Cloud
from misty._report.plots.colours import colour_of
from misty._report.plots.embedding import embed

_EVENTS = 4_000
_SIDE = 400
_AROUND = 0.8 * np.array([[1, -1], [-1, -1], [1, 1], [-1, 1]])


def draw_map(cloud: Cloud) -> str:
    few = cloud.thinned(_EVENTS)
    places = embed(few.pixels[: few.clustered].T)
    low, high = np.quantile(places, [0.001, 0.999], axis=0)
    places = _SIDE / 2 + (places - (low + high) / 2) * (_SIDE - 2 * CHIP) / max(*(high - low), 1)
    canvas = Canvas(_SIDE, _SIDE)
    labelled = np.empty((0, 2))
    for population in np.unique(few.groups).tolist():
        own = places[few.groups == population].clip(2, _SIDE - 2).round(1)
        style: Style = {"color": colour_of(population), "ms": 2.1, "mew": 0, "zorder": 1}
        canvas.sheet.plot(*own.T, "o", gid=belongs_to(population), **style)
        if population:
            x, y = _label_place(own, labelled)
            canvas.chip(x, y, population)
            labelled = np.vstack([labelled, (x, y)])
    return canvas.svg()


def _label_place(own: np.ndarray, labelled: np.ndarray) -> np.ndarray:
    """Return a free place near a population's middle: on it, or beside it if it is small."""
    distances = np.linalg.norm(own - np.median(own, axis=0), axis=1)
    places = own[distances.argsort(kind="stable")]
    if np.median(distances) < CHIP * 0.75:
        places = places[0] + CHIP * _AROUND
    places = places.clip(CHIP / 2, _SIDE - CHIP / 2)
    free = (np.linalg.norm(places[:, None] - labelled, axis=2) >= CHIP).all(axis=1)
    return places[free.argmax()]
