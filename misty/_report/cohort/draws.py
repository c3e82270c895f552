"""Events drawn from every sample, reduced to the pixels of their plots."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from misty._records.counts import ROOT, CountedDraw
from misty._report.plots.axes import Axis
from misty._report.plots.cloud import draw

# The page holds so many events at most while it is drawn, however many the samples.
_MOST_EVENTS = 500_000


@dataclass(frozen=True)
class Draws:
    """Events, in the order of their samples.

    `sample` indexes `samples`, and `weight` is the number of events that each stands for.
    `aligned` and `unaligned` are (axes, events) pixels, after and before batches were aligned.
    `inside` is (paths, events), where the first path stands for the kept events.
    `measured` is (axes, samples): false where a sample lacks a channel.
    """

    samples: list[str]
    paths: list[str]
    axes: list[Axis]
    sample: np.ndarray
    weight: np.ndarray
    population: np.ndarray
    aligned: np.ndarray
    unaligned: np.ndarray
    inside: np.ndarray
    measured: np.ndarray

    @cached_property
    def spans(self) -> list[slice]:
        """The events of each sample."""
        edges = np.searchsorted(self.sample, np.arange(len(self.samples) + 1)).tolist()
        return [slice(*ends) for ends in pairwise(edges)]

    def axis_of(self, marker: str) -> int:
        return [axis.label for axis in self.axes].index(marker)

    def within(self, path: str) -> np.ndarray:
        """Return a mask of the events in a gate, where "" is every event, kept or not."""
        return self.inside[self.paths.index(path)] if path else np.ones(len(self.sample), bool)

    def totals(self, rows: np.ndarray) -> np.ndarray:
        """Return how many events of each sample a mask stands for."""
        return np.bincount(self.sample[rows], self.weight[rows], len(self.samples))

    def thinned(self, events: int) -> Self:
        """Return about so many events of each sample, with more than their share of rare gates."""
        rows, weights = [], []
        for span in self.spans:
            kept, weight = draw(_rarest_gate(self.inside[:, span]), self.weight[span], events)
            rows.append(kept)
            weights.append(weight)
        kept = np.concatenate(rows)
        return replace(
            self,
            sample=self.sample[kept],
            weight=np.concatenate(weights),
            population=self.population[kept],
            aligned=self.aligned[:, kept],
            unaligned=self.unaligned[:, kept],
            inside=self.inside[:, kept],
        )


def gather_draws(
    samples: list[str],
    draw_of: Callable[[str], CountedDraw | None],
    paths: list[str],
    axes: list[Axis],
) -> Draws:
    """Reduce each sample's draw in turn, so that only one is ever held in full."""
    most = _MOST_EVENTS // len(samples)
    parts = [
        _reduced(sample, drawn, paths, axes).thinned(most)
        for sample in samples
        if (drawn := draw_of(sample)) is not None
    ]
    return replace(
        parts[0],
        samples=[part.samples[0] for part in parts],
        sample=np.repeat(np.arange(len(parts)), [len(part.sample) for part in parts]),
        weight=np.concatenate([part.weight for part in parts]),
        population=np.concatenate([part.population for part in parts]),
        aligned=np.hstack([part.aligned for part in parts]),
        unaligned=np.hstack([part.unaligned for part in parts]),
        inside=np.hstack([part.inside for part in parts]),
        measured=np.hstack([part.measured for part in parts]),
    )


def _reduced(sample: str, drawn: CountedDraw, paths: list[str], axes: list[Axis]) -> Draws:
    def pixels(X: np.ndarray) -> np.ndarray:
        return np.array([axis.pixels(column) for axis, column in zip(axes, X.T, strict=True)])

    aligned, nowhere = pixels(drawn.X), np.zeros(len(drawn.X), bool)
    return Draws(
        samples=[sample],
        paths=[ROOT, *paths],
        axes=axes,
        sample=np.zeros(len(drawn.X), np.intp),
        weight=drawn.weight,
        population=drawn.population,
        aligned=aligned,
        unaligned=aligned if drawn.unaligned is drawn.X else pixels(drawn.unaligned),
        inside=np.array([drawn.kept, *(drawn.inside.get(path, nowhere) for path in paths)]),
        measured=np.isfinite(drawn.X).any(axis=0)[:, None],
    )


def _rarest_gate(inside: np.ndarray) -> np.ndarray:
    """Number each event by the gate with the fewest events that holds it, or 0."""
    strata = np.zeros(inside.shape[1], np.intp)
    for gate in np.argsort(-inside.sum(axis=1), kind="stable"):
        strata[inside[gate]] = gate + 1
    return strata
