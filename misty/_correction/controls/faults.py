"""What is wrong with a set of controls, in words that name the tube and the remedy."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._correction.controls.dyes import find_dye, laser_of
from misty._correction.controls.matrix import cosines
from misty._records.corrections import Control, JudgedStain, Mixing

Doubt = tuple[list[str], str]  # The stains that may be mislabelled, and the warning.

SIMILAR = 0.98  # Dyes whose spectra have a higher cosine can hardly be told apart.
MUCH_LEFT = 2.0  # In robust SD: this much shows as a population that leans.

# Below this separation, a shift of one SD in the negatives is an error of 7% of the dye.
_DIM = 15
_FEW_POSITIVES = 50
_SATURATED = 0.1
_UNEVEN = 3.0  # In robust SD. The brightest events of good beads lie up to 2 off.
# Tubes are swapped if they would give their detectors this many times more light the other way.
_SWAPPED = 4.0
_ELSEWHERE = 4.0  # Real spills reach two or three times a dye's own signal, but not this.
_OTHER_COLOUR = 40  # In nm. Dyes that differ by less may peak in either order.
_FAINTEST = 1e-3  # Less than this share of a tube's light is noise.

_FAULTS = {
    "dim": "is dim: its positives lie only {separation:.0f} SD above its negatives, so its row is "
    "uncertain. Stain it brighter or on beads, or add an unstained tube of the same `material`.",
    "few positives": "has only {positives} positive events, so its row is uncertain. Record more "
    "events, or stain beads.",
    "saturated": "is saturated: {saturated:.0%} of its bright events are off the scale, and were "
    "left out. Use less antibody, or lower the gain for controls and samples alike.",
    "uneven": "is uneven: its brightest events lie {left:.1f} SD off in another channel. It may "
    "hold a second dye or a decayed tandem, or pass a detector's linear range: stain it again.",
}


def faults_of(separation: float, positives: int, saturated: float, left: float) -> list[str]:
    """Return a word for each fault of one control."""
    found = {
        "dim": separation < _DIM,
        "few positives": positives < _FEW_POSITIVES,
        "saturated": saturated > _SATURATED,
        "uneven": left > _UNEVEN,
    }
    return [word for word, is_so in found.items() if is_so]


def fault_warnings(judged: Sequence[JudgedStain]) -> Iterator[str]:
    for one in judged:
        for fault in one.faults:
            said = _FAULTS[fault].format(
                separation=one.separation,
                positives=one.positives,
                saturated=one.saturated,
                left=max(map(abs, one.leftover)),
            )
            yield f"The control {one.sample} ({one.stain}) {said}"


def best_detectors(colours: np.ndarray) -> np.ndarray:
    """Return a different detector for each row of (tubes, detectors) light.

    The choice makes the product of the tubes' own signals greatest, which no gain changes.
    """
    return np.asarray(linear_sum_assignment(_log_shares(colours), maximize=True)[1])


def misplaced_stains(
    samples: Sequence[str], colours: np.ndarray, own: Sequence[int], detectors: Sequence[str]
) -> Iterator[Doubt]:
    """Yield stains whose tubes are bright elsewhere, with a warning. Refuse a sure swap.

    `colours` has several views of each tube, (tubes, views, detectors), and all must agree.
    """
    shares, tubes = _log_shares(colours), np.arange(len(own))
    brighter = (shares - shares[tubes, :, own][:, :, None]).min(axis=1)
    best = np.array(own)[linear_sum_assignment(brighter[:, own], maximize=True)[1]]
    gain = brighter[tubes, best]
    _, cycle = connected_components(np.equal.outer(best, own), directed=False)
    sure = np.bincount(cycle, gain) > np.log(_SWAPPED)
    sure &= np.bincount(cycle, gain < -np.log(_ELSEWHERE)) == 0
    if wrong := [
        f"{samples[tube]} stains {detectors[best[tube]]}, not {detectors[own[tube]]}"
        for tube in np.flatnonzero(sure[cycle]).tolist()
    ]:
        raise InputError(
            f"controls look swapped: {'; '.join(wrong)}. Correct their `stain` in the sheet."
        )
    for tube in np.flatnonzero(brighter.max(axis=1) > np.log(_ELSEWHERE)).tolist():
        stain, other = detectors[own[tube]], detectors[brighter[tube].argmax()]
        warning = (
            f"The control {samples[tube]} is far brighter in {other} than in {stain}. Check its "
            "`stain` in the sheet; if that is right, the two detectors' gains are out of balance."
        )
        yield [stain], warning


def misplaced_peaks(peaks: Sequence[tuple[Control, str]]) -> Iterator[Doubt]:
    """Yield dyes whose spectra do not peak where their names say, with a warning."""
    placed = []
    for one, detector in peaks:
        dye, peak = find_dye(one.stain), laser_of(detector)
        if dye and peak and dye.lasers and peak[0] not in dye.lasers:
            warning = (
                f"The control {one.sample} peaks in {detector}, where {one.stain} does not. It may "
                "be swapped with another, or hold only autofluorescence: check its `stain`."
            )
            yield [one.stain], warning
        elif dye and peak and dye.emission:
            placed.append((dye.emission, peak, one, detector))
    placed.sort(key=lambda each: each[0])
    for (short, first, bluer, at), (long, second, redder, other) in combinations(placed, 2):
        if first[0] == second[0] and first[1] > second[1] and long - short >= _OTHER_COLOUR:
            warning = (
                f"The controls {bluer.sample} and {redder.sample} may be swapped: {bluer.stain} "
                f"peaks in {at}, past {redder.stain} in {other}. Check their `stain` in the sheet."
            )
            yield [bluer.stain, redder.stain], warning


def similar_pairs(mixing: Mixing, above: float) -> list[tuple[str, str, float]]:
    """Return the pairs of rows whose cosine is above a limit, the most alike first."""
    alike = cosines(np.array(mixing.values))
    pairs = [
        (mixing.stains[i], mixing.stains[j], float(alike[i, j]))
        for i, j in np.argwhere(np.triu(alike > above, 1))
    ]
    return sorted(pairs, key=lambda pair: -pair[2])


def similarity_warnings(mixing: Mixing) -> Iterator[str]:
    if pairs := similar_pairs(mixing, SIMILAR):
        named = listed(f"{a} and {b} ({cosine:.3f})" for a, b, cosine in pairs)
        yield (
            f"These have nearly the same spectrum, so both will be noisy: {named}. Check that each "
            "tube holds its own dye; if so, do not use both on one kind of cell."
        )


def _log_shares(light: np.ndarray) -> np.ndarray:
    top = light.max(axis=-1, keepdims=True).clip(np.finfo(np.float32).tiny)
    return np.log((light / top).clip(_FAINTEST))
