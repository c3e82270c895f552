"""A numba value of 16 float32 or 8 float64 lanes, and the operations on it that the kernels need.

LLVM vectorises only innermost loops, which leaves running sums in memory. Written on lanes, they
stay in registers. LLVM maps the lanes onto whatever the processor has: AVX-512, AVX2 or NEON.

Arrays are C-ordered. A `place` in one is an index or a tuple of them, and those left out are 0.
A tile holds 16 events, as one row of lanes for each channel.

numba does not notice edits here: after one, touch the kernel files to renew their cache.
"""

from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike

WIDTH = 16
DOUBLES = 8
_BYTES = 64
_INT = ir.IntType(32)


def aligned(
    shape: tuple[int, ...], dtype: DTypeLike = np.float32, make: Callable[..., Any] = np.zeros
) -> np.ndarray:
    """Return an array that starts on a cache line, so that no row of lanes straddles two."""
    room = make(prod(shape) * np.dtype(dtype).itemsize + _BYTES, np.uint8)
    return np.ndarray(shape, dtype, room, -room.ctypes.data % _BYTES)


def rounded_up(count: int, step: int) -> int:
    return count + -count % step


class _Lanes(types.Type):
    def __init__(self, number: Any, vector: ir.VectorType) -> None:
        self.number, self.vector = number, vector
        super().__init__(name=f"Lanes({number})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Any) -> None:
        super().__init__(manager, lanes, lanes.vector)


_singles = _Lanes(types.float32, ir.VectorType(ir.FloatType(), WIDTH))
_doubles = _Lanes(types.float64, ir.VectorType(ir.DoubleType(), DOUBLES))
_LANES_OF = {types.float32: _singles, types.float64: _doubles}


class _Place:
    """An array's element, as the start of a row of lanes."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind, place = signature.args[:2]
        if kind.layout != "C":
            raise TypeError("Lanes need a C-ordered array.")
        self.builder, self.array = builder, context.make_array(kind)(context, builder, args[0])
        given = [(args[1], place)]
        if isinstance(place, types.BaseTuple):
            given = list(zip(cgutils.unpack_tuple(builder, args[1]), place, strict=True))
        indices = [context.cast(builder, *index, types.intp) for index in given]
        indices += [cgutils.intp_t(0)] * (kind.ndim - len(indices))
        self.offset = indices[0]
        lengths = cgutils.unpack_tuple(builder, self.array.shape)
        for length, index in zip(lengths[1:], indices[1:], strict=True):
            self.offset = builder.add(builder.mul(self.offset, length), index)
        self.element, self.size = context.get_data_type(kind.dtype), kind.dtype.bitwidth // 8
        self.pointer = builder.gep(self.array.data, [self.offset])

    def as_vector(self, count: int) -> Any:
        return self.builder.bitcast(self.pointer, ir.VectorType(self.element, count).as_pointer())

    def either(self, count: int, whole: Callable[[], Any], single: Callable[[Any], Any]) -> None:
        """Emit `whole` if `count` elements are left in the array, or else `single` for each."""
        left = self.builder.sub(self.array.nitems, self.offset)
        fits = self.builder.icmp_signed(">=", left, left.type(count))
        with self.builder.if_else(fits, likely=True) as (then, otherwise):
            with then:
                whole()
            with otherwise, cgutils.for_range(self.builder, left) as loop:
                _keep_loop(self.builder)
                single(loop.index)


def _keep_loop(builder: Any) -> None:
    """Forbid unrolling the loop around this point. It spills registers, at half the speed."""
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=("convergent",))


def _shuffled(builder: Any, a: Any, b: Any, picks: Any) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INT, len(picks))(list(picks)))


@intrinsic
def load(_: Any, array: Any, place: Any) -> Any:
    """Return the lanes that start at a place. The array must hold them all."""
    lanes = _LANES_OF[array.dtype]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _keep_loop(builder)
        at = _Place(context, builder, signature, args)
        return builder.load(at.as_vector(lanes.vector.count), align=at.size)

    return lanes(array, place), emit


@intrinsic
def store(_: Any, array: Any, place: Any, value: Any) -> Any:
    """Write lanes from a place on. The array must hold them all."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        at = _Place(context, builder, signature, args)
        builder.store(args[2], at.as_vector(value.vector.count), align=at.size)

    return types.none(array, place, _LANES_OF[array.dtype]), emit


def _reader(lanes: _Lanes) -> Any:
    @intrinsic
    def read(_: Any, array: Any, place: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            at, count = _Place(context, builder, signature, args), lanes.vector.count
            found = cgutils.alloca_once_value(builder, ir.VectorType(at.element, count)(None))

            def whole() -> None:
                builder.store(builder.load(at.as_vector(count), align=at.size), found)

            def single(lane: Any) -> None:
                value = builder.load(builder.gep(at.pointer, [lane]))
                builder.store(builder.insert_element(builder.load(found), value, lane), found)

            at.either(count, whole, single)
            convert = builder.sitofp if isinstance(array.dtype, types.Integer) else builder.fpext
            values = builder.load(found)
            return values if array.dtype == lanes.number else convert(values, lanes.vector)

        return lanes(array, place), emit

    return read


#: Like `load`, but they widen the array's numbers, and give 0 in the lanes past its end.
read, read_doubles = _reader(_singles), _reader(_doubles)


@intrinsic
def write(_: Any, array: Any, place: Any, value: Any) -> Any:
    """Like `store`, but also into integers, and without the lanes past the array's end."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        at, count, values = _Place(context, builder, signature, args), value.vector.count, args[2]
        if isinstance(array.dtype, types.Integer):
            values = builder.fptosi(values, ir.VectorType(at.element, count))

        def single(lane: Any) -> None:
            builder.store(builder.extract_element(values, lane), builder.gep(at.pointer, [lane]))

        at.either(count, lambda: builder.store(values, at.as_vector(count), align=at.size), single)

    return types.none(array, place, value), emit


@intrinsic
def fill_tile(_: Any, tiles: Any, place: Any, X: Any, rows: Any, start: Any) -> Any:
    """Turn 16 events of float32 X into the tile at a place.

    They are rows[start:], or X[start:] if `rows` is None. If too few are left, the last repeats.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        tile = _Place(context, builder, signature, args).as_vector(WIDTH)
        events = context.make_array(X)(context, builder, args[2])
        count, channels = cgutils.unpack_tuple(builder, events.shape)
        if rows != types.none:
            listed = context.make_array(rows)(context, builder, args[3])
            count = listed.nitems
        starts = []
        for lane in range(WIDTH):
            row = _least(builder, builder.add(args[4], count.type(lane)), count, 1)
            if rows != types.none:
                row = builder.load(builder.gep(listed.data, [row]))
                row = context.cast(builder, row, rows.dtype, types.intp)
            starts.append(builder.gep(events.data, [builder.mul(row, channels)]))
        with builder.if_else(builder.icmp_signed(">=", channels, count.type(4))) as (many, few):
            with (
                many,
                cgutils.for_range_slice(builder, count.type(0), channels, count.type(4)) as d,
            ):
                if rows == types.none:  # The same part of the tile after next.
                    ahead = builder.add(builder.add(channels, channels), d[0])
                    _prefetch(
                        builder, builder.gep(starts[0], [builder.mul(ahead, count.type(WIDTH))])
                    )
                # The last four overlap those before, so that no read passes the end of a row.
                _turn_four(builder, tile, starts, _least(builder, d[0], channels, 4))
            with few, cgutils.for_range(builder, channels) as loop:
                _turn_one(builder, tile, starts, loop.index)

    return types.none(tiles, place, X, rows, types.intp), emit


def _least(builder: Any, index: Any, end: Any, before: int) -> Any:
    last = builder.sub(end, end.type(before))
    return builder.select(builder.icmp_signed("<", index, last), index, last)


def _prefetch(builder: Any, pointer: Any) -> None:
    """Ask for four cache lines early, as much as one turn reads. They need not exist."""
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for line in range(4):
        at = builder.bitcast(builder.gep(pointer, [_INT(line * WIDTH)]), cgutils.voidptr_t)
        builder.call(prefetch, [at, _INT(0), _INT(3), _INT(1)])  # Data to read, and to keep.


def _turn_one(builder: Any, tile: Any, starts: list[Any], channel: Any) -> None:
    _keep_loop(builder)
    lanes = _singles.vector(None)
    for lane, start in enumerate(starts):
        value = builder.load(builder.gep(start, [channel]))
        lanes = builder.insert_element(lanes, value, _INT(lane))
    builder.store(lanes, builder.gep(tile, [channel]), align=4)


def _turn_four(builder: Any, tile: Any, starts: list[Any], channel: Any) -> None:
    """Transpose four squares of 4 × 4 side by side, by shuffles that every processor has."""
    _keep_loop(builder)
    four = ir.VectorType(ir.FloatType(), 4).as_pointer()
    parts = [
        builder.load(builder.bitcast(builder.gep(s, [channel]), four), align=4) for s in starts
    ]
    halves = [
        _shuffled(builder, parts[i], parts[i + 4], range(8)) for i in (0, 1, 2, 3, 8, 9, 10, 11)
    ]
    a, b, c, d = (_shuffled(builder, halves[i], halves[i + 4], range(WIDTH)) for i in range(4))

    def in_each_square(x: Any, y: Any, picks: tuple[int, ...]) -> Any:
        return _shuffled(builder, x, y, [at + pick for at in range(0, WIDTH, 4) for pick in picks])

    for row in range(4):
        first, second = row // 2 * 2, row % 2 * 2
        woven = (first, WIDTH + first, first + 1, WIDTH + first + 1)
        paired = (second, second + 1, WIDTH + second, WIDTH + second + 1)
        lanes = in_each_square(in_each_square(a, b, woven), in_each_square(c, d, woven), paired)
        builder.store(lanes, builder.gep(tile, [builder.add(channel, channel.type(row))]), align=4)


def _splatter(lanes: _Lanes) -> Any:
    @intrinsic
    def splat(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            first = builder.insert_element(lanes.vector(ir.Undefined), args[0], _INT(0))
            return _shuffled(builder, first, first, [0] * lanes.vector.count)

        return lanes(lanes.number), emit

    return splat


#: Put one number in every lane.
splat, splat_double = _splatter(_singles), _splatter(_doubles)


def _operation(instruction: str) -> Any:
    @intrinsic
    def operate(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args)

        return a(a, a), emit

    return operate


plus, minus, times, over = map(_operation, ("fadd", "fsub", "fmul", "fdiv"))


@intrinsic
def add_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    """Return total + a·b."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fused = ("contract",)
        return builder.fadd(args[0], builder.fmul(*args[1:], flags=fused), flags=fused)

    return total(total, total, total), emit


@intrinsic
def root(_: Any, a: Any) -> Any:
    """Return the square root."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name = f"llvm.sqrt.v{a.vector.count}f{a.number.bitwidth}"
        kind = ir.FunctionType(a.vector, [a.vector])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return a(a), emit


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where a < b, and `otherwise` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args[:2]), *args[2:])

    return a(a, a, a, a), emit


@intrinsic
def any_less(_: Any, a: Any, b: Any) -> Any:
    """Tell whether a < b in any lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *args), ir.IntType(a.vector.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, a), emit


@intrinsic
def total_of(_: Any, a: Any) -> Any:
    """Return the sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        while (count := sums.type.count) > 1:
            halves = range(count // 2), range(count // 2, count)
            sums = builder.fadd(*(_shuffled(builder, sums, sums, half) for half in halves))
        return builder.extract_element(sums, _INT(0))

    return a.number(a), emit
