"""The inner loop of a sample's summary."""

import numpy as np

from misty._numerics.jit import bare_kernel
from misty._numerics.lanes import (
    DOUBLES,
    add_product,
    if_less,
    load,
    minus,
    plus,
    read_doubles,
    splat_double,
    store,
)


@bare_kernel
def add_powers(X: np.ndarray, micro: np.ndarray, sums: np.ndarray) -> None:
    """Add each finite value to its micro-cluster's count, sum and sum of squares, by marker.

    `sums` has whole lanes; its spare columns get nothing of use.
    """
    zero, one = splat_double(0), splat_double(1)
    for i in range(len(X)):
        k = micro[i]
        for d in range(0, X.shape[1], DOUBLES):
            x = read_doubles(X, (i, d))
            finite = if_less(minus(x, x), one, one, zero)
            x = if_less(zero, finite, x, zero)
            store(sums, (k, 0, d), plus(load(sums, (k, 0, d)), finite))
            store(sums, (k, 1, d), plus(load(sums, (k, 1, d)), x))
            store(sums, (k, 2, d), add_product(load(sums, (k, 2, d)), x, x))
