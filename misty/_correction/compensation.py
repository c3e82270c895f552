"""Decide whether to compensate, and never do it twice."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from misty._base.errors import InputError
from misty._base.notes import Notes
from misty._base.spelling import truth, unmarked
from misty._channels.kinds import Channel
from misty._correction.kernels import mix_rows, mix_rows_non_negative
from misty._correction.spillover import (
    Spillover,
    is_identity,
    keyword_of,
    match_matrix,
)
from misty._io.fcs.spillover import CENTRES, UnusableMatrixError, parse_spillover, unstained_centres
from misty._numerics.threads import map_blocks
from misty._records.corrections import CONTROLS, Mixing
from misty._records.preparation import CompensationOutcome, SpilloverTable

# Diva's APPLY COMPENSATION is not among these: it is about the display, and set on raw data.
_SAYS_COMPENSATED = re.compile(r"[$#@]?(?:IS|DATA)?[_ ]?COMPENSATED")
_BRIGHT_SHARE = 0.02
_FEWEST_BRIGHT = 20
# A pair of channels is evidence if the spill that it predicts is this many times the noise.
_CLEAR = 3.0


class Compensation(NamedTuple):
    matrix: Spillover | None
    source: str | None
    note: str
    counts: bool = False  # Whether the result must not be negative.
    centres: Sequence[float] = ()  # By the matrix's channels: unstained light, which stays.

    def record(self) -> CompensationOutcome:
        if self.matrix is None or self.counts:
            return CompensationOutcome(self.matrix is not None, self.source, self.note)
        names = [channel.name for channel in self.matrix.channels]
        return CompensationOutcome(True, self.source, self.note, names, self.matrix.values.tolist())

    def apply(self, values: np.ndarray, rows: Sequence[int], *, roughly: bool = False) -> None:
        """Compensate the rows of (channels, events) that are the matrix's channels, in place.

        Done `roughly`, it needs no kernel compiled, and counts below zero are merely cut off.
        """
        assert self.matrix is not None
        if roughly:
            mixed = _roughly_compensated(values[list(rows)], self.matrix.values)
            values[list(rows)] = np.maximum(mixed, 0) if self.counts else mixed
        else:
            (compensate_counts if self.counts else compensate)(values, rows, self.matrix.values)
        if any(self.centres):
            stays = self.centres - np.linalg.solve(self.matrix.values.T, self.centres)
            for row, light in zip(rows, stays, strict=True):
                values[row] += light


def propose(
    setting: str | SpilloverTable | Mixing,
    channels: Sequence[Channel],
    keywords: Mapping[str, str],
    notes: Notes,
) -> Compensation:
    """Return the compensation that the setting, the names and the keywords call for."""
    if setting == "none":
        return _skipped("`compensation` is none")
    if isinstance(setting, Mixing):
        return _from_controls(setting, channels)
    if isinstance(setting, SpilloverTable):
        return _from_user(setting, channels, notes)
    forced = setting == "file"
    if not (keyword := keyword_of(keywords)):
        if forced:
            raise InputError("it has no spillover matrix. Set `compensation` to auto or to a file.")
        return _skipped("the file has no spillover matrix")
    try:
        names, values = parse_spillover(keywords[keyword])
        if keyword == "$COMP" and not names and not forced:
            return _skipped("the file's $COMP says what the instrument has subtracted already")
        if is_identity(values):
            return _skipped(f"the file's matrix ({keyword}) has no spillover")
        matrix = match_matrix(names, values, channels)
    except UnusableMatrixError as fault:
        reason = f"the file's spillover matrix ({keyword}) {fault}"
        if forced:
            raise InputError(f"{reason}. Set `compensation` to a matrix file, or none.") from None
        notes.warn(f"Not compensated: {reason}. Set `compensation` to a matrix file, or to none.")
        return _skipped(reason)
    if not forced and (declared := _declared(matrix, keywords)):
        return _skipped(declared)
    note = f"Compensated {len(matrix.channels)} channels with the file's matrix ({keyword})."
    if any(centres := _centres(matrix, channels, keywords, notes)):
        note += f" The light of unstained cells ({CENTRES}) stays as it was."
    return Compensation(matrix, "file", note, centres=centres)


def confirm(
    proposal: Compensation,
    setting: str | SpilloverTable,
    draws: Mapping[Channel, np.ndarray],
    transformed: Sequence[Channel],
    notes: Notes,
) -> Compensation:
    """Check a proposal against a draw of the events."""
    matrix = proposal.matrix
    if matrix is None or setting == "file":
        return proposal
    if set(matrix.channels) & set(transformed):
        reason = "the data look already transformed, and a matrix fits only linear values"
        if setting != "auto":
            raise InputError(f"{reason}. Set `compensation` to none, or give the original file.")
        return _skipped(reason)
    if proposal.counts or not lacks_spillover(
        np.stack([draws[c] for c in matrix.channels]), matrix.values
    ):
        return proposal
    if setting != "auto":
        notes.warn(
            f"The data look already compensated: they lack the spillover in {proposal.source}. "
            "It was applied as asked; set `compensation` to none if that is wrong."
        )
        return proposal
    reason = "the data look already compensated, since they lack the spillover in the file's matrix"
    notes.warn(
        f"Not compensated: {reason}. Set `compensation` to none to agree, or to file if not."
    )
    return _skipped(reason)


def compensate(values: np.ndarray, rows: Sequence[int], spillover: np.ndarray) -> None:
    """Undo the spillover among some rows of a float32 (channels, events) array, in place."""
    weights = np.ascontiguousarray(np.linalg.inv(spillover), np.float32)
    index = np.array(rows, np.int64)
    map_blocks(lambda start, stop: mix_rows(values, index, weights, start, stop), values.shape[1])


def compensate_counts(values: np.ndarray, rows: Sequence[int], spillover: np.ndarray) -> None:
    """Do as `compensate`, but by non-negative least squares: no count of ions is negative."""
    matrix, index = np.ascontiguousarray(spillover, np.float32), np.array(rows, np.int64)
    map_blocks(partial(mix_rows_non_negative, values, index, matrix), values.shape[1])


def _roughly_compensated(values: np.ndarray, spillover: np.ndarray) -> np.ndarray:
    """Return (channels, events) compensated by NumPy, whose last digits may depend on the cores."""
    with np.errstate(all="ignore"):
        return np.linalg.inv(spillover).T.astype(np.float32) @ values


def lacks_spillover(draw: np.ndarray, spillover: np.ndarray) -> bool:
    """Tell whether events (channels, n) fall short of the spill that a matrix predicts.

    Dyes only add light. So in raw data an event with much of dye i shows at least its spill in
    channel j, and after compensation most such events show none, unless they carry dye j too.
    """
    seen = np.ascontiguousarray(draw[:, np.isfinite(draw).all(axis=0)], np.float32)
    count = max(int(_BRIGHT_SHARE * seen.shape[1]), _FEWEST_BRIGHT)
    if seen.shape[1] < 2 * count:
        return False
    dyes = _roughly_compensated(seen, spillover)
    low, middle = np.sort(seen)[:, [seen.shape[1] // 50, seen.shape[1] // 4]].T
    noise = middle - low + np.maximum(middle, 0)
    brightest = np.argpartition(dyes, -count)[:, -count:]
    dye = np.sort(np.take_along_axis(dyes, brightest, axis=1))[:, count // 2]
    predicted = dye[:, None] * spillover
    observed = np.sort(seen[:, brightest])[:, :, count // 2].T
    clear = (predicted > _CLEAR * noise) & (spillover > 0) & ~np.eye(len(seen), dtype=bool)
    short = observed < predicted / 2
    return bool(clear.any() and short[clear].mean() >= 0.5)


def _centres(
    matrix: Spillover, channels: Sequence[Channel], keywords: Mapping[str, str], notes: Notes
) -> list[float]:
    """Return the unstained light by the matrix's channels. Without it, the matrix still serves."""
    try:
        centres = unstained_centres(keywords)
        if absent := centres.keys() - {channel.name for channel in channels}:
            raise UnusableMatrixError(f"comes with {CENTRES} for {min(absent)}, an absent channel")
    except UnusableMatrixError as fault:
        notes.warn(f"The file's matrix {fault}, so it was applied without them.")
        return []
    return [centres.get(channel.name, 0) for channel in matrix.channels]


