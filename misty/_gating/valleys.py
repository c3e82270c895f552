"""Place the cut of a `keep: low` or `keep: high` gate in each sample, by what the study shows.

One sample cannot tell what its valley means. If all its cells are alive, the deepest valley of a
viability dye parts lymphocytes from monocytes; if its dead cells are dim, it has no valley at all.

Positions here are transformed values, negated for `keep: high`: what a gate removes lies above.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from misty._channels.kinds import Channel
from misty._channels.transforms.curves import apply, invert, knee
from misty._numerics.draws import thinned
from misty._numerics.valley import valleys_among
from misty._records.record import Frozen
from misty._records.transforms import Transform
from misty._records.valleys import ValleyCut

VALLEY_DRAW = 200_000
# Dead cells are at least so many times as bright as the upper edge of the live ones. Monocytes
# are twice as bright as that of lymphocytes, and lymphocytes three times that of debris.
_DEAD_RATIO = 3.0
_MOSTLY_DEAD_RATIO = 6.0
_UPPER_EDGE = 0.84
# Debris has less than this share of a cell's forward scatter. Lymphocytes have half or more of a
# granulocyte's.
_DEBRIS_RATIO = 0.45
# A valley that lies off the study's has only drifted if its peaks are this share as far apart.
_LIKE_GAP = 0.5
# Unless the channel tells what a valley means, this share of the samples it would cut must show it.
_LEAST_SUPPORT = 0.25
# Of the events past the study's cut, a mere tail has fewer than this share halfway on to the peak.
_PAST_A_TAIL = 0.15
_FEWEST_BEYOND = 3
# The study's cut is rounded to about this share of its gap, so that a new sample seldom moves it.
_ROUNDING = 1 / 8
_RANKS = 64


class GateValley(Frozen, frozen=True):
    cut: float
    kept_peak: float
    far_peak: float
    #: Whether it can be the edge of dead cells or debris. None on any other channel.
    plausible: bool | None

    @property
    def gap(self) -> float:
        return self.far_peak - self.kept_peak

    def spans(self, cut: float) -> bool:
        return self.kept_peak < cut < self.far_peak


class GateProfile(Frozen, frozen=True):
    """One sample's events on one gate's channel, in a few hundred bytes."""

    channel: str
    transform: Transform
    sign: int
    valleys: list[GateValley]  # The one that the sample alone would take comes first.
    values: list[float]  # Rising,
    beyond: list[int]  # with the number of events from each on.

    def events_beyond(self, position: float) -> float:
        return float(np.interp(position, self.values, self.beyond, right=0)) if self.values else 0

    def choice(self) -> GateValley | None:
        return next((valley for valley in self.valleys if valley.plausible is not False), None)

    def cut_at(self, position: float) -> float:
        return float(f"{invert(self.sign * position, self.transform):.6g}")


class _Usual(NamedTuple):
    """The study's valley."""

    cut: float
    far_peak: float
    gap: float


def profile_gate(
    values: np.ndarray, channel: Channel, transform: Transform, *, keeps_low: bool
) -> GateProfile:
    """Describe the finite, compensated scale values of the events that reach a gate."""
    sign = 1 if keeps_low else -1
    x = np.sort(sign * apply(thinned(values, VALLEY_DRAW), transform))
    found = [(valley.position, valley.errors) for valley in valleys_among(x)]
    parts = np.split(x, np.searchsorted(x, [position for position, _ in found]))
    valleys = []
    for (position, _), kept, far in zip(found, parts, parts[1:], strict=False):
        peaks = float(np.median(kept)), float(np.median(far))
        plausible = None
        if channel.is_viability and keeps_low and transform.name != "none":
            edge = max(float(invert(np.quantile(kept, _UPPER_EDGE), transform)), knee(transform))
            least = _MOSTLY_DEAD_RATIO if position < np.median(x) else _DEAD_RATIO
            plausible = bool(invert(peaks[1], transform) >= least * edge)
        elif channel.kind == "forward" and not keeps_low:
            cells, debris = (invert(-peak, transform) for peak in peaks)
            plausible = bool(debris < _DEBRIS_RATIO * cells)
        valleys.append(GateValley(position, *peaks, plausible))
    # Debris lies below every kind of cell, and clumps above. A marker's deepest valley is its own.
    merit = [position if channel.is_scatter else depth for position, depth in found]
    ranks = np.geomspace(1, len(x), _RANKS).tolist() if len(x) else []
    beyond = sorted(set(map(round, ranks)), reverse=True)
    return GateProfile(
        channel=channel.name,
        transform=transform,
        sign=sign,
        valleys=[valleys[place] for place in np.argsort(merit)[::-1]],
        values=[float(x[-count]) for count in beyond],
        beyond=beyond,
    )


def cut_alone(profile: GateProfile) -> ValleyCut:
    """Return the cut of a sample that no other can speak for."""
    valley = profile.choice()
    return ValleyCut("own", profile.cut_at(valley.cut)) if valley else ValleyCut("unclear")


def cut_together(profiles: Sequence[GateProfile], batches: Sequence[str]) -> list[ValleyCut]:
    """Return each sample's cut. A batch that shows the valley speaks for its own samples."""
    overall = _usual_valley(profiles)
    by_batch = {
        batch: _usual_valley([p for p, own in zip(profiles, batches, strict=True) if own == batch])
        for batch in set(batches)
    }
    return [
        _cut(profile, by_batch[batch] or overall) if overall else ValleyCut("unclear")
        for profile, batch in zip(profiles, batches, strict=True)
    ]


def _usual_valley(profiles: Sequence[GateProfile]) -> _Usual | None:
    """Return the valley that most samples would take, a wide one counting for more."""
    chosen = [valley for profile in profiles if (valley := profile.choice())]
    if not chosen:
        return None
    cut, kept, far = np.array(sorted((v.cut, v.kept_peak, v.far_peak) for v in chosen)).T
    votes = [np.sum((far - kept)[(kept < each) & (each < far)] ** 2) for each in cut]
    winner = cut[np.argmax(votes)]
    alike = (kept <= winner) & (winner <= far)
    gap = np.median((far - kept)[alike])
    step = 2 ** np.floor(np.log2(_ROUNDING * gap))
    usual = _Usual(step * np.round(np.median(cut[alike]) / step), np.median(far[alike]), gap)
    if chosen[0].plausible:
        return usual
    shown = sum(_own_valley(profile, usual) is not None for profile in profiles)
    concerned = sum(_has_far_side(profile, usual) for profile in profiles)
    return usual if shown >= _LEAST_SUPPORT * concerned else None


def _cut(profile: GateProfile, usual: _Usual) -> ValleyCut:
    if valley := _own_valley(profile, usual):
        return ValleyCut("own", profile.cut_at(valley.cut))
    if _has_far_side(profile, usual):
        return ValleyCut("study", profile.cut_at(usual.cut))
    return ValleyCut("absent")


def _own_valley(profile: GateProfile, usual: _Usual) -> GateValley | None:
    """Return the sample's valley that stands for the study's, if it has one."""
    for valley in profile.valleys:
        if valley.spans(usual.cut):
            return valley
    choice = profile.choice()
    return choice if choice and choice.gap >= _LIKE_GAP * usual.gap else None


def _has_far_side(profile: GateProfile, usual: _Usual) -> bool:
    halfway = profile.events_beyond((usual.cut + usual.far_peak) / 2)
    return halfway >= max(_FEWEST_BEYOND, _PAST_A_TAIL * profile.events_beyond(usual.cut))
