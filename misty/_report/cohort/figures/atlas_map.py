"""The atlas on a plane."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from misty._base.spelling import natural
from misty._report.cohort.results import Results, by_value
from misty._report.figures.canvas import CHIP, Canvas
from misty._report.figures.figure import Figure
from misty._report.plots.cloud import draw, encoded
from misty._report.plots.colours import DENSITY, UNASSIGNED, colour_of, group_colour, ramp
from misty._report.plots.embedding import embed

_EVENTS = 4_000
_SIDE = 540
_DOT = 2.8
_AROUND = 0.8 * np.array([[1, -1], [-1, -1], [1, 1], [-1, 1]])
# A column of the sheet with more values than this cannot be told by colour.
_MOST_LEVELS = 24
_SHADES = 12


class AtlasMap(NamedTuple):
    """`colouring` is what map.js needs to colour the figure by a marker or a column."""

    figure: Figure
    colouring: dict[str, Any]


def draw_map(results: Results) -> AtlasMap:
    cloud = results.cloud
    rows, _ = draw(cloud.groups, cloud.weights, _EVENTS)
    pixels, groups = cloud.pixels[:, rows], cloud.groups[rows]
    places = embed(pixels[: cloud.clustered].T)
    low, high = np.quantile(places, [0.001, 0.999], axis=0)
    places = _SIDE / 2 + (places - (low + high) / 2) * (_SIDE - 2 * CHIP) / max(*(high - low), 1)
    places = places.astype(float).clip(2, _SIDE - 2).round(1)
    samples = results.cells["sample"].to_numpy()[rows]
    table = pd.DataFrame(
        {"sample": samples, "population": groups, "x": places[:, 0], "y": places[:, 1]}
    )
    codes, names = pd.factorize(samples)
    colouring = {
        "places": places.tolist(),
        "dot": _DOT,
        "pixels": encoded(pixels),
        "samples": codes.tolist(),
        "shades": ramp(DENSITY, _SHADES),
        "columns": _columns(results, list(names)),
    }
    return AtlasMap(Figure("map", _by_population(places, groups), table), colouring)


def _by_population(places: np.ndarray, groups: np.ndarray) -> str:
    canvas, populations = Canvas(_SIDE, _SIDE), np.unique(groups).tolist()
    for population in populations:
        with canvas.part(group=population, dots=1):
            xs, ys = places[groups == population].T
            canvas.dots(xs, ys, colour_of(population), size=_DOT)
    labelled = np.empty((0, 2))
    for population in filter(None, populations):
        x, y = _label_place(places[groups == population], labelled)
        with canvas.part(group=population):
            canvas.chip(x, y, population)
        labelled = np.vstack([labelled, (x, y)])
    return canvas.svg()


def _columns(results: Results, samples: list[str]) -> list[dict[str, Any]]:
    """Return each column that groups samples: its levels, their colours, and each sample's."""
    columns = []
    for column, values in results.sheet.items():
        levels = by_value(sorted({values[sample] for sample in samples}, key=natural))
        if column == results.grouping:
            levels = list(results.blocks)
        if 1 < len(levels) <= _MOST_LEVELS or column == results.batch:
            colours = [group_colour(i) if level else UNASSIGNED for i, level in enumerate(levels)]
            codes = [levels.index(values[sample]) for sample in samples]
            columns.append({"name": column, "levels": levels, "colours": colours, "codes": codes})
    return columns


def _label_place(own: np.ndarray, labelled: np.ndarray) -> np.ndarray:
    """Return a free place near a population's middle: on it, or beside it if it is small."""
    distances = np.linalg.norm(own - np.median(own, axis=0), axis=1)
    places = own[distances.argsort(kind="stable")]
    if np.median(distances) < CHIP * 0.75:
        places = places[0] + CHIP * _AROUND
    places = places.clip(CHIP / 2, _SIDE - CHIP / 2)
    free = (np.linalg.norm(places[:, None] - labelled, axis=2) >= CHIP).all(axis=1)
    return places[free.argmax()]