def _from_user(table: SpilloverTable, channels: Sequence[Channel], notes: Notes) -> Compensation:
    source = table.file
    try:
        matrix = match_matrix(table.channels, np.array(table.values, float), channels)
    except UnusableMatrixError as fault:
        raise InputError(
            f"the matrix in {source} {fault}. Correct it, or give this sample its own in the "
            "sheet's `matrix` column."
        ) from None
    if marked := _marked(matrix):
        reason = f"names such as {marked} show that the data are compensated already"
        notes.warn(f"{source} was not applied: {reason}.")
        return _skipped(reason)
    return Compensation(
        matrix, source, f"Compensated {len(matrix.channels)} channels with {source}."
    )


def _from_controls(mixing: Mixing, channels: Sequence[Channel]) -> Compensation:
    try:
        matrix = match_matrix(mixing.detectors, np.array(mixing.values), channels)
    except UnusableMatrixError as fault:
        raise InputError(
            f"the matrix from {mixing.source} {fault}. Give it controls that were recorded with "
            "its own detectors; `controls_by` lets a study have several sets."
        ) from None
    if marked := _marked(matrix):
        return _skipped(f"names such as {marked} show that the data are compensated already")
    counts = mixing.method == "metals"
    how = ", by non-negative least squares" if counts else ""
    note = f"Compensated {len(matrix.channels)} channels with the matrix from {mixing.source}{how}."
    return Compensation(matrix, CONTROLS, note, counts)


def _declared(matrix: Spillover, keywords: Mapping[str, str]) -> str | None:
    """Return how the file itself says that it is compensated, if it does."""
    if marked := _marked(matrix):
        return f"names such as {marked} show that the data are compensated already"
    for key, value in keywords.items():
        if _SAYS_COMPENSATED.fullmatch(key) and truth(value):
            return f"the keyword {key} says that the data are compensated already"
    return None


def _marked(matrix: Spillover) -> str | None:
    return next((c.name for c in matrix.channels if unmarked(c.name) != c.name), None)


def _skipped(reason: str) -> Compensation:
    return Compensation(None, None, f"Not compensated: {reason}.")
