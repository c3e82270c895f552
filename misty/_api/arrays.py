"""Turn a user's array or table into the float32 matrix that the methods take."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._numerics.threads import map_blocks
from misty._numerics.units import central_range, sorted_probe

# No peak can be judged on fewer.
FEWEST_EVENTS = 10
# This many widths from zero, float32 keeps only about 2,000 steps of a channel.
FAR_FROM_ZERO = 4096
_NUMBERS = "biuf"


@dataclass(frozen=True)
class UsableEvents:
    """The finite rows less `origin`, the channels' names, and a mask of the rows taken."""

    matrix: np.ndarray
    origin: np.ndarray
    names: list[str]
    finite: np.ndarray


def values_of(X: Any) -> np.ndarray:
    """Return a table or an array as numbers, with a row for each event."""
    return _frame_values(X) if isinstance(X, pd.DataFrame | pd.Series) else _array_values(X)


def usable_events(X: Any) -> UsableEvents:
    values = values_of(X)
    numbered = [f"channel_{number}" for number in range(1, values.shape[1] + 1)]
    names = [str(name) for name in X.columns] if isinstance(X, pd.DataFrame) else numbered
    if not values.size:
        missing = "channels" if len(values) else "events"
        raise InputError(f"X has no {missing}. Pass a row per event and a column per channel.")
    matrix, origin = _in_single_precision(values)
    finite = _finite_rows(matrix)
    usable = int(np.count_nonzero(finite))
    if usable < FEWEST_EVENTS:
        raise InputError(_too_few(matrix, names, usable))
    return UsableEvents(matrix if usable == len(matrix) else matrix[finite], origin, names, finite)


def _frame_values(table: pd.DataFrame | pd.Series) -> np.ndarray:
    frame = pd.DataFrame(table)
    if all(isinstance(dtype, np.dtype) and dtype.kind in _NUMBERS for dtype in frame.dtypes):
        return frame.to_numpy(np.result_type(np.float32, *set(frame.dtypes)))
    values = np.empty(frame.shape)
    for place, (name, column) in enumerate(frame.items()):
        values[:, place] = _numbers(column, f"X's column {name!r}")
    return values


def _array_values(X: Any) -> np.ndarray:
    try:
        values = np.asarray(X)
    except ValueError:
        raise InputError("X's rows differ in length. Give every event every channel.") from None
    if values.ndim not in (1, 2):
        found = f"has {values.ndim} dimensions" if values.ndim else f"is a {type(X).__name__}"
        raise InputError(f"X {found}. Pass a dense array or DataFrame of events × channels.")
    if values.dtype.kind == "O":
        return _frame_values(pd.DataFrame(values))
    if values.dtype.kind not in _NUMBERS:
        found = "text" if values.dtype.kind in "SUT" else f"values of type {values.dtype}"
        raise InputError(f"X holds {found}. Pass real numbers only.")
    if np.ma.is_masked(X):
        values = np.where(X.mask, np.nan, values)
    return values[:, None] if values.ndim == 1 else values


def _numbers(column: pd.Series, where: str) -> np.ndarray:
    kind = pd.api.types.infer_dtype(column)
    if kind not in ("floating", "integer", "mixed-integer-float", "boolean", "decimal", "empty"):
        text = next((value for value in column if isinstance(value, str)), None)
        found = f"{kind} values" if text is None else f"text, such as {text[:40]!r}"
        raise InputError(f"{where} holds {found}. Drop it, or convert it to numbers.")
    return column.to_numpy(float, na_value=np.nan)


def _in_single_precision(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the values as C-ordered float32, less an origin that saves far channels' digits."""
    origin = np.zeros(values.shape[1])
    if values.dtype == np.float32 and values.flags.c_contiguous and values.flags.aligned:
        return values, origin
    if not np.can_cast(values.dtype, np.float32):
        low, high = central_range(sorted_probe(values))
        with np.errstate(invalid="ignore"):
            origin = np.where(np.abs(low) / FAR_FROM_ZERO > np.fmax(high - low, 0), low, 0)
        origin[~np.isfinite(origin)] = 0
    matrix = np.empty(values.shape, np.float32)

    def convert(start: int, stop: int) -> None:
        with np.errstate(over="ignore"):
            matrix[start:stop] = values[start:stop] - origin if origin.any() else values[start:stop]

    map_blocks(convert, len(values), 8192)
    return matrix, origin


def _finite_rows(matrix: np.ndarray) -> np.ndarray:
    rows = np.ones(len(matrix), bool)

    def check(start: int, stop: int) -> None:
        finite = np.isfinite(matrix[start:stop])
        if not finite.all():
            rows[start:stop] = finite.all(axis=1)

    map_blocks(check, len(matrix), 32_768)
    return rows


def _too_few(matrix: np.ndarray, names: list[str], usable: int) -> str:
    if empty := [names[place] for place in np.flatnonzero(~np.isfinite(matrix).any(axis=0))]:
        return f"X has only NaN or infinity in {listed(empty)}. Drop such columns."
    if usable < len(matrix):
        return (
            f"X has too few events: {usable} of {len(matrix):,} rows are free of NaN and infinity, "
            f"and clustering needs {FEWEST_EVENTS}. Drop the columns that are mostly missing."
        )
    return (
        f"X has too few events: {usable}, and clustering needs {FEWEST_EVENTS}. "
        "Pass a row per event and a column per channel."
    )
