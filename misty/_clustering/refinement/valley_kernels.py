"""The valley test of two groups of events, and the merging that it drives."""

import numpy as np

from misty._clustering.refinement.records import Cells, ChannelSurvey
from misty._clustering.refinement.settings import Rules
from misty._numerics.jit import kernel, vector_kernel
from misty._numerics.lanes import WIDTH, add_product, load, minus, splat, store
from misty._numerics.mixture.moments import Moments

Array = np.ndarray

BINS_PER_BANDWIDTH = 3
BELL = np.exp(-0.5 * np.linspace(-3, 3, 6 * BINS_PER_BANDWIDTH + 1) ** 2)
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


@vector_kernel
def density_bounds(places: Array, weights: Array, bins: int, errors: float) -> tuple[Array, Array]:
    """Return a smoothed histogram of places in 0..bins, less and plus some standard errors."""
    pad = len(BELL) // 2
    sums, squares = np.zeros(bins + 2 * pad), np.zeros(bins + 2 * pad)
    for i in range(len(places)):
        if 0 <= places[i] < bins:
            sums[np.uint32(places[i] + pad)] += weights[i]
            squares[np.uint32(places[i] + pad)] += weights[i] * weights[i]
    low, high = np.zeros(bins), np.zeros(bins)
    for j in range(bins):
        density = variance = 0.0
        for k in range(len(BELL)):
            density += BELL[k] * sums[j + k]
            variance += BELL[k] * BELL[k] * squares[j + k]
        low[j] = density - errors * np.sqrt(variance)
        high[j] = density + errors * np.sqrt(variance)
    return low, high


@kernel
def saddle_depths(low: Array, high: Array) -> Array:
    """Return how far each bin surely lies below the lower of the peaks on its two sides, 0 to 1."""
    depth = np.zeros(len(low))
    left = right = 0.0
    for j in range(len(low)):
        left = depth[j] = max(left, low[j])
    for j in range(len(low) - 1, -1, -1):
        right = max(right, low[j])
        peak = min(depth[j], right)
        depth[j] = 1 - high[j] / peak if peak > high[j] else 0.0
    return depth


@kernel
def shoulder_depths(low: Array, high: Array, tail: float) -> Array:
    """Return how far each bin surely lies below any density whose power −tail is convex."""
    corner, level, top = np.zeros(len(low)), np.zeros(len(low)), -1
    for j in range(len(low)):
        if low[j] > 0:
            here = low[j] ** -tail
            while top > 0:
                slope = (level[top] - level[top - 1]) / (corner[top] - corner[top - 1])
                if level[top] + slope * (j - corner[top]) < here:
                    break
                top -= 1
            top += 1
            corner[top], level[top] = j, here
    depth = np.zeros(len(low))
    for c in range(top):
        slope = (level[c + 1] - level[c]) / (corner[c + 1] - corner[c])
        for j in range(int(corner[c]) + 1, int(corner[c + 1])):
            depth[j] = 1 - high[j] * (level[c] + slope * (j - corner[c])) ** (1 / tail)
    return depth


@kernel
def deepest(depth: Array, a: float, b: float) -> float:
    """Return the greatest depth between two places."""
    most = 0.0
    for j in range(max(int(min(a, b)), 0), min(int(max(a, b)) + 1, len(depth))):
        most = max(most, depth[j])
    return most


@kernel
def valley(
    values: Array, weights: Array, start: float, stop: float, sd: float, errors: float, rules: Rules
) -> tuple[float, float]:
    """Return the depth of the deepest saddle, and of the deepest shoulder, between two values."""
    scale = BINS_PER_BANDWIDTH / (rules.bandwidth * sd)
    first = MARGIN * sd * scale
    last = first + (stop - start) * scale
    places = np.empty(len(values), np.float32)
    for i in range(len(values)):
        places[i] = (values[i] - start) * scale + first
    low, high = density_bounds(places, weights, int(first + last), errors)
    saddles, shoulders = saddle_depths(low, high), shoulder_depths(low, high, rules.tail)
    return deepest(saddles, first, last), deepest(shoulders, first, last)


@vector_kernel
def solve(matrix: Array, vector: Array) -> None:
    """Solve in place, by Cholesky's method, given a positive definite matrix's lower triangle."""
    for d in range(len(vector)):
        for e in range(d + 1):
            rest = matrix[d, e]
            for k in range(e):
                rest -= matrix[d, k] * matrix[e, k]
            matrix[d, e] = np.sqrt(rest) if e == d else rest / matrix[e, e]
        for k in range(d):
            vector[d] -= matrix[d, k] * vector[k]
        vector[d] /= matrix[d, d]
    for d in range(len(vector) - 1, -1, -1):
        vector[d] /= matrix[d, d]
        for k in range(d):
            vector[k] -= matrix[d, k] * vector[d]


