"""The inner loops of k-means and of its seeding."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from misty._numerics.jit import bare_kernel, inner_kernel
from misty._numerics.lanes import (
    DOUBLES,
    WIDTH,
    add_product,
    fill_tile,
    if_less,
    load,
    minus,
    plus,
    read,
    read_doubles,
    splat,
    splat_double,
    store,
    total_of,
    write,
)

Array = np.ndarray


class CutRoom(NamedTuple):
    """Where `cut_once` does its sums. Each array may be longer than it needs."""

    sizes: Array  # by kind
    odds: Array  # by event
    rows: Array  # by centre, like the next three
    luck: Array
    sums: Array
    totals: Array
    tile: Array


@bare_kernel
def find_nearer(
    X: Array, centres: Array, first: int, index: Array, square: Array, tile: Array
) -> None:
    """Fill in each event's nearest centre, given that among the centres before `first`."""
    last = len(centres) - 1
    for start in range(0, len(X), WIDTH):
        fill_tile(tile, 0, X, None, start)
        best, winner = splat(np.inf), splat(0)
        if first:
            best, winner = read(square, start), read(index, start)
        # Four centres at a time keep the processor's multipliers busy without spilling registers.
        for k0 in range(first, last + 1, 4):
            k1, k2, k3 = min(k0 + 1, last), min(k0 + 2, last), min(k0 + 3, last)
            # Differences, not |x|² − 2x·c + |c|², which cancels in float32 far from the origin.
            s0 = s1 = s2 = s3 = splat(0)
            for d in range(X.shape[1]):
                x = load(tile, d)
                d0, d1 = minus(x, splat(centres[k0, d])), minus(x, splat(centres[k1, d]))
                s0, s1 = add_product(s0, d0, d0), add_product(s1, d1, d1)
                d2, d3 = minus(x, splat(centres[k2, d])), minus(x, splat(centres[k3, d]))
                s2, s3 = add_product(s2, d2, d2), add_product(s3, d3, d3)
            best, winner = if_less(s0, best, s0, best), if_less(s0, best, splat(k0), winner)
            best, winner = if_less(s1, best, s1, best), if_less(s1, best, splat(k0 + 1), winner)
            best, winner = if_less(s2, best, s2, best), if_less(s2, best, splat(k0 + 2), winner)
            best, winner = if_less(s3, best, s3, best), if_less(s3, best, splat(k0 + 3), winner)
        write(square, start, best)
        write(index, start, winner)


@bare_kernel
def add_up(X: Array, weights: Array, index: Array, sums: Array, totals: Array) -> None:
    """Add each event to its cluster's weighted sum, and its weight to the cluster's total.

    With no `weights`, each is 1. `sums` has whole lanes; its spare columns get nothing of use.
    """
    for i in range(len(X)):
        k, weight = index[i], weights[i] if len(weights) else 1.0
        totals[k] += weight
        for d in range(0, X.shape[1], DOUBLES):
            x = read_doubles(X, (i, d))
            store(sums, (k, d), add_product(load(sums, (k, d)), splat_double(weight), x))


@inner_kernel
def draw_lots(odds: Array, waits: Array, rows: Array, luck: Array) -> None:
    """Draw distinct `rows` with these odds, given exponential waits."""
    for place in range(len(rows)):
        rows[place], luck[place] = 0, -1
    for i in range(len(waits)):
        if odds[i] > luck[0] * waits[i]:
            own, place = odds[i] / waits[i], 0
            while place + 1 < len(rows) and luck[place + 1] < own:
                rows[place], luck[place] = rows[place + 1], luck[place + 1]
                place += 1
            rows[place], luck[place] = i, own


@inner_kernel
def copy_in_order(X: Array, rows: Array, out: Array) -> None:
    """Copy a few distinct rows, in the order that they have in X."""
    for i in range(len(rows)):
        rank = 0
        for j in range(len(rows)):
            rank += rows[j] < rows[i]
        for d in range(X.shape[1]):
            out[rank, d] = X[rows[i], d]


@bare_kernel
def cut_once(
    X: Array,
    weights: Array,
    kinds: Array,
    waits: Array,
    centres: Array,
    index: Array,
    room: CutRoom,
) -> None:
    """Seed the centres in a batch for each row of exponential `waits`, and move them once.

    The first batch is shared among the events' `kinds` by the root of their size, so that small
    ones get some. The others go where events lie far from any seed.
    """
    sizes, odds, rows, luck, sums, totals, tile = room
    count, odds = len(centres), odds[: len(X)]
    for i in range(len(X)):
        sizes[kinds[i]] = 0
    for i in range(len(X)):
        sizes[kinds[i]] += 1
    for i in range(len(X)):
        odds[i] = 1 / sqrt(sizes[kinds[i]])
    first = count - count  # For a literal 0, numba would compile the callees once more.
    for batch in range(len(waits)):
        drawn = rows[: (count - first - 1) // (len(waits) - batch) + 1]
        draw_lots(odds, waits[batch], drawn, luck)
        copy_in_order(X, drawn, centres[first:])
        find_nearer(X, centres[: first + len(drawn)], first, index, odds, tile)
        first += len(drawn)
    for k in range(count):
        totals[k] = 0
        for d in range(0, X.shape[1], DOUBLES):
            store(sums, (k, d), splat_double(0))
    add_up(X, weights, index, sums, totals)
    for k in range(count):
        for d in range(X.shape[1] if totals[k] > 0 else 0):
            centres[k, d] = sums[k, d] / totals[k]
    find_nearer(X, centres, first - count, index, odds, tile)


@bare_kernel
def pick_spread(columns: Array, chances: Array, nearest: Array, seeds: Array) -> None:
    """Pick k-means++ seeds among events (columns), given a uniform random number for each seed.

    `nearest` comes as infinity, filled up to whole lanes with zeros.
    """
    n = columns.shape[1]
    pick = int(chances[0] * n)
    for k in range(len(seeds)):
        seeds[k], total = pick, splat_double(0)
        for i in range(0, n, DOUBLES):
            square, least = splat_double(0), load(nearest, i)
            for d in range(len(columns)):
                step = minus(read_doubles(columns, (d, i)), splat_double(columns[d, pick]))
                square = add_product(square, step, step)
            least = if_less(square, least, square, least)
            store(nearest, i, least)
            total = plus(total, least)
        left, pick = chances[(k + 1) % len(seeds)] * total_of(total), 0
        while pick < n - 1 and left >= nearest[pick]:
            left -= nearest[pick]
            pick += 1
