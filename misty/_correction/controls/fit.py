"""Fit a spillover matrix or spectra to one set of controls, and judge each control."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from misty._base.errors import InputError
from misty._base.spelling import name_key
from misty._channels.kinds import Channel
from misty._correction.compensation import compensate_counts
from misty._correction.controls import faults, matrix
from misty._correction.controls.matrix import Stained
from misty._correction.controls.stains import (
    Measured,
    find_detector,
    measure_dye,
    measure_metals,
    same_material,
    stains_of,
)
from misty._correction.controls.tubes import Tube, ordinary_rows, read_tube
from misty._correction.mass import metals
from misty._correction.recording import Recording
from misty._numerics.draws import even_draw
from misty._numerics.robust import robust_sd
from misty._records.corrections import (
    AUTOFLUORESCENCE,
    Control,
    ControlsFit,
    GatePicture,
    JudgedStain,
    Method,
    Mixing,
)

Recorded = Sequence[tuple[Control, Recording]]
Blanks = Sequence[tuple[Control, Tube]]

_WORST_CONDITION = 1e4  # Real panels stay below a thousand; two tubes of one dye pass this.
_SAME_DYE = 0.9999
_NOT_THE_SAMPLES = re.compile(r"(?i)bead|dead|comp")
_PICTURED = 200
_IMPOSSIBLE_SPILL = 0.005
_DIGITS = 6
_NO_AUTOFLUORESCENCE = (
    "Autofluorescence is not unmixed, and will pass for dim staining. Add unstained cells with "
    "the role `unstained`, or set `autofluorescence: false`."
)


def fit_spillover(name: str, controls: Recorded) -> ControlsFit:
    """Return the square matrix over all detectors. One without a stain spills nowhere."""
    stained = [(control, recording) for control, recording in controls if control.stain]
    first = stained[0][1]
    named = [
        [find_detector(stain, control.sample, recording.channels) for stain in stains_of(control)]
        for control, recording in stained
    ]
    channels = _with_stained(first, [channel for group in named for channel in group])
    detectors = [channel.name for channel in channels]
    blanks = _read_blanks(controls, detectors)
    measured: list[Measured] = []
    for (control, recording), group in zip(stained, named, strict=True):
        tube = read_tube(control.sample, recording, detectors)
        places = recording.named(detectors, "the other controls")
        own = [places.index(channel) for channel in group]
        if first.instrument == "mass":
            measured += measure_metals(control, tube, own, detectors)
        elif len(own) > 1:
            raise InputError(
                f"the control {control.sample} has several stains, but only metal beads can be "
                "pooled. Give each dye a tube of its own."
            )
        else:
            single = replace(control, stain=detectors[own[0]])
            measured.append(measure_dye(single, tube, own[0], same_material(control, blanks)))
    _refuse_repeats(measured)
    measured.sort(key=lambda one: one.detector)
    rows = [one.detector for one in measured]
    values = np.eye(len(detectors))
    if first.instrument == "mass":
        values[rows], doubts = _metal_rows(measured, detectors)
    else:
        samples = [one.control.sample for one in measured]
        colours = np.array([one.colours for one in measured])
        doubts = list(faults.misplaced_stains(samples, colours, rows, detectors))
        values[rows] = _signatures(measured)
    method: Method = "metals" if first.instrument == "mass" else "spillover"
    markers = [""] * len(detectors)
    mixing = _mixing(name, method, detectors, markers, detectors, values)
    return _finished(name, mixing, measured, first.gains(channels), doubts)


def fit_spectra(
    name: str, controls: Recorded, autofluorescence: bool | Sequence[str]
) -> ControlsFit:
    """Return a spectrum for each dye, and one for each unstained tube that is asked for."""
    stained = [(control, recording) for control, recording in controls if control.stain]
    first = stained[0][1]
    channels = first.detectors()
    detectors = [channel.name for channel in channels]
    blanks = _read_blanks(controls, detectors)
    measured = [
        measure_dye(
            control,
            read_tube(control.sample, recording, detectors),
            None,
            same_material(control, blanks),
        )
        for control, recording in stained
    ]
    _refuse_repeats(measured)
    measured.sort(key=lambda one: (one.detector, one.control.stain))
    own_light = _autofluorescence(blanks, [one.control for one in measured], autofluorescence)
    stains = [one.control.stain for one in measured] + list(own_light)
    if len(stains) > len(detectors):
        raise InputError(
            f"{len(stains)} spectra cannot be unmixed from {len(detectors)} detectors. Give the "
            "raw files, not unmixed ones, or use `compensation: controls`."
        )
    markers = [one.control.marker for one in measured] + [""] * len(own_light)
    values = np.vstack([_signatures(measured), *own_light.values()])
    peaks = [(one.control, detectors[one.detector]) for one in measured]
    doubts = list(faults.misplaced_peaks(peaks))
    if autofluorescence is True and not own_light:
        doubts.append(([], _NO_AUTOFLUORESCENCE))
    mixing = _mixing(name, "spectra", stains, markers, detectors, values)
    return _finished(name, mixing, measured, first.gains(channels), doubts)


def _with_stained(recording: Recording, stained: Sequence[Channel]) -> list[Channel]:
    """Return the detectors, by their height instead of their area where the sheet says so."""
    named = {channel.name for channel in stained}
    chosen = {c.detector: c for c in recording.channels if c.name in named}
    channels = [chosen.get(channel.detector, channel) for channel in recording.detectors()]
    return list(dict.fromkeys([*channels, *(c for c in recording.channels if c.name in named)]))


def _read_blanks(controls: Recorded, detectors: Sequence[str]) -> Blanks:
    return [(c, read_tube(c.sample, each, detectors)) for c, each in controls if not c.stain]


def _refuse_repeats(measured: Sequence[Measured]) -> None:
    stain, count = Counter(one.control.stain for one in measured).most_common(1)[0]
    if count > 1:
        tubes = " and ".join(one.control.sample for one in measured if one.control.stain == stain)
        raise InputError(
            f"the controls {tubes} both stain {stain}. Keep one, or name the column that tells "
            "their days or plates apart in `controls_by`."
        )


def _signatures(measured: Sequence[Measured]) -> np.ndarray:
    gaps = [one.sides.gap() for one in measured]
    for one, gap in zip(measured, gaps, strict=True):
        if not gap[one.detector] > 0:
            raise InputError(
                f"the control {one.control.sample} has no positive events for "
                f"{one.control.stain}. Check its file and its `stain`, or stain it again."
            )
    return np.array([gap / gap[one.detector] for one, gap in zip(measured, gaps, strict=True)])


def _metal_rows(
    measured: Sequence[Measured], detectors: Sequence[str]
) -> tuple[np.ndarray, list[faults.Doubt]]:
    """Return each metal's spills, and a warning for each that physics does not allow."""
    reach = metals.reach(detectors)
    rows, doubts = [], []
    for one in measured:
        background = np.median(one.sides.negatives, axis=0)
        ratios = metals.spill_ratios(one.sides.positives, background, one.detector)
        possible = reach[one.detector]
        rows.append(np.where(possible, ratios, 0))
        for other in np.flatnonzero(~possible & (ratios > _IMPOSSIBLE_SPILL)).tolist():
            warning = (
                f"The beads of {one.control.stain} in {one.control.sample} have "
                f"{ratios[other]:.1%} of their signal in {detectors[other]}, where that metal "
                "cannot spill. It was not compensated. Check the antibody for a second metal."
            )
            doubts.append(([one.control.stain], warning))
    return np.array(rows), doubts


