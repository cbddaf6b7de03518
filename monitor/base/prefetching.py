"""Gives `prefetch` its machine instruction inside kernels, since Numba has none for it.

The cache of kernels does not notice a change to this file, so clear that cache after one.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from monitor.base.arrays import prefetch

# The arguments of LLVM's intrinsic after the address.
_FOR_READING, _INTO_SECOND_CACHE, _AS_DATA = 0, 2, 1


@type_callable(prefetch)  # type: ignore[untyped-decorator]
def _result_type(_: object) -> object:
    return lambda array, position: types.none


@lower_builtin(prefetch, types.Array, types.Integer)  # type: ignore[untyped-decorator]
def _instruction(context: Any, builder: Any, signature: Any, arguments: Any) -> object:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    address = builder.bitcast(builder.gep(array.data, [arguments[1]]), ir.IntType(8).as_pointer())
    values = [address, *map(ir.IntType(32), (_FOR_READING, _INTO_SECOND_CACHE, _AS_DATA))]
    function_type = ir.FunctionType(ir.VoidType(), [it.type for it in values])
    builder.call(builder.module.declare_intrinsic("llvm.prefetch", fnty=function_type), values)
    return context.get_dummy_value()
