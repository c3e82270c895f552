"""The valley test of two groups of events, and the merging that it drives."""

from math import sqrt

import numpy as np

from misty._clustering.refinement.records import Cells, ChannelSurvey, Room
from misty._clustering.refinement.settings import Rules
from misty._numerics.jit import bare_kernel, inner_kernel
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
    plus,
    read_doubles,
    root,
    splat,
    splat_double,
    store,
    times,
    total_of,
)
from misty._numerics.mixture.moments import Moments

Array = np.ndarray

BINS_PER_BANDWIDTH = 3
PAD = 3 * BINS_PER_BANDWIDTH
BELL = np.exp(-0.5 * np.linspace(-3, 3, 2 * PAD + 1) ** 2)
# The rows of a profile. Each has SPARE more columns than the histogram has bins.
SUMS, SQUARES, LOW, HIGH, DEPTH = range(5)
SPARE = 2 * PAD + DOUBLES
# A histogram runs this many SD past each centre.
MARGIN = 4.0
# No width counts as less than this part of the pair's, which bounds a histogram's size.
NARROWEST = 0.05
# A group may surround another if its mean squared distance from that one's centre is this many
# times the other's own.
SURROUNDING = 3.0
# A cell whose squared distance from a pair is this many times that from its own group has no
# events to lend to the pair's test, and is not read.
REACH = 6.0


@bare_kernel
def saddle_depths(
    values: Array,
    weights: Array,
    zero: float,
    scale: float,
    bins: int,
    errors: float,
    profile: Array,
) -> None:
    """Profile the smoothed histogram of (values − zero) × scale, from 0 to `bins`.

    LOW and HIGH are its bounds at some standard errors. DEPTH is how far each bin surely lies below
    the lower of the peaks on its two sides, from 0 to 1.
    """
    for j in range(0, bins + 2 * PAD, DOUBLES):
        store(profile, (SUMS, j), splat_double(0))
        store(profile, (SQUARES, j), splat_double(0))
    for i in range(len(values)):
        place, weight = (values[i] - zero) * scale, weights[i]
        if 0 <= place < bins:
            profile[SUMS, np.uint32(place + PAD)] += weight
            profile[SQUARES, np.uint32(place + PAD)] += weight * weight
    for j in range(0, bins, DOUBLES):
        density = variance = splat_double(0)
        for k in range(len(BELL)):
            bell = splat_double(BELL[k])
            density = add_product(density, bell, load(profile, (SUMS, j + k)))
            variance = add_product(variance, times(bell, bell), load(profile, (SQUARES, j + k)))
        error = times(splat_double(errors), root(variance))
        store(profile, (LOW, j), minus(density, error))
        store(profile, (HIGH, j), plus(density, error))
    left = right = 0.0
    for j in range(bins):
        left = profile[DEPTH, j] = max(left, profile[LOW, j])
    for j in range(bins - 1, -1, -1):
        right = max(right, profile[LOW, j])
        peak, high = min(profile[DEPTH, j], right), profile[HIGH, j]
        profile[DEPTH, j] = 1 - high / peak if peak > high else 0.0


@bare_kernel
def shoulder_depths(bins: int, tail: float, profile: Array) -> None:
    """Make DEPTH how far each bin surely lies below any density whose power −tail is convex."""
    corner, level, top = SUMS, SQUARES, -1  # Those rows have done their work.
    for j in range(bins):
        profile[DEPTH, j] = 0
        if profile[LOW, j] > 0:
            here = profile[LOW, j] ** -tail
            while top > 0:
                at, height = profile[corner, top], profile[level, top]
                slope = (height - profile[level, top - 1]) / (at - profile[corner, top - 1])
                if height + slope * (j - at) < here:
                    break
                top -= 1
            top += 1
            profile[corner, top], profile[level, top] = j, here
    for c in range(top):
        at, end, height = profile[corner, c], profile[corner, c + 1], profile[level, c]
        slope = (profile[level, c + 1] - height) / (end - at)
        for j in range(int(at) + 1, int(end)):
            profile[DEPTH, j] = 1 - profile[HIGH, j] * (height + slope * (j - at)) ** (1 / tail)


