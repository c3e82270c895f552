"""Second moments and projections of events, in an order that no thread count changes."""

import numpy as np

from misty._numerics.jit import bare_kernel
from misty._numerics.lanes import (
    WIDTH,
    add_product,
    fill_tile,
    if_less,
    load,
    minus,
    read,
    splat,
    store,
    total_of,
    write,
)

Array = np.ndarray


@bare_kernel
def add_moments(X: Array, origin: Array, used: Array, tiles: Array, total: Array) -> None:
    """Add up the lower triangle of Z'Z, where Z is the used events less `origin`, then a 1.

    `total` has an even size, and `tiles` come as zeros with as many rows.
    """
    events, channels = X.shape
    start, zero = 0, splat(0)
    while start < events:
        filled = 0
        while filled < len(tiles) and start < events:
            fill_tile(tiles, filled, X, None, start)
            one = read(used, start)
            for d in range(channels):
                offset = minus(load(tiles, (filled, d)), splat(origin[d]))
                store(tiles, (filled, d), if_less(zero, one, offset, zero))
            store(tiles, (filled, channels), one)
            start, filled = start + WIDTH, filled + 1
        for d in range(0, len(total), 2):
            for e in range(0, d + 1, 2):
                s00 = s01 = s10 = s11 = zero
                for tile in range(filled):
                    a0, a1 = load(tiles, (tile, d)), load(tiles, (tile, d + 1))
                    b0, b1 = load(tiles, (tile, e)), load(tiles, (tile, e + 1))
                    s00, s01 = add_product(s00, a0, b0), add_product(s01, a0, b1)
                    s10, s11 = add_product(s10, a1, b0), add_product(s11, a1, b1)
                total[d, e] += total_of(s00)
                total[d, e + 1] += total_of(s01)
                total[d + 1, e] += total_of(s10)
                total[d + 1, e + 1] += total_of(s11)


@bare_kernel
def project_onto(
    X: Array, first: int, stop: int, mean: Array, axes: Array, tile: Array, out: Array
) -> None:
    """Fill in a row of `out` for each axis, for some events. `first` is a multiple of WIDTH."""
    for start in range(first, stop, WIDTH):
        fill_tile(tile, 0, X, None, start)
        for axis in range(len(axes)):
            total = splat(0)
            for d in range(X.shape[1]):
                offset = minus(load(tile, d), splat(mean[d]))
                total = add_product(total, offset, splat(axes[axis, d]))
            write(out[axis], start, total)
