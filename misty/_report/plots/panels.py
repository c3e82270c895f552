"""The dot plots of a page, ready for the macros in plots.html."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from misty._report.plots.cloud import Cloud
from misty._report.plots.colours import EXCLUDED, MUTED, colour_of
from misty._report.plots.gating import Box, find_gates
from misty._report.plots.pairs import telling_pairs
from misty._report.plots.raster import PIXELS, density_image, marked_image

# Choosing channels needs far fewer events than drawing them.
_SEARCHED_EVENTS = 4_000
_GATED_EVENTS = 20_000
_TAG_WIDTH = 13


class Tag(NamedTuple):
    """A number on a plot, in the colour of a group."""

    group: int
    text: str
    x: float
    y: float


class Panel(NamedTuple):
    x: int
    y: int
    image: str
    tags: list[Tag]


class GatingPath(NamedTuple):
    """`purity` is the percent of gated events that are the group's; `recovery` the reverse."""

    steps: list[tuple[Box, str]]
    purity: float
    recovery: float


def density_panels(cloud: Cloud) -> list[Panel]:
    """Plot the pairs of channels that best separate the groups."""
    few = cloud.thinned(_SEARCHED_EVENTS)
    groups = np.unique(few.groups[few.groups > 0]).tolist()
    centres = {
        group: _medians(few.pixels.compress(few.groups == group, axis=1)) for group in groups
    }

    def panel(x: int, y: int) -> Panel:
        tags = (Tag(group, str(group), at[x], at[y]) for group, at in centres.items())
        if cloud.axes[y].ticked:
            image = density_image(cloud.pixels[x], cloud.pixels[y], cloud.weights)
        else:  # Heaped events are equally dense everywhere.
            image = marked_image(cloud.pixels[x], cloud.pixels[y], cloud.groups >= 0, MUTED)
        return Panel(x, y, image, uncrowded(tag for tag in tags if _prevails(few, x, y, tag)))

    return [panel(x, y) for x, y in telling_pairs(few)]


def black_on_grey(cloud: Cloud, groups: Iterable[int]) -> list[Panel]:
    """Plot each group in turn, on the two channels that best set it apart."""
    few = cloud.thinned(_SEARCHED_EVENTS)

    def panel(group: int) -> Panel:
        x, y = next((gate[:2] for gate in find_gates(few, group, most=1)), (0, 1))
        image = marked_image(cloud.pixels[x], cloud.pixels[y], cloud.groups == group, "#000000")
        return Panel(x, y, image, [])

    return [panel(group) for group in groups]


def scatter_images(cloud: Cloud) -> tuple[str, str]:
    """Plot the first two axes by density, and then with group 1, the excluded events, marked."""
    x, y = cloud.pixels[:2]
    return density_image(x, y, cloud.weights), marked_image(x, y, cloud.groups == 1, EXCLUDED)


def gating_paths(cloud: Cloud, groups: Iterable[int]) -> dict[int, GatingPath]:
    few = cloud.thinned(_GATED_EVENTS)
    gates = {group: find_gates(few, group) for group in groups}
    return {group: _follow(cloud, group, path) for group, path in gates.items() if path}


def uncrowded(tags: Iterable[Tag]) -> list[Tag]:
    """Keep the tags inside the frame, and drop any that would cover an earlier one."""
    kept: list[Tag] = []
    edge = _TAG_WIDTH // 2
    for tag in tags:
        x, y = (min(max(round(at), edge), PIXELS - edge) for at in (tag.x, tag.y))
        if all((x - other.x) ** 2 + (y - other.y) ** 2 >= _TAG_WIDTH**2 for other in kept):
            kept.append(tag._replace(x=x, y=y))
    return kept


def _medians(pixels: np.ndarray) -> np.ndarray:
    ordered, events = np.sort(pixels, kind="stable"), pixels.shape[1]  # Of bytes, by counting.
    return ordered[:, [(events - 1) // 2, events // 2]].mean(axis=1)


def _prevails(cloud: Cloud, x: int, y: int, tag: Tag) -> bool:
    """Tell whether most events under a tag are its group's. If not, it would mislabel them."""
    across, up = cloud.pixels[x] - np.float32(tag.x), cloud.pixels[y] - np.float32(tag.y)
    under = np.flatnonzero(across**2 + up**2 <= (_TAG_WIDTH / 2) ** 2)
    weights = cloud.weights[under]
    return weights[cloud.groups[under] == tag.group].sum() > weights.sum() / 2


def _follow(cloud: Cloud, group: int, gates: list[Box]) -> GatingPath:
    inside, left = cloud.groups == group, np.ones(len(cloud.groups), bool)
    steps = []
    for gate in gates:
        x, y = cloud.pixels[gate.x, left], cloud.pixels[gate.y, left]
        steps.append((gate, marked_image(x, y, inside[left], colour_of(group))))
        left &= gate.holds(cloud.pixels)
    caught = 100 * cloud.weights[left & inside].sum()
    purity = caught / cloud.weights[left].sum() if caught else 0
    return GatingPath(steps, purity, caught / cloud.weights[inside].sum())
