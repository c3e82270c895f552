"""Gates and cuts, as the page shows them."""

from typing import NamedTuple

import pandas as pd

from misty._records.counts import ROOT


class CutView(NamedTuple):
    """One side of a gate. `at` and `by_sample` are on the transformed scale, `value` is not.

    `axis` indexes the cohort's channels. `key` is the name that pins it under `cuts` in the
    config, or "" if nothing there does.
    """

    axis: int
    marker: str
    above: bool
    key: str
    at: float
    value: float
    by_sample: pd.Series
    source: str
    evidence: str
    weak: bool


class GateView(NamedTuple):
    """`parent` is a path, or "" at the top. `counts` has, by sample, `count` and `parent_count`.

    A gate that was imported has no `cuts`, but may have `axes` to be plotted on, and an `outline`
    of (x, y) corners on the transformed scale. It may count `all_events`, kept or not.
    A marker's own cut has no `path` and no `counts`.
    """

    path: str
    name: str
    parent: str
    rule: str
    cuts: list[CutView]
    counts: pd.DataFrame | None = None
    artefact: str = ""
    all_events: bool = False
    is_subcluster: bool = False
    axes: tuple[int, ...] = ()
    outline: tuple[tuple[float, float], ...] = ()

    @property
    def among(self) -> str:
        """The path, in a draw, of the events that the gate divides."""
        return self.parent or ("" if self.all_events else ROOT)

    @property
    def weak(self) -> bool:
        return any(cut.weak for cut in self.cuts)

    @property
    def percent(self) -> pd.Series:
        """Percent of the parent, by sample."""
        if self.counts is None:
            return pd.Series(dtype=float)
        return 100 * self.counts["count"] / self.counts["parent_count"]


class PinnedCut(NamedTuple):
    """An entry of the config's `cuts`. `path` is "" where it holds for the marker everywhere."""

    path: str
    key: str
    value: float
