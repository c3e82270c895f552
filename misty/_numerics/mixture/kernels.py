"""Moments of groups, and the likeliest of several Student-t densities."""

import numpy as np

from misty._numerics.jit import bare_kernel
from misty._numerics.lanes import (
    DOUBLES,
    WIDTH,
    add_product,
    any_less,
    fill_tile,
    if_less,
    load,
    minus,
    over,
    read_doubles,
    splat,
    splat_double,
    store,
    times,
)

Array = np.ndarray

# Four rows of a matrix at a time keep the processor's multipliers busy.
ROWS_AT_ONCE = 4


@bare_kernel
def sort_rows(labels: Array, starts: Array, order: Array) -> None:
    """Fill in the row numbers by group, and, over zeros, where each starts and the last ends."""
    for i in range(len(labels)):
        starts[np.uint32(labels[i])] += 1
    for k in range(1, len(starts)):
        starts[k] += starts[k - 1]
    for i in range(len(labels) - 1, -1, -1):
        group = np.uint32(labels[i])
        starts[group] -= 1
        order[np.uint64(starts[group])] = i


@bare_kernel
def add_scatter(
    X: Array, weights: Array, order: Array, starts: Array, means: Array, scatter: Array, room: Array
) -> None:
    """Add each event's weighted outer product, about its group's mean, to a lower triangle.

    `scatter` has whole lanes and fours of rows; what is spare gets nothing of use. `room` holds
    some events' offsets, and those times their weights.
    """
    channels, most = X.shape[1], room.shape[1]
    for k in range(len(means)):
        for start in range(starts[k], starts[k + 1], most):
            events = most if start + most < starts[k + 1] else starts[k + 1] - start
            for i in range(events):
                row = order[start + i]
                weight = splat_double(weights[row])
                for d in range(0, channels, DOUBLES):
                    offset = minus(read_doubles(X, (row, d)), read_doubles(means, (k, d)))
                    store(room, (0, i, d), offset)
                    store(room, (1, i, d), times(weight, offset))
            for four in range((channels + 3) // ROWS_AT_ONCE):
                d = four * ROWS_AT_ONCE
                for e in range(0, d + 1, DOUBLES):
                    s0, s1 = load(scatter, (k, d, e)), load(scatter, (k, d + 1, e))
                    s2, s3 = load(scatter, (k, d + 2, e)), load(scatter, (k, d + 3, e))
                    for i in range(events):
                        x = load(room, (0, i, e))
                        s0 = add_product(s0, x, splat_double(room[1, i, d]))
                        s1 = add_product(s1, x, splat_double(room[1, i, d + 1]))
                        s2 = add_product(s2, x, splat_double(room[1, i, d + 2]))
                        s3 = add_product(s3, x, splat_double(room[1, i, d + 3]))
                    store(scatter, (k, d, e), s0)
                    store(scatter, (k, d + 1, e), s1)
                    store(scatter, (k, d + 2, e), s2)
                    store(scatter, (k, d + 3, e), s3)


@bare_kernel
def find_cheapest(
    X: Array,
    order: Array,
    guesses: Array,
    means: Array,
    whiteners: Array,
    base_costs: Array,
    populations: Array,
    reach: float,
    winners: Array,
    ratios: Array,
    tile: Array,
) -> None:
    """Fill in each event's population of least cost, and that cost over the next population's.

    A component's cost is its base cost plus the squared length of the whitened offset from its
    mean. Whiteners are lower triangular, in whole fours of rows.

    A cost is given up once it is `reach` times the least, so a ratio under 1 / `reach` may be too
    low. That saves most where `order` keeps like events together, and the `guesses` at their
    cheapest components are good. `tile` has at least two rows.
    """
    n, channels = X.shape
    for start in range(0, n, WIDTH):
        fill_tile(tile, 0, X, order, start)
        best = second = limit = splat(np.inf)
        winner = splat(populations[0])
        k = guesses[order[start]] - 1
        for _ in range(len(means)):
            k = k + 1 if k + 1 < len(means) else 0
            cost, row = splat(base_costs[k]), 0
            while row < channels and any_less(cost, limit):
                stop = row + ROWS_AT_ONCE if row + ROWS_AT_ONCE < channels else channels
                s0 = s1 = s2 = s3 = splat(0)
                for d in range(stop):
                    x = minus(load(tile, d), splat(means[k, d]))
                    s0 = add_product(s0, x, splat(whiteners[k, row, d]))
                    s1 = add_product(s1, x, splat(whiteners[k, row + 1, d]))
                    s2 = add_product(s2, x, splat(whiteners[k, row + 2, d]))
                    s3 = add_product(s3, x, splat(whiteners[k, row + 3, d]))
                cost = add_product(add_product(cost, s0, s0), s1, s1)
                cost = add_product(add_product(cost, s2, s2), s3, s3)
                row += ROWS_AT_ONCE
            if row >= channels:
                population = splat(populations[k])
                step = minus(population, winner)
                rival = if_less(cost, best, best, if_less(cost, second, cost, second))
                second = if_less(splat(0), times(step, step), rival, second)
                best, winner = (
                    if_less(cost, best, cost, best),
                    if_less(cost, best, population, winner),
                )
                limit = times(best, splat(reach))
                limit = if_less(second, limit, second, limit)
        store(tile, 0, winner)
        store(tile, 1, if_less(best, splat(np.inf), over(best, second), splat(1)))
        for lane in range(WIDTH if start + WIDTH < n else n - start):
            event = order[start + lane]
            winners[event], ratios[event] = tile[0, lane], tile[1, lane]