@bare_kernel
def deepest(depths: Array, a: float, b: float) -> float:
    """Return the greatest depth between two places."""
    most = 0.0
    j, last = int(max(min(a, b), 0.0)), int(min(max(a, b), len(depths) - 1.0))
    while 0 <= j <= last:
        most = max(most, depths[j])
        j += 1
    return most


@bare_kernel
def discriminant(
    moments: Moments, floor: Array, a: int, b: int, rules: Rules, system: Array
) -> float:
    """Return the distance from a to b in pooled SD. Put the axis, to that scale, in system[-1]."""
    rows, weight, mean, covariance = moments
    size, share = len(floor), weight[a] / (weight[a] + weight[b])
    trust = (1 - rules.shrinkage) / (1 + rules.rows_per_channel * size / (rows[a] + rows[b]))
    of_a, of_b = splat_double(trust * share), splat_double(trust * (1 - share))
    # The upper triangle of the shrunk covariance, with the step from a to b as one more column.
    for d in range(size):
        for e in range(d & -DOUBLES, size, DOUBLES):
            part = times(of_a, read_doubles(covariance, (a, d, e)))
            store(system, (d, e), add_product(part, of_b, read_doubles(covariance, (b, d, e))))
        system[size, d] = system[d, d] / trust
        system[d, d] = system[size, d] + floor[d]
        system[d, size] = mean[b, d] - mean[a, d]
    for k in range(size):
        pivot = -1 / system[k, k]
        for d in range(k + 1, size):
            factor, e = splat_double(system[k, d] * pivot), d & -DOUBLES
            while e <= size:
                store(
                    system, (d, e), add_product(load(system, (d, e)), factor, load(system, (k, e)))
                )
                e += DOUBLES
    gap = diagonal = least = 0.0
    for d in range(size - 1, -1, -1):
        along = system[d, size] / system[d, d]
        for k in range(d):
            system[k, size] -= system[k, d] * along
        gap += along * (mean[b, d] - mean[a, d])
        diagonal += along * along * system[size, d]
        least += along * along * floor[d]
        system[size, d] = along
    # The gap is the shrunk variance along the axis, so the whole one follows from it.
    sd = max(sqrt(least + max((gap - least - (1 - trust) * diagonal) / trust, 0.0)), 1e-30)
    for d in range(0, size, DOUBLES):
        store(system, (size, d), over(load(system, (size, d)), splat_double(sd)))
    return gap / sd


@inner_kernel
def measure_to_owner(cells: Cells, mean: Array, cell: int) -> None:
    """Renew the distances from a cell's events to their group's centre."""
    group, total, weight = cells.owner[cell], splat(0), splat(0)
    for tile in range(cells.first_tile[cell], cells.first_tile[cell + 1]):
        square = splat(0)
        for d in range(mean.shape[1]):
            x = minus(load(cells.tiles, (tile, d)), splat(mean[group, d]))
            square = add_product(square, x, x)
        store(cells.to_owner, tile, square)
        weights = load(cells.weights, tile)
        total, weight = add_product(total, weights, square), plus(weight, weights)
    cells.mean_to_owner[cell] = total_of(total) / total_of(weight)


