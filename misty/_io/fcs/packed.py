"""Integers that are packed across the borders of bytes, which FCS 3.2 deprecates but allows."""

from collections.abc import Sequence

import numpy as np

from misty._base.notes import Notes

_ROWS_AT_ONCE = 8192  # A multiple of 8, so that every block starts on a byte.
# Read from the wrong end, a value's lowest bits, which are noise, become its highest. The order
# that $BYTEORD suggests is overruled if the other is better in both by this share.
_CLEARLY = 0.05
_FEWEST_TO_JUDGE = 200


def packed_bytes(events: int, row_bits: int) -> int:
    return -(-events * row_bits // 8)


def unpack_bits(
    data: bytes, events: int, bits: Sequence[int], row_bits: int, notes: Notes, *, low_first: bool
) -> list[np.ndarray]:
    """Return a column for each width in `bits`. `row_bits` includes any padding after an event.

    The standard does not say at which end of a byte the first value starts. So the byte order
    suggests it (`low_first`), and the values are checked against the other reading.
    """
    is_clear = False
    if (first := min(events, _ROWS_AT_ONCE)) >= _FEWEST_TO_JUDGE:
        usual, other = (
            _disorder(_columns(data, first, bits, row_bits, low), bits)
            for low in (low_first, not low_first)
        )
        is_clear = bool((usual < other - _CLEARLY).any() and (usual < other + _CLEARLY).all())
        if (other < usual - _CLEARLY).all():
            low_first, is_clear = not low_first, True
    if not is_clear:
        notes.warn(
            "Values are packed across bytes, and do not show at which end of a byte they start, "
            "so $BYTEORD was followed. To be sure, export the file with floating-point values."
        )
    return _columns(data, events, bits, row_bits, low_first)


def _columns(
    data: bytes, events: int, bits: Sequence[int], row_bits: int, low_first: bool
) -> list[np.ndarray]:
    columns = np.empty((len(bits), events), np.uint64)
    edges = np.cumsum([0, *bits])
    for start in range(0, events, _ROWS_AT_ONCE):
        rows = min(_ROWS_AT_ONCE, events - start)
        block = np.frombuffer(data, np.uint8, packed_bytes(rows, row_bits), start * row_bits // 8)
        digits = np.unpackbits(
            block, count=rows * row_bits, bitorder="little" if low_first else "big"
        ).reshape(rows, row_bits)
        for column, left, width in zip(columns, edges, bits, strict=False):
            weights = np.uint64(1) << np.arange(width, dtype=np.uint64)
            ordered = weights if low_first else weights[::-1]
            column[start : start + rows] = digits[:, left : left + width] @ ordered
    return list(columns)


def _disorder(columns: list[np.ndarray], bits: Sequence[int]) -> np.ndarray:
    """Return how widely the values spread, and how uneven their lowest bits are: each 0 to 1."""
    spread = [2 * values.std() / 2**width for values, width in zip(columns, bits, strict=True)]
    lowest = [
        np.bincount((values % 8).astype(int), minlength=8) / len(values) for values in columns
    ]
    return np.array([np.mean(spread), np.abs(np.array(lowest) - 1 / 8).sum(axis=1).mean() / 2])
