"""A numba value of 16 float32 lanes, and the few operations on it that the kernels need.

LLVM vectorises only innermost loops, which leaves running sums in memory. Written on lanes, they
stay in registers. LLVM maps the 16 lanes onto whatever the processor has: AVX-512, AVX2 or NEON.

numba does not notice edits here: after one, touch the kernel files to renew their cache.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 16
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INT = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Any) -> None:
        super().__init__(manager, lanes, _VECTOR)


_lanes = _Lanes()


def _row_pointer(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


@intrinsic
def load(_: Any, tile: Any, row: Any) -> Any:
    """Read a row of a C-ordered float32 array of WIDTH columns."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, tile, *args), align=4)

    return _lanes(tile, types.intp), emit


@intrinsic
def store(_: Any, tile: Any, row: Any, value: Any) -> Any:
    """Write a row of a C-ordered float32 array of WIDTH columns."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, tile, *args[:2]), align=4)

    return types.none(tile, types.intp, _lanes), emit


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """Put one number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], _INT(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INT, WIDTH)(None))

    return _lanes(types.float32), emit


@intrinsic
def minus(_: Any, a: Any, b: Any) -> Any:
    """Return a − b."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fsub(*args)

    return _lanes(_lanes, _lanes), emit


@intrinsic
def add_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    """Return total + a·b."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fused = ("contract",)
        return builder.fadd(args[0], builder.fmul(*args[1:], flags=fused), flags=fused)

    return _lanes(_lanes, _lanes, _lanes), emit


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where a < b, and `otherwise` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args[:2]), *args[2:])

    return _lanes(_lanes, _lanes, _lanes, _lanes), emit
