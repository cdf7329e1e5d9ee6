"""The few things that kernels need from LLVM and that numba does not offer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _numba_intrinsic

_intrinsic: Callable[[Callable[..., Any]], Any] = _numba_intrinsic

RUN = 128
"""The pixels that a kernel takes through several short loops before it goes on.

One long loop runs out of registers, and stalls on its own latency. With longer runs, memory is no
longer fetched while they are computed.
"""


@_intrinsic
def vectorize(typing: Any) -> Any:
    """First line of a hot kernel: promises that what it writes overlaps no other argument.

    Without the promise LLVM will not vectorize a table lookup. This also lets it use 512-bit
    vectors where the processor has them, which by default it avoids.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for argument in builder.function.args:
            if isinstance(argument.type, ir.PointerType):
                argument.add_attribute("noalias")
        # llvmlite's own `add` knows no attribute with a value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), generate


def _flat(context: Any, builder: Any, kind: Any, data: Any, length: Any) -> Any:
    result = context.make_array(kind)(context, builder)
    # A constant, so that a branch on the array's `itemsize` is settled at compile time.
    element = context.get_data_type(kind.dtype)
    size = context.get_constant(types.intp, context.get_abi_sizeof(element))
    context.populate_array(
        result, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None
    )
    return result._getvalue()


@_intrinsic
def row(typing: Any, tile: Any, index: Any) -> Any:
    """Row `index` of a tile as a flat contiguous array, which is what vectorizes.

    A tile cut from a wider image is strided to numba. Each of its rows must be contiguous.
    """
    flat = tile.copy(ndim=1, layout="C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(tile)(context, builder, arguments[0])
        length = context.get_constant(types.intp, 1)
        for size in cgutils.unpack_tuple(builder, source.shape)[1:]:
            length = builder.mul(length, size)
        offset = builder.mul(arguments[1], builder.extract_value(source.strides, 0))
        start = builder.gep(builder.bitcast(source.data, cgutils.voidptr_t), [offset])
        return _flat(context, builder, flat, builder.bitcast(start, source.data.type), length)

    return flat(tile, types.intp), generate


@_intrinsic
def buffer(typing: Any, dtype: Any) -> Any:
    """An array of `RUN` values on the stack, not initialized."""
    kind = types.Array(dtype.instance_type, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = context.get_data_type(kind.dtype)
        data = cgutils.alloca_once(builder, element, RUN)
        data.align = 64
        return _flat(context, builder, kind, data, context.get_constant(types.intp, RUN))

    return kind(dtype), generate


@_intrinsic
def onward(typing: Any, array: Any, start: Any) -> Any:
    """`array[start:]` of a flat array, which compiles in a fraction of the time. Not checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(array)(context, builder, arguments[0])
        data = builder.gep(source.data, [arguments[1]], inbounds=True)
        return _flat(context, builder, array, data, builder.sub(source.nitems, arguments[1]))

    return array(array, types.intp), generate


@_intrinsic
def entry(typing: Any, table: Any, index: Any) -> Any:
    """`table[index]` by a 32-bit index, of which a vector holds twice as many. Not checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        return builder.load(builder.gep(data, [arguments[1]], inbounds=True))

    return table.dtype(table, types.int32), generate


@_intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c in float32, as one instruction where there is one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType()] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.f32")
        return builder.call(function, arguments)

    return types.float32(types.float32, types.float32, types.float32), generate


def _bitcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@_intrinsic
def bits_of(typing: Any, value: Any) -> Any:
    return types.int32(types.float32), _bitcast


@_intrinsic
def from_bits(typing: Any, bits: Any) -> Any:
    return types.float32(types.int32), _bitcast
