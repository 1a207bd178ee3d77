"""Teaches Numba the vectors of `language`, as LLVM's own vector type.

A kernel that uses them gets SIMD instructions whatever the optimiser decides, and on any processor.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from gtopt.jit import language

_LLVM_TYPE = ir.VectorType(ir.FloatType(), language.LANES)
_ALIGNMENT = 4  # bytes, which is all that a numpy array promises


class _Vector(types.Type):
    """The Numba type of a vector."""


_VECTOR = _Vector("vector")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LLVM_TYPE)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.int64)
    return builder.gep(builder.bitcast(data, _LLVM_TYPE.as_pointer()), [row])


def _lanes(builder: Any, vector: Any, positions: list[int]) -> Any:
    """Return a new vector that has the lanes at these positions."""
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(positions)), positions)
    return builder.shuffle_vector(vector, vector, mask)


@lower_builtin(language.load, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=_ALIGNMENT)


@lower_builtin(language.store, types.Array, types.Integer, _VECTOR)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=_ALIGNMENT)
    return context.get_dummy_value()


@lower_builtin(language.filled, types.Number)
def _filled(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    number = context.cast(builder, values[0], signature.args[0], types.float32)
    first = builder.insert_element(ir.Constant(_LLVM_TYPE, None), number, ir.IntType(32)(0))
    return _lanes(builder, first, [0] * language.LANES)


@lower_builtin(language.total, _VECTOR)
def _total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = values[0]
    while (half := vector.type.count // 2) > 0:
        low, high = (_lanes(builder, vector, [*range(start, start + half)]) for start in (0, half))
        vector = builder.fadd(low, high)
    return builder.extract_element(vector, ir.IntType(32)(0))


def _arithmetic(operation: Any, instruction: str) -> None:
    """Define an operator on two vectors. A product and a sum may be fused into one instruction."""
    type_callable(operation)(lambda context: lambda a, b: _VECTOR if a == b == _VECTOR else None)
    lower_builtin(operation, _VECTOR, _VECTOR)(
        lambda _, builder, __, values: getattr(builder, instruction)(*values, flags=["contract"])
    )


type_callable(language.load)(lambda context: lambda rows, row: _VECTOR)
type_callable(language.store)(lambda context: lambda rows, row, vector: types.none)
type_callable(language.filled)(lambda context: lambda value: _VECTOR)
type_callable(language.total)(lambda context: lambda vector: types.float32)
_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
