"""Present a `Density` to nutpie as a C callback.

This is the one place that handles an address, and it uses a part of nutpie that is not public. So it runs only on the
versions that the tests cover.
"""

from contextlib import suppress
from functools import cache
from importlib.metadata import version
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from bayesalt.common.types import Array
from bayesalt.engine import ahead, checksums, loops
from bayesalt.engine.boxes import box_of, new_box
from bayesalt.engine.cache import compiled, named_for_engine, quietly
from bayesalt.engine.density import Density
from bayesalt.engine.problem import PROBLEM

_TESTED = ("0.16.",)
with quietly():
    _JOB = types.Tuple((types.FunctionType(loops.EVALUATE), PROBLEM))
_HOLDER = box_of(_JOB)
_NUMBERS = types.CPointer(types.float64)


@cache
def is_tested() -> bool:
    """Say whether the tests cover the nutpie that is installed."""
    return version("nutpie").startswith(_TESTED)


def is_available() -> bool:
    """Say whether `as_nutpie_model` may be used."""
    return is_tested() or bool(numba.config.DISABLE_JIT)


@intrinsic
def _write(_: Any, holder: Any, handle: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
        builder.store(arguments[0], builder.bitcast(data, arguments[0].type.as_pointer()))
        return context.get_dummy_value()

    return types.void(holder, handle), generate


@intrinsic
def _read(_: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        holder = builder.load(builder.bitcast(arguments[0], context.get_value_type(_HOLDER).as_pointer()))
        context.nrt.incref(builder, _HOLDER, holder)
        return holder

    return _HOLDER(pointer), generate


def _hold(evaluate: Any, problem: Any, handle: Array) -> Any:
    """Put a job into a box, which keeps it alive, and note in ``handle`` where that box is."""
    holder = new_box(_HOLDER)
    holder.value = evaluate, problem
    _write(holder, handle)
    return holder


def _log_density(size: int, point: Any, gradient: Any, value: Any, handle: Any) -> int:
    """Give 0 for success, and above 0 for a point to reject."""
    evaluate, problem = _read(handle).value
    jet, no_rows = np.zeros((1, size + 1)), numba.carray(point, (1, 0, 1))
    evaluate(problem, numba.carray(point, (1, size)), np.zeros(1, np.int64), 1, jet, no_rows)
    value[0], status = jet[0, 0], 0 if np.isfinite(jet[0, 0]) else 4
    for j in range(size):
        gradient[j] = jet[0, 1 + j]
        status = status if np.isfinite(gradient[j]) else 3
    return status


def _copy_draw(size: int, expanded: int, point: Any, draw: Any, handle: Any) -> int:
    for j in range(size):
        draw[j] = point[j]
    return 0


def _callback(function: Any, *arguments: Any) -> Any:
    signature = types.int64(*arguments, types.voidptr)
    if not numba.config.BOUNDSCHECK:
        with suppress(Exception):  # as in `compiled`
            files = numba.njit(cache=True)(named_for_engine(function))  # it is never compiled, and says where they are
            checksums.drop_damaged(files)
            callback = numba.cfunc(signature, cache=True)(function)
            if not callback.cache_hits:
                checksums.record(files)
            return callback
    return numba.cfunc(signature)(function)


@cache
def callbacks() -> tuple[Any, Any, Any]:
    """Compile what holds a density, evaluates it, and copies a draw."""
    ahead.wait_for(ahead.SAMPLING)
    return (
        compiled(_HOLDER(*_JOB, types.int64[::1]), no_cfunc_wrapper=True)(_hold),
        _callback(_log_density, types.int64, _NUMBERS, _NUMBERS, _NUMBERS),
        _callback(_copy_draw, types.int64, types.int64, _NUMBERS, _NUMBERS),
    )


def _as_python_function(density: Density) -> Any:
    from nutpie.compiled_pyfunc import from_pyfunc

    def log_density(point: Array) -> tuple[float, Array]:
        jet = density(point[None], order=1)
        return float(jet.value[0]), jet.gradient[0].copy()

    def expand(point: Array) -> dict[str, Array]:
        return {"point": point.copy()}

    return from_pyfunc(
        density.size, lambda: log_density, lambda *_: expand, [np.dtype(float)], [(density.size,)], ["point"]
    )


def as_nutpie_model(density: Density) -> Any:
    """Give what ``nutpie.sample`` takes. Its one variable is "point"."""
    if numba.config.DISABLE_JIT:
        return _as_python_function(density)
    from nutpie.compile_pymc import CompiledPyMCModel

    size, handle = density.size, np.zeros(4, np.int64)
    with quietly():
        hold, log_density, copy_draw = callbacks()
        holder = hold(loops.evaluate, density.boxed, handle)
    fields = {
        "compiled_logp_func": SimpleNamespace(address=log_density.address, keeps=holder),
        "compiled_expand_func": copy_draw,
        "initial_point_func": lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
        "user_data": handle,
        "n_expanded": size,
        "_n_dim": size,
        "shape_info": (["point"], [slice(0, size)], [(size,)]),
        "_shapes": {"point": (size,)},
    }
    return CompiledPyMCModel(**(dict.fromkeys(CompiledPyMCModel.__dataclass_fields__) | fields))
