"""The little that the loops need beyond plain Numba: raw addresses, memory and calls."""

from typing import Annotated, Any

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

Floats = Annotated[Any, "double *"]
Integers = Annotated[Any, "int64 *"]

_TYPES = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    None: types.void,
    Floats: types.CPointer(types.float64),
    Integers: types.CPointer(types.int64),
}


def loop(function: Any) -> Any:
    """Compile a function once, for the types in its annotations.

    With no reference counts and no exceptions, the code runs with neither Numba nor Python at hand.
    """
    *arguments, result = (_TYPES[kind] for kind in function.__annotations__.values())
    options = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return njit(result(*arguments), **options)(function)


allocate = types.ExternalFunction("bayesalt_allocate", types.int64(types.int64, types.int64))
free = types.ExternalFunction("bayesalt_free", types.void(types.int64))


def _pointer_to(element: Any) -> Any:
    def typed(context: Any, address: Any) -> Any:
        def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

        return types.CPointer(element)(types.int64), write

    return intrinsic(typed)


floats: Any = _pointer_to(types.float64)
integers: Any = _pointer_to(types.int64)


def _shifted(context: Any, pointer: Any, offset: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return pointer(pointer, types.int64), write


def _call(context: Any, address: Any, inputs: Any, outputs: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [arguments[1].type, arguments[2].type])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])
        return context.get_dummy_value()

    return types.void(types.int64, inputs, outputs), write


shifted: Any = intrinsic(_shifted)
call: Any = intrinsic(_call)