@vector_kernel
def discriminant(
    moments: Moments, floor: Array, a: int, b: int, rules: Rules
) -> tuple[Array, float]:
    """Return the axis from a to b, scaled to a pooled SD of 1, and their distance on it."""
    rows, weight, mean, covariance = moments
    size, share = len(floor), weight[a] / (weight[a] + weight[b])
    trust = (1 - rules.shrinkage) / (1 + rules.rows_per_channel * size / (rows[a] + rows[b]))
    pooled, axis = np.empty((size, size)), np.empty(size)
    for d in range(size):
        axis[d] = mean[b, d] - mean[a, d]
        for e in range(d + 1):
            pooled[d, e] = trust * (share * covariance[a, d, e] + (1 - share) * covariance[b, d, e])
        pooled[d, d] = pooled[d, d] / trust + floor[d]
    solve(pooled, axis)
    gap = variance = 0.0
    for d in range(size):
        gap += axis[d] * (mean[b, d] - mean[a, d])
        variance += axis[d] * axis[d] * floor[d]
        for e in range(size):
            within = share * covariance[a, d, e] + (1 - share) * covariance[b, d, e]
            variance += axis[d] * axis[e] * within
    sd = max(np.sqrt(variance), 1e-30)
    for d in range(size):
        axis[d] /= sd
    return axis, gap / sd


@kernel
def project_tile(tiles: Array, tile: int, frame: Array, out: Array) -> None:
    """Take offsets from frame[0]. Write their products with themselves, frame[1] and frame[2]."""
    square = first = second = splat(0)
    for d in range(frame.shape[1]):
        x = minus(load(tiles, tile * frame.shape[1] + d), splat(frame[0, d]))
        square = add_product(square, x, x)
        first = add_product(first, x, splat(frame[1, d]))
        second = add_product(second, x, splat(frame[2, d]))
    store(out, 0, square)
    store(out, 1, first)
    store(out, 2, second)


@vector_kernel
def to_segment(square: np.float32, dot: np.float32, length: np.float32) -> np.float32:
    """Return a point x's squared distance from the segment 0..s, given x·x, x·s and s·s."""
    foot = min(max(dot / length, np.float32(0)), np.float32(1))
    return square - foot * (dot + dot - foot * length)


@vector_kernel
def witnesses(cells: Cells, mean: Array, a: int, b: int, axis: Array) -> tuple[Array, Array, Array]:
    """Return the weight, place on the axis and distance from a's centre of the events that count.

    These are the pair's own, and all that lie nearer the segment between the pair's centres than
    their own group's. Without the latter the test would find the gaps that k-means itself made.
    """
    tiles, weights, first_tile, centre, owner, to_owner, mean_to_owner = cells
    frame, length = np.empty((3, len(axis)), np.float32), np.float32(1e-30)
    for d in range(len(axis)):
        frame[0, d], frame[1, d], frame[2, d] = mean[a, d], mean[b, d] - mean[a, d], axis[d]
        length += frame[1, d] * frame[1, d]
    out, found = np.empty((4, WIDTH), np.float32), np.empty((3, len(weights)), np.float32)
    count = 0
    for cell in range(len(owner)):
        member = owner[cell] == a or owner[cell] == b
        square = dot = np.float32(0)
        for d in range(len(axis)):
            offset = centre[cell, d] - frame[0, d]
            square, dot = square + offset * offset, dot + offset * frame[1, d]
        if not member and to_segment(square, dot, length) > REACH * mean_to_owner[cell]:
            continue
        for tile in range(first_tile[cell], first_tile[cell + 1]):
            project_tile(tiles, tile, frame, out)
            any_counts = False
            for lane in range(WIDTH):
                own = to_owner[np.uint64(tile * WIDTH + lane)]
                counts = member | (to_segment(out[0, lane], out[1, lane], length) < own)
                out[3, lane], any_counts = counts, any_counts | counts
            for lane in range(WIDTH if any_counts else 0):
                found[0, count] = weights[np.uint64(tile * WIDTH + lane)]
                found[1, count], found[2, count] = out[2, lane], np.sqrt(out[0, lane])
                count += out[3, lane] > 0
    return found[0, :count], found[1, :count], found[2, :count]


@kernel
def square_distance(mean: Array, a: int, b: int) -> float:
    """Return the squared distance of two centres."""
    total = 0.0
    for d in range(mean.shape[1]):
        total += (mean[a, d] - mean[b, d]) * (mean[a, d] - mean[b, d])
    return total


@kernel
def gate(
    moments: Moments, channels: ChannelSurvey, a: int, b: int, axis: Array, rules: Rules
) -> float:
    """Return the distance that a pair must pass. Cutting a population in half takes the most."""
    weight, mean = moments.weight, moments.mean
    best, most, distance = 0, 0.0, 0.0
    for d in range(len(axis)):
        part = axis[d] * (mean[b, d] - mean[a, d])
        distance += part
        if part > most:
            best, most = d, part
    bin_a = (mean[a, best] - channels.start[best]) / channels.bin_width[best]
    bin_b = (mean[b, best] - channels.start[best]) / channels.bin_width[best]
    rise = rules.rise
    if deepest(channels.valley[best], bin_a, bin_b) < rules.channel_valley:
        rise = max(rise, rules.lone_rise * min(most / distance, 1.0))
    return rules.gate * (1 + rise * min(weight[a], weight[b]) / (weight[a] + weight[b]))


