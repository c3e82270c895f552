"""Small tools for arrays of events and of labels."""

import numpy as np
from numpy.typing import DTypeLike


def frozen(values: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Return a read-only C-ordered view or copy, so that numba compiles a kernel only once."""
    view = np.ascontiguousarray(values, dtype).view()
    view.setflags(write=False)
    return view


def for_every_row(values: np.ndarray, taken: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Return the values of the rows that the mask `taken` picks, with 0 for the other rows."""
    if len(values) == len(taken):
        return np.array(values, dtype)
    spread = np.zeros(len(taken), dtype)
    spread[taken] = values
    return spread