@inner_kernel
def gather_witnesses(cells: Cells, mean: Array, a: int, b: int, frame: Array, found: Array) -> int:
    """Find the weight, place on the axis and distance from a's centre of the events that count.

    These are the pair's own, and all that lie nearer the segment between the pair's centres than
    their own group's. Without the latter the test would find the gaps that k-means itself made.
    Returns how many were written, with the rest of their tiles at no weight.
    """
    tiles, weights, first_tile, centre, owner, to_owner, mean_to_owner = cells
    channels, length, count = mean.shape[1], 1e-30, 0
    for d in range(channels):
        length += frame[1, d] * frame[1, d]
    for cell in range(len(owner)):
        member = owner[cell] == a or owner[cell] == b
        if not member:
            if mean_to_owner[cell] < 0:
                measure_to_owner(cells, mean, cell)
            # Both arrays end their rows with zeros.
            square = dot = splat(0)
            for d in range(0, channels, WIDTH):
                x = minus(load(centre, (cell, d)), load(frame, (0, d)))
                square, dot = add_product(square, x, x), add_product(dot, x, load(frame, (1, d)))
            ahead = total_of(dot)
            part = min(max(ahead / length, 0.0), 1.0)
            if total_of(square) - part * (2 * ahead - part * length) > REACH * mean_to_owner[cell]:
                continue
        for tile in range(first_tile[cell], first_tile[cell + 1]):
            square = dot = along = zero = splat(0)
            for d in range(channels):
                x = minus(load(tiles, (tile, d)), splat(frame[0, d]))
                square, dot = add_product(square, x, x), add_product(dot, x, splat(frame[1, d]))
                along = add_product(along, x, splat(frame[2, d]))
            weight = load(weights, tile)
            if not member:
                foot = times(dot, splat(1 / length))
                foot = if_less(foot, zero, zero, if_less(foot, splat(1), foot, splat(1)))
                beyond = minus(times(foot, splat(length)), plus(dot, dot))
                weight = if_less(
                    add_product(square, foot, beyond), load(to_owner, tile), weight, zero
                )
            if any_less(zero, weight):
                store(found, (0, count), weight)
                store(found, (1, count), along)
                store(found, (2, count), root(square))
                count += WIDTH
    return count


@inner_kernel
def square_distance(mean: Array, a: int, b: int) -> float:
    """Return the squared distance of two centres."""
    total = 0.0
    for d in range(mean.shape[1]):
        total += (mean[a, d] - mean[b, d]) * (mean[a, d] - mean[b, d])
    return total


@inner_kernel
def rise_of(
    channels: ChannelSurvey, mean: Array, a: int, b: int, frame: Array, rules: Rules
) -> float:
    """Return by how much the gate rises for a pair of equal halves."""
    best, most, distance = 0, 0.0, 0.0
    for d in range(mean.shape[1]):
        part = frame[1, d] * frame[2, d]
        distance += part
        if part > most:
            best, most = d, part
    bin_a = (mean[a, best] - channels.start[best]) / channels.bin_width[best]
    bin_b = (mean[b, best] - channels.start[best]) / channels.bin_width[best]
    if deepest(channels.valley[best], bin_a, bin_b) < rules.channel_valley:
        return max(rules.rise, rules.lone_rise * min(most / distance, 1.0))
    return rules.rise


@inner_kernel
def stay_apart(
    cells: Cells,
    moments: Moments,
    channels: ChannelSurvey,
    room: Room,
    a: int,
    b: int,
    rules: Rules,
) -> bool:
    """Tell whether a valley lies between two groups, or around one of them."""
    rows, weight, mean, covariance = moments
    system, frame, found, profile = room
    size, inner, outer = mean.shape[1], 0.0, 0.0
    for d in range(size):
        inner += covariance[a, d, d]
        outer += covariance[b, d, d]
    if inner > outer:
        a, b, inner, outer = b, a, outer, inner
    distance = discriminant(moments, channels.floor, a, b, rules, system)
    if distance > rules.far or rows[a] < rules.fewest or rows[b] < rules.fewest:
        return distance > rules.far
    # No straight axis parts a group from one that surrounds it, but the distance from it does.
    outer += square_distance(mean, a, b)
    may_surround = SURROUNDING * inner < outer < np.inf
    if not (distance > rules.gate or may_surround):
        return False
    for d in range(size):
        frame[0, d], frame[1, d], frame[2, d] = mean[a, d], mean[b, d] - mean[a, d], system[size, d]
    count = gather_witnesses(cells, mean, a, b, frame, found)
    weights, per_sd, depth = found[0, :count], BINS_PER_BANDWIDTH / rules.bandwidth, profile[DEPTH]
    first = MARGIN * per_sd
    if distance > rules.gate:
        last = first + distance * per_sd
        bins = int(first + last)
        saddle_depths(found[1, :count], weights, -MARGIN, per_sd, bins, rules.errors, profile)
        if deepest(depth, first, last) > rules.deep:
            return True
        # Cutting a population in half takes the greatest distance.
        share = min(weight[a], weight[b]) / (weight[a] + weight[b])
        if distance > rules.gate * (1 + rise_of(channels, mean, a, b, frame, rules) * share):
            shoulder_depths(bins, rules.tail, profile)
            if deepest(depth, first, last) > 0:
                return True
    if not may_surround:
        return False
    start, stop = sqrt(inner), sqrt(outer)
    sd = max(start / sqrt(size), NARROWEST * stop)
    last = first + (stop - start) / sd * per_sd
    # No gate guards this test, so it takes twice the errors.
    zero, bins, errors = start - MARGIN * sd, int(first + last), 2 * rules.errors
    saddle_depths(found[2, :count], weights, zero, per_sd / sd, bins, errors, profile)
    return deepest(depth, first, last) > rules.deep


