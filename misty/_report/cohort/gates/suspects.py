"""Find the samples in which a gate looks unlike it does in the others."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from misty._report.cohort.draws import Draws
from misty._report.cohort.gates.views import CutView, GateView
from misty._report.cohort.outliers import USUAL, peer_groups
from misty._report.page import percent

# A sample stands out if it is this many times farther from its peers than is usual there, and
# than counting explains. Of normal values, that is under 1 in 10,000.
_TIMES_USUAL = 4
# Among peers that agree closely, the odds of being in the gate must still differ threefold.
_LEAST_ODDS = 3
# Events within so many pixels, 2% of an axis, lie on a cut.
_NEAR = 4
# A cut runs through a crowd only if this much more of the parent lies on it than is usual.
_LEAST_CROWD = 0.1
_FEWEST_DRAWN = 100


def find_suspects(gate: GateView, draws: Draws, blocks: dict[str, list[str]]) -> dict[str, str]:
    """Return why each suspect sample is so, the most unusual percentages first."""
    crowds = {cut.marker: _on_the_cut(cut, gate.among, draws) for cut in gate.cuts}
    found: list[tuple[float, str, str]] = []
    for group, samples in peer_groups(blocks).items():
        peers = f"in {group}" if group else "in the study"
        for distance, sample, typical in _unusual_shares(gate, samples):
            why = f"{percent(gate.percent[sample])}, against a median of {percent(typical)} {peers}"
            found.append((distance, sample, why))
        for marker, crowd in crowds.items():
            why = f"the {marker} cut runs through far more events than is usual {peers}"
            found += [(0, sample, why) for sample in _crowded(crowd.reindex(samples).dropna())]
    suspects: dict[str, str] = {}
    for _, sample, why in sorted(found, key=lambda item: -item[0]):
        suspects.setdefault(sample, why)
    return suspects


def _unusual_shares(gate: GateView, samples: list[str]) -> Iterator[tuple[float, str, float]]:
    """Yield the distance in log odds, the sample, and the median percent of its peers."""
    if gate.counts is None:
        return
    counts = gate.counts.reindex(samples)
    counts = counts[counts["parent_count"] > 0]
    if counts.empty:
        return
    inside, total = counts["count"].to_numpy(float), counts["parent_count"].to_numpy(float)
    typical = np.median(inside / total)
    # Half an event on each side keeps an empty or a full gate finite.
    sides = np.array([inside, total - inside]) + 0.5
    expected = np.array([typical * total, (1 - typical) * total]) + 0.5
    distance = np.abs(np.subtract(*np.log(sides / expected)))
    noise = np.sqrt((2 / (sides + expected)).sum(axis=0))
    usual = np.maximum(noise, np.quantile(distance, USUAL, method="lower"))
    for row in np.flatnonzero(distance > np.maximum(np.log(_LEAST_ODDS), _TIMES_USUAL * usual)):
        yield distance[row], counts.index[row], 100 * typical


def _on_the_cut(cut: CutView, parent: str, draws: Draws) -> pd.Series:
    """Return the share of the parent that lies on a cut, in samples with enough events drawn."""
    at = draws.axes[cut.axis].place(cut.by_sample.reindex(draws.samples).to_numpy(float))
    within = draws.within(parent)
    near = np.abs(draws.unaligned[cut.axis] + 0.5 - at[draws.sample]) < _NEAR
    share = pd.Series(draws.totals(within & near), draws.samples) / draws.totals(within)
    return share[np.bincount(draws.sample[within], minlength=len(share)) >= _FEWEST_DRAWN]


def _crowded(shares: pd.Series) -> list[str]:
    if shares.empty:
        return []
    excess = shares - shares.median()
    usual = np.quantile(excess.abs(), USUAL, method="lower")
    return list(shares.index[excess > max(_LEAST_CROWD, _TIMES_USUAL * usual)])
