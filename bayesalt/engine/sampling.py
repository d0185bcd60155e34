"""Present a `Density` to nutpie as a C callback.

It uses a part of nutpie that is not public, so it runs only on the versions that the tests cover.
"""

from contextlib import suppress
from functools import cache
from importlib.metadata import version
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba import types

from bayesalt.common.types import Array
from bayesalt.engine import ahead, checksums, loops
from bayesalt.engine.boxes import BOX, boxed, on_stack, opened, shaped
from bayesalt.engine.cache import compiled, named_for_engine, quietly
from bayesalt.engine.density import Density

_TESTED = ("0.16.",)
with quietly():
    _JOB = types.Tuple((types.FunctionType(loops.EVALUATE), BOX))
_NUMBERS = types.CPointer(types.float64)


@cache
def is_tested() -> bool:
    """Say whether the tests cover the nutpie that is installed."""
    return version("nutpie").startswith(_TESTED)


def is_available() -> bool:
    """Say whether `as_nutpie_model` may be used."""
    return is_tested() or bool(numba.config.DISABLE_JIT)


def _boxed_job(evaluate: Any, problem: Array) -> Array:
    return boxed((evaluate, problem))


def _log_density(size: int, point: Any, gradient: Any, value: Any, job: Any) -> int:
    """Give 0 for success, and above 0 for a point to reject."""
    evaluate, problem = opened(numba.carray(job, 1, np.int64), _JOB)[0]
    jet, samples = np.zeros((1, size + 1)), shaped(on_stack(1, np.int64), (1,))
    samples[0] = 0
    evaluate(problem, shaped(point, (1, size)), samples, 1, jet, shaped(point, (1, 0, 1)))
    value[0], status = jet[0, 0], 0 if np.isfinite(jet[0, 0]) else 4
    for j in range(size):
        gradient[j] = jet[0, 1 + j]
        status = status if np.isfinite(gradient[j]) else 3
    return status


def _copy_draw(size: int, expanded: int, point: Any, draw: Any, job: Any) -> int:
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
    """Compile what boxes a density, evaluates it, and copies a draw."""
    ahead.wait_for(ahead.SAMPLING)
    return (
        compiled(BOX(*_JOB), no_cfunc_wrapper=True)(_boxed_job),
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

    size, problem = density.size, density.boxed
    with quietly():
        boxed_job, log_density, copy_draw = callbacks()
        job = boxed_job(loops.evaluate, problem.box)
    fields = {
        "compiled_logp_func": SimpleNamespace(address=log_density.address, keeps=problem),
        "compiled_expand_func": copy_draw,
        "initial_point_func": lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
        "user_data": job,
        "n_expanded": size,
        "_n_dim": size,
        "shape_info": (["point"], [slice(0, size)], [(size,)]),
        "_shapes": {"point": (size,)},
    }
    return CompiledPyMCModel(**(dict.fromkeys(CompiledPyMCModel.__dataclass_fields__) | fields))