def _autofluorescence(
    blanks: Blanks, stains: Sequence[Control], wanted: bool | Sequence[str]
) -> dict[str, np.ndarray]:
    """Return the spectra of unstained tubes: by default of those most like the samples."""
    if wanted is True:
        cells = [(c, t) for c, t in blanks if not _NOT_THE_SAMPLES.search(c.material or c.sample)]
        of_stains = {name_key(control.material) for control in stains}
        chosen = [(c, t) for c, t in cells if name_key(c.material) not in of_stains] or cells
    else:
        chosen = [(control, tube) for control, tube in blanks if control.sample in (wanted or ())]
    spectra: dict[str, np.ndarray] = {}
    for control, tube in chosen:
        light = np.median(tube.light[ordinary_rows(tube)], axis=0).astype(float)
        if light.max() <= 0:
            continue
        alike = matrix.cosines(np.array([light, *spectra.values()]))[0, 1:]
        if wanted is not True or not (alike > faults.SIMILAR).any():
            spectra[AUTOFLUORESCENCE + control.sample] = light / light.max()
    return spectra


def _mixing(
    name: str,
    method: Method,
    stains: list[str],
    markers: list[str],
    detectors: list[str],
    values: np.ndarray,
) -> Mixing:
    mixing = Mixing(
        method=method,
        source=f"the controls of {name}" if name else "the controls",
        stains=stains,
        markers=markers,
        detectors=detectors,
        values=values.tolist(),
    )
    a, b, cosine = next(iter(faults.similar_pairs(mixing, -1)), ("", "", 0))
    if cosine > _SAME_DYE or not np.linalg.cond(values) < _WORST_CONDITION:
        raise InputError(
            f"the controls cannot be told apart: {a} and {b} look most alike ({cosine:.4f}). "
            "Check that each of their files holds its own dye."
        )
    return mixing