@inner_kernel
def join(moments: Moments, owner: Array, mean_to_owner: Array, a: int, b: int) -> None:
    """Make group b a part of group a."""
    rows, weight, mean, covariance = moments
    share = weight[b] / (weight[a] + weight[b])
    for d in range(mean.shape[1]):
        step = (1 - share) * (mean[b, d] - mean[a, d])
        for e in range(mean.shape[1]):
            between = step * (mean[b, e] - mean[a, e])
            covariance[a, d, e] += share * (covariance[b, d, e] - covariance[a, d, e] + between)
    for d in range(mean.shape[1]):
        mean[a, d] += share * (mean[b, d] - mean[a, d])
    rows[a], rows[b] = rows[a] + rows[b], 0
    weight[a], weight[b] = weight[a] + weight[b], 0
    for cell in range(len(owner)):
        if owner[cell] == a or owner[cell] == b:
            owner[cell], mean_to_owner[cell] = a, -1


@bare_kernel
def join_unless_apart(
    cells: Cells,
    moments: Moments,
    channels: ChannelSurvey,
    room: Room,
    a: int,
    b: int,
    rules: Rules,
) -> bool:
    """Make group b a part of group a, unless a valley separates them. Tell whether it is now."""
    if stay_apart(cells, moments, channels, room, a, b, rules):
        return False
    join(moments, cells.owner, cells.mean_to_owner, a, b)
    return True


@bare_kernel
def merge_unseparated(
    cells: Cells,
    moments: Moments,
    channels: ChannelSurvey,
    room: Room,
    rules: Rules,
    untested: Array,
    partner: Array,
    least: Array,
) -> None:
    """Test groups that are each other's nearest among the untested pairs, until none is left.

    `untested` comes as infinity, and gets the pairs' squared distances. A group's `least` of those
    is that to its `partner`, or else 0, as it comes, if the two have to be sought again.
    """
    count, rows = len(partner), moments.rows
    for a in range(count):
        for b in range(a):
            untested[a, b] = untested[b, a] = square_distance(moments.mean, a, b)
    pending = True
    while pending:
        for a in range(count):
            if rows[a] and least[a] == 0:
                nearest, shortest = a, np.inf
                for b in range(count):
                    if untested[a, b] < shortest:
                        nearest, shortest = b, untested[a, b]
                partner[a], least[a] = nearest, shortest
        pending = False
        for a in range(count):
            b = partner[a]
            if b <= a or partner[b] != a or not rows[a]:
                continue
            pending = True
            untested[a, b] = untested[b, a] = np.inf
            least[a] = least[b] = 0
            if stay_apart(cells, moments, channels, room, a, b, rules):
                continue
            join(moments, cells.owner, cells.mean_to_owner, a, b)
            for k in range(count):
                if k != a and rows[k]:
                    square = untested[a, k] = untested[k, a] = square_distance(moments.mean, a, k)
                    untested[k, b] = np.inf
                    if partner[k] == a or partner[k] == b or square <= least[k]:
                        least[k] = 0


@bare_kernel
def lay_tiles(
    X: Array, weights: Array, order: Array, starts: Array, tiles: Array, tile_weights: Array
) -> None:
    """Fill in the tiles of one group after the other, and over zeros their events' weights."""
    tile = 0
    for group in range(len(starts) - 1):
        rows = order[starts[group] : starts[group + 1]]
        for i in range(len(rows)):
            tile_weights[tile + i // WIDTH, i % WIDTH] = weights[rows[i]]
        for start in range(0, len(rows), WIDTH):
            fill_tile(tiles, tile, X, rows, start)
            tile += 1
