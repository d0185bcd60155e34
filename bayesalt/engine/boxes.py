"""Plain memory for the compiled loops: values behind a pointer, and arrays that are cut from a larger one.

Numba copies a tuple of arrays whole at each call, counts the references to each, and allocates each apart. On a small
sample that would take longer than the arithmetic, and threads that count references to one array wait for each other.
Nothing here counts references, so whoever keeps a box or a cut array must keep what it was made from.

Without the JIT a box is an array of one object, and a pointer is an array.
"""

import math
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bayesalt.common.types import Array
from bayesalt.engine.cache import helper, inlined_helper

BOX = types.int64[::1]  # boxes that are joined end to end open as a list


def _without_owners(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        no_owner = context.get_constant_null(types.MemInfoPointer(kind.dtype))
        return context.data_model_manager[kind].set(builder, value, no_owner, "meminfo")
    for place, member in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
        stripped = _without_owners(context, builder, member, builder.extract_value(value, place))
        value = builder.insert_value(value, stripped, place)
    return value


def _pointer_to(context: Any, builder: Any, array_type: Any, array: Any, kind: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(data, context.get_value_type(types.CPointer(kind)))


@intrinsic
def _words_for(_: Any, value: Any) -> Any:
    def generate(context: Any, *_: Any) -> Any:
        return context.get_constant(types.int64, math.ceil(context.get_abi_sizeof(context.get_data_type(value)) / 8))

    return types.int64(value), generate


@intrinsic
def _store(_: Any, box: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        place = _pointer_to(context, builder, box, arguments[0], value)
        context.pack_value(builder, value, _without_owners(context, builder, value, arguments[1]), place)
        return context.get_dummy_value()

    return types.void(box, value), generate


@helper
def _boxed(value: Any) -> Array:
    box = np.empty(_words_for(value), np.int64)
    _store(box, value)
    return box


@intrinsic
def _opened(_: Any, box: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _pointer_to(context, builder, box, arguments[0], kind.instance_type)

    return types.CPointer(kind.instance_type)(box, kind), generate


@intrinsic(prefer_literal=True)
def _on_stack(_: Any, length: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(kind.instance_type), length.literal_value)

    return types.CPointer(kind.instance_type)(length, kind), generate


@intrinsic
def _shaped(_: Any, pointer: Any, shape: Any) -> Any:
    """Do as `numba.carray`, which a function that counts no references cannot call."""
    kind = types.Array(pointer.dtype, len(shape), "C")

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        sides, array = cgutils.unpack_tuple(builder, arguments[1]), context.make_array(kind)(context, builder)
        strides = [context.get_constant(types.intp, pointer.dtype.bitwidth // 8)]
        for side in sides[:0:-1]:
            strides.insert(0, builder.mul(strides[0], side))
        context.populate_array(
            array, data=arguments[0], shape=sides, strides=strides, itemsize=strides[-1], meminfo=None
        )
        return array._getvalue()

    return kind(pointer, types.UniTuple(types.intp, len(shape))), generate


def _boxed_object(value: Any) -> Array:
    box = np.empty(1, object)
    box[0] = value
    return box


_PLAIN = numba.config.DISABLE_JIT
boxed: Any = _boxed_object if _PLAIN else _boxed
"""``boxed(value)`` gives a box."""
opened: Any = (lambda box, _: box) if _PLAIN else _opened
"""``opened(box, kind)`` gives a pointer to values of a Numba type. Nothing checks that the box holds such values."""
on_stack: Any = np.empty if _PLAIN else _on_stack
"""``on_stack(length, dtype)`` gives a pointer to a few numbers, which last until the caller returns."""
shaped: Any = (lambda numbers, shape: numbers[: np.prod(shape)].reshape(shape)) if _PLAIN else _shaped
"""``shaped(pointer, shape)`` gives an array."""


@inlined_helper
def cut(memory: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Give an array from the start of some memory, and the memory that is left."""
    length = 1
    for side in shape:
        length *= side
    if length > len(memory):
        raise IndexError("too little memory was set aside")
    rest = shaped(opened(memory[length:], np.float64), (len(memory) - length,))  # a plain slice would claim an owner
    return shaped(opened(memory, np.float64), shape), rest
