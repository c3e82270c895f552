"""`misty.genotype`: calls and scores for one plate, from an array."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from misty._base.errors import InputError
from misty._genotyping.calls import NAMES
from misty._genotyping.plate import call_plate


@dataclass(frozen=True, eq=False)
class Genotypes:
    """The calls of one plate, in the order of its points.

    Attributes:
        calls: "XX", "XY", "YY", "none" (background) or "uncalled".
        scores: p1 / (p1 + p2) of the two likeliest clusters, from 0.5 to 1; 0 for a point that
            belongs to none.
        probabilities: (n, 4), of none, XX, XY and YY. Each row sums to 1.
        status: "ok", "warning" or "failed". A failed plate has no calls.
        message: The reasons for the status, and any notes.
    """

    calls: np.ndarray
    scores: np.ndarray
    probabilities: np.ndarray
    status: str
    message: str


def genotype(
    xy: ArrayLike, *, controls: ArrayLike | None = None, strict: bool = False
) -> Genotypes:
    """Call the wells of one plate and assay, or the droplets of one well.

    Args:
        xy: (n, 2) signals of the two alleles, as an array or a DataFrame. A row with a missing
            value is uncalled.
        controls: A mask that is true for the no-template wells.
        strict: Use the published method, which needs all four clusters.

    Raises:
        InputError: If the arrays are malformed, or `strict` finds fewer than four clusters.
    """
    points = _points(xy)
    calling = call_plate(points, _mask(controls, len(points)), strict=strict)
    if strict and calling.failure:
        raise InputError(f"xy: {calling.failure}")
    calls = NAMES.take(calling.codes)
    return Genotypes(calls, calling.scores, calling.probabilities, calling.status, calling.message)


def _points(xy: ArrayLike) -> np.ndarray:
    try:
        if np.iscomplexobj(xy):
            raise TypeError
        if hasattr(xy, "to_numpy") and hasattr(xy, "isna"):  # pandas's own NA is no float.
            xy = xy.to_numpy(dtype=float, na_value=np.nan)
        elif isinstance(xy, np.ma.MaskedArray):
            xy = np.ma.filled(xy.astype(float), np.nan)
        points = np.array(xy, float, order="C")
    except (TypeError, ValueError):
        raise InputError("xy is not a table of numbers. Pass only the two signals.") from None
    if points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise InputError(
            f"xy has shape {points.shape}. Pass a row for each well and two columns, x and y."
        )
    return points


def _mask(controls: ArrayLike | None, points: int) -> np.ndarray:
    if controls is None:
        return np.zeros(points, bool)
    mask = np.asarray(controls)
    if mask.shape != (points,) or not (mask.dtype == bool or set(mask.tolist()) <= {0, 1}):
        raise InputError(
            f"controls is not a mask. Pass true or false for each of the {points:,} rows of xy."
        )
    return mask.astype(bool)