@kernel
def stay_apart(
    cells: Cells, moments: Moments, channels: ChannelSurvey, a: int, b: int, rules: Rules
) -> bool:
    """Tell whether a valley lies between two groups, or around one of them."""
    inner = outer = 0.0
    for d in range(len(channels.floor)):
        inner += moments.covariance[a, d, d]
        outer += moments.covariance[b, d, d]
    if inner > outer:
        a, b, inner, outer = b, a, outer, inner
    axis, distance = discriminant(moments, channels.floor, a, b, rules)
    if distance > rules.far or min(moments.rows[a], moments.rows[b]) < rules.fewest:
        return distance > rules.far
    # No straight axis parts a group from one that surrounds it, but the distance from it does.
    outer += square_distance(moments.mean, a, b)
    may_surround = outer > SURROUNDING * inner
    if distance <= rules.gate and not may_surround:
        return False
    weights, along, radius = witnesses(cells, moments.mean, a, b, axis)
    if distance > rules.gate:
        saddle, shoulder = valley(along, weights, 0.0, distance, 1.0, rules.errors, rules)
        raised = gate(moments, channels, a, b, axis, rules)
        if saddle > rules.deep or (shoulder > 0 and distance > raised):
            return True
    if not may_surround:
        return False
    start, stop = np.sqrt(inner), np.sqrt(outer)
    sd = max(start / np.sqrt(len(axis)), NARROWEST * stop)
    # No gate guards this test, so it takes twice the errors.
    return valley(radius, weights, start, stop, sd, 2 * rules.errors, rules)[0] > rules.deep


@vector_kernel
def measure_to_owner(cells: Cells, mean: Array, group: int) -> None:
    """Renew the distances from a group's events to its centre."""
    tiles, weights, first_tile, _, owner, to_owner, mean_to_owner = cells
    frame, out = np.empty((3, mean.shape[1]), np.float32), np.empty((3, WIDTH), np.float32)
    for d in range(mean.shape[1]):
        frame[0, d], frame[1, d], frame[2, d] = mean[group, d], 0, 0
    for cell in range(len(owner)):
        if owner[cell] == group:
            total = weight = np.float32(0)
            for tile in range(first_tile[cell], first_tile[cell + 1]):
                project_tile(tiles, tile, frame, out)
                for lane in range(WIDTH):
                    i = np.uint64(tile * WIDTH + lane)
                    to_owner[i] = out[0, lane]
                    total, weight = total + weights[i] * out[0, lane], weight + weights[i]
            mean_to_owner[cell] = total / weight


@kernel
def join(cells: Cells, moments: Moments, a: int, b: int) -> None:
    """Make group b a part of group a."""
    rows, weight, mean, covariance = moments
    share = weight[b] / (weight[a] + weight[b])
    for d in range(mean.shape[1]):
        for e in range(mean.shape[1]):
            between = (1 - share) * (mean[b, d] - mean[a, d]) * (mean[b, e] - mean[a, e])
            covariance[a, d, e] += share * (covariance[b, d, e] - covariance[a, d, e] + between)
    for d in range(mean.shape[1]):
        mean[a, d] += share * (mean[b, d] - mean[a, d])
    rows[a], rows[b] = rows[a] + rows[b], 0
    weight[a], weight[b] = weight[a] + weight[b], 0
    for cell in range(len(cells.owner)):
        if cells.owner[cell] == b:
            cells.owner[cell] = a
    measure_to_owner(cells, mean, a)


@kernel
def merge_unseparated(
    cells: Cells, moments: Moments, channels: ChannelSurvey, rules: Rules
) -> None:
    """Test groups that are each other's nearest among the untested pairs, until none is left."""
    count = len(cells.owner)
    untested, partner = np.empty((count, count)), np.empty(count, np.int64)
    for a in range(count):
        for b in range(a + 1):
            untested[a, b] = square_distance(moments.mean, a, b) if a != b else np.inf
            untested[b, a] = untested[a, b]
    pending = count > 1
    while pending:
        for a in range(count):
            partner[a], least = a, np.inf
            for b in range(count if moments.rows[a] else 0):
                if untested[a, b] < least:
                    partner[a], least = b, untested[a, b]
        pending = False
        for a in range(count):
            b = partner[a]
            if b <= a or partner[b] != a:
                continue
            pending = True
            untested[a, b] = untested[b, a] = np.inf
            if not stay_apart(cells, moments, channels, a, b, rules):
                join(cells, moments, a, b)
                for k in range(count):
                    untested[b, k] = untested[k, b] = np.inf
                    if k != a and moments.rows[k]:
                        untested[a, k] = untested[k, a] = square_distance(moments.mean, a, k)
