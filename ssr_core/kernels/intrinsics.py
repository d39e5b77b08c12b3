"""Small functions for numba that are written as LLVM instructions."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.cgutils import get_or_insert_function
from numba.core.typing import Signature
from numba.extending import intrinsic

from ssr_core.kernels.vectors import FLAG, FLOAT, WORD

Pointer = Any  # as a kernel's argument
Jitted = Callable[..., Any]  # a function that compiled code can call
WORDS, FLOATS = types.CPointer(types.int64), types.CPointer(types.float64)
INDICES = types.CPointer(types.int32)

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,  # only compiled code calls them
    "no_cfunc_wrapper": True,
}
# By LLVM: numba's own inlining analyses the body afresh at each use, and takes far longer.
inlined: Callable[[Callable[..., Any]], Jitted] = numba.njit(forceinline=True, **_OPTIONS)
# For what is long or seldom needed: inlining each use would slow compilation.
called: Callable[[Callable[..., Any]], Jitted] = numba.njit(**_OPTIONS)


def instructions(signature: Signature, write: Callable[..., Any]) -> Jitted:
    """A function whose body is what `write(builder, *arguments)` emits and returns."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        result = write(builder, *arguments)
        if isinstance(result, list):
            return context.make_tuple(builder, signature.return_type, result)
        return context.get_constant_null(signature.return_type) if result is None else result

    declarations: list[Callable[..., Any]] = [  # numba counts a declaration's parameters
        lambda context, a: (signature, emit),
        lambda context, a, b: (signature, emit),
        lambda context, a, b, c: (signature, emit),
    ]
    function: Jitted = intrinsic(declarations[len(signature.args) - 1])
    return function


def _prefetch(builder: ir.IRBuilder, array: ir.Value, index: ir.Value) -> None:
    address = builder.bitcast(builder.gep(array, [index]), ir.IntType(8).as_pointer())
    arguments = [address, *map(ir.IntType(32), (0, 3, 1))]  # data, to read, into every cache
    signature = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(get_or_insert_function(builder.module, signature, "llvm.prefetch.p0"), arguments)


_ON_WORDS = types.int64(types.int64)
count_bits = instructions(_ON_WORDS, lambda ir, word: ir.ctpop(word))
top_bit = instructions(_ON_WORDS, lambda ir, word: ir.sub(WORD(63), ir.ctlz(word, FLAG(1))))
low_bit = instructions(_ON_WORDS, lambda ir, word: ir.cttz(word, FLAG(1)))
as_float = instructions(types.float64(types.int64), lambda ir, word: ir.bitcast(word, FLOAT))
as_word = instructions(types.int64(types.float64), lambda ir, value: ir.bitcast(value, WORD))
shifted = instructions(FLOATS(FLOATS, types.int64), lambda ir, cells, by: ir.gep(cells, [by]))
as_floats = instructions(FLOATS(WORDS), lambda ir, words: ir.bitcast(words, FLOAT.as_pointer()))
float_at = instructions(
    types.float64(INDICES, types.int64),
    lambda ir, cells, index: ir.load(ir.bitcast(ir.gep(cells, [index]), FLOAT.as_pointer())),
)
prefetch_float = instructions(types.void(FLOATS, types.int64), _prefetch)
prefetch_index = instructions(types.void(INDICES, types.int64), _prefetch)
