"""The few things that kernels need from LLVM and that numba does not offer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic as _numba_intrinsic

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature

Generator = Callable[["BaseContext", ir.IRBuilder, "Signature", Sequence[ir.Value]], ir.Value]
Typed = tuple["Signature", Generator]
"""What an intrinsic gives numba: its types, and the function that writes its code."""

_intrinsic: Callable[[Callable[..., Any]], Any] = _numba_intrinsic

RUN = 128
"""The pixels that a kernel takes through several short loops before it goes on.

One long loop runs out of registers, and stalls on its own latency. With longer runs, memory is no
longer fetched while they are computed.
"""


@_intrinsic
def vectorize(typing: Context) -> Typed:
    """First line of a hot kernel: promises that what it writes overlaps no other argument.

    Without the promise LLVM will not vectorize a table lookup. This also lets it use 512-bit
    vectors where the processor has them, which by default it avoids.
    """

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        # These are only hints: a release that takes neither gives the same pixels, more slowly.
        with suppress(AttributeError, TypeError, ValueError):
            for argument in builder.function.args:
                if isinstance(argument.type, ir.PointerType):
                    argument.add_attribute("noalias")
            # llvmlite's own `add` knows no attribute with a value.
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), generate


def _flat(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Array, data: ir.Value, length: ir.Value
) -> ir.Value:
    result = context.make_array(kind)(context, builder)
    # A constant, so that a branch on the array's `itemsize` is settled at compile time.
    element = context.get_data_type(kind.dtype)
    size = context.get_constant(types.intp, context.get_abi_sizeof(element))
    context.populate_array(
        result, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None
    )
    return result._getvalue()


@_intrinsic
def row(typing: Context, tile: types.Type, index: types.Type) -> Typed:
    """Row `index` of a tile as a flat contiguous array, which is what vectorizes.

    A tile cut from a wider image is strided to numba. Each of its rows must be contiguous.
    """
    flat = tile.copy(ndim=1, layout="C")

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        source = context.make_array(tile)(context, builder, arguments[0])
        length = context.get_constant(types.intp, 1)
        for axis in range(1, tile.ndim):
            length = builder.mul(length, builder.extract_value(source.shape, axis))
        offset = builder.mul(arguments[1], builder.extract_value(source.strides, 0))
        start = builder.gep(builder.bitcast(source.data, ir.IntType(8).as_pointer()), [offset])
        return _flat(context, builder, flat, builder.bitcast(start, source.data.type), length)

    return flat(tile, types.intp), generate


@_intrinsic
def buffer(typing: Context, dtype: types.Type) -> Typed:
    """An array of `RUN` values on the stack, not initialized."""
    kind = types.Array(dtype.instance_type, 1, "C")

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        element = context.get_data_type(kind.dtype)
        with builder.goto_entry_block():  # or a loop would take more of the stack each time round
            data = builder.alloca(element, RUN)
        data.align = 64
        return _flat(context, builder, kind, data, context.get_constant(types.intp, RUN))

    return kind(dtype), generate


@_intrinsic
def onward(typing: Context, array: types.Type, start: types.Type) -> Typed:
    """`array[start:]` of a flat array, which compiles in a fraction of the time. Not checked."""

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        source = context.make_array(array)(context, builder, arguments[0])
        data = builder.gep(source.data, [arguments[1]], inbounds=True)
        return _flat(context, builder, array, data, builder.sub(source.nitems, arguments[1]))

    return array(array, types.intp), generate


@_intrinsic
def entry(typing: Context, table: types.Type, index: types.Type) -> Typed:
    """`table[index]` by a 32-bit index, of which a vector holds twice as many. Not checked."""

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        data = context.make_array(table)(context, builder, arguments[0]).data
        return builder.load(builder.gep(data, [arguments[1]], inbounds=True))

    return table.dtype(table, types.int32), generate


@_intrinsic
def fma(typing: Context, a: types.Type, b: types.Type, c: types.Type) -> Typed:
    """a · b + c in float32, as one instruction where there is one."""

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType()] * 3)
        function = builder.module.declare_intrinsic("llvm.fmuladd", [ir.FloatType()], kind)
        return builder.call(function, arguments)

    return types.float32(types.float32, types.float32, types.float32), generate


def _bitcast(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@_intrinsic
def bits_of(typing: Context, value: types.Type) -> Typed:
    return types.int32(types.float32), _bitcast


@_intrinsic
def from_bits(typing: Context, bits: types.Type) -> Typed:
    return types.float32(types.int32), _bitcast