def _finished(
    name: str,
    mixing: Mixing,
    measured: Sequence[Measured],
    gains: dict[str, float],
    doubts: Sequence[faults.Doubt],
) -> ControlsFit:
    """Refine the matrix on the unmixed controls, and judge them by the result."""
    rows = [mixing.stains.index(one.control.stain) for one in measured]
    values = np.array(mixing.values)
    if mixing.method != "metals":
        values = matrix.refine(values, rows, [one.sides for one in measured])
    if mixing.method == "spectra":
        values /= values.max(axis=1, keepdims=True)
    mixing = replace(mixing, values=(values.round(_DIGITS) + 0.0).tolist())
    judged = [_judged(one, row, mixing) for one, row in zip(measured, rows, strict=True)]
    warnings = [*faults.fault_warnings(judged), *(warning for _, warning in doubts)]
    doubted = {stain for stains, _ in doubts for stain in stains}
    judged = [
        replace(one, faults=[*one.faults, "wrong colour"]) if one.stain in doubted else one
        for one in judged
    ]
    if mixing.method == "spectra":
        warnings += faults.similarity_warnings(mixing)
    return ControlsFit(name=name, mixing=mixing, judged=judged, gains=gains, warnings=warnings)


def _judged(one: Measured, row: int, mixing: Mixing) -> JudgedStain:
    values, gap = np.array(mixing.values), one.sides.gap()
    noise = float(robust_sd(one.sides.negatives[:, one.detector]))
    if mixing.method == "metals":
        unmixed = Stained(*(_compensated_counts(side, values) for side in one.sides))
        left = 100 * unmixed.gap() / gap[one.detector]
        left[row], noise = 0, max(noise, 1)  # Most negatives count no ion at all.
    else:
        unmixed = one.sides.unmixed(np.linalg.pinv(values))
        left = matrix.leftover(unmixed, row)
    separation = float(gap[one.detector] / (noise or 1))
    worst = 0.0 if mixing.method == "metals" else float(np.abs(left).max())
    return JudgedStain(
        stain=one.control.stain,
        sample=one.control.sample,
        detector=mixing.detectors[one.detector],
        positives=len(one.sides.positives),
        negatives_from=one.negatives_from,
        separation=separation,
        saturated=one.saturated,
        leftover=left.round(3).tolist(),
        spreading=matrix.spreading(unmixed, row).round(3).tolist(),
        faults=faults.faults_of(separation, len(one.sides.positives), one.saturated, worst),
        picture=_picture(one, mixing.detectors),
    )


def _compensated_counts(events: np.ndarray, spillover: np.ndarray) -> np.ndarray:
    values = np.array(events.T, np.float32, order="C")
    compensate_counts(values, range(len(values)), spillover)
    return values.T.astype(float)


def _picture(one: Measured, detectors: Sequence[str]) -> GatePicture:
    """Show the dye's detector against the one that it spills into most."""
    spill = one.sides.gap()
    spill[one.detector] = -np.inf
    pair = [one.detector, int(spill.argmax())]

    def points(events: np.ndarray, most: int) -> list[tuple[float, float]]:
        return [(x, y) for x, y in events[even_draw(len(events), most)][:, pair].round(1).tolist()]

    return GatePicture(
        detectors=(detectors[pair[0]], detectors[pair[1]]),
        others=points(one.others, len(one.others)),
        positives=points(one.sides.positives, _PICTURED),
        negatives=points(one.sides.negatives, _PICTURED),
    )
