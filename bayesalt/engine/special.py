"""What printed formulas call beyond NumPy: SciPy's compiled special functions, and a few stable one-liners."""

from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import get_cython_function_address

from bayesalt.common.types import Array
from bayesalt.engine import ahead
from bayesalt.engine.boxes import BOX, boxed
from bayesalt.engine.cache import compiled, quietly

# By their number of arguments. Formulas get them as an argument, since Numba cannot cache code that holds an address.
NAMES = (
    ("erf", "erfc", "erfcx", "erfinv", "erfcinv", "gamma", "gammaln", "psi"),
    ("gammainc", "gammaincc", "gammaincinv", "gammainccinv"),
    ("betainc", "betaincinv"),
)
# Cython gives each a last argument that is always 0.
_SIGNATURES = [types.float64(*[types.float64] * count, types.int32) for count in (1, 2, 3)]
TABLE = types.Tuple(
    [
        types.UniTuple(types.FunctionType(signature), len(names))
        for signature, names in zip(_SIGNATURES, NAMES, strict=True)
    ]
)
SPECIAL = types.CPointer(TABLE)
_MATRIX = types.float64[:, ::1]
FORMULA = types.void(types.int64, types.int64, _MATRIX, _MATRIX, SPECIAL)


class _Special(types.WrapperAddressProtocol):
    """The double-precision version of one of SciPy's functions."""

    def __init__(self, name: str, arguments: int) -> None:
        self.name, self.arguments = name, arguments

    def __call__(self, *arguments: float) -> Any:  # only without the JIT
        from scipy import special

        return getattr(special, self.name)(*arguments[:-1])

    def signature(self) -> Any:
        return _SIGNATURES[self.arguments - 1]

    def __wrapper_address__(self) -> int:
        from scipy import LowLevelCallable
        from scipy.special import cython_special

        wanted = "double (" + "double, " * self.arguments
        for name in (self.name, *(f"__pyx_fuse_{variant}{self.name}" for variant in range(3))):
            if name in cython_special.__pyx_capi__ and LowLevelCallable.from_cython(
                cython_special, name
            ).signature.startswith(wanted):
                return int(get_cython_function_address(cython_special.__name__, name))
        raise LookupError(f"scipy.special has no compiled {self.name}")


@compiled(BOX(TABLE), no_cfunc_wrapper=True)
def _boxed_table(table: Any) -> Array:
    return boxed(table)


ahead.start_if_new(_boxed_table)


@cache
def special_functions() -> Array:
    """Give the table in a box."""
    table = tuple(tuple(_Special(name, count) for name in names) for count, names in enumerate(NAMES, 1))
    with quietly():
        return _boxed_table(table)


@numba.extending.register_jitable(error_model="numpy")
def where(condition: Any, then: float, otherwise: float) -> float:
    """Choose a value."""
    return then if condition else otherwise


@numba.extending.register_jitable(error_model="numpy")
def softplus(x: float) -> float:
    """ln(1 + e^x)."""
    return (x if x > 0 else 0.0) + np.log1p(np.exp(-abs(x)))


@numba.extending.register_jitable(error_model="numpy")
def log1mexp(x: float) -> float:
    """ln(1 - e^x), for x below 0."""
    return np.log1p(-np.exp(x)) if x < -0.693 else np.log(-np.expm1(x))


@numba.extending.register_jitable(error_model="numpy")
def trigamma(x: float) -> float:
    """The second derivative of ln Gamma, of which SciPy has no compiled version."""
    reflected, total = x < 0, 0.0
    y = 1 - x if reflected else x
    while y < 15:
        total, y = total + 1 / (y * y), y + 1
    r = 1 / (y * y)
    total += r / 2 + (1 + r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r * (1 / 30 - r * 5 / 66))))) / y
    return (np.pi / np.sin(np.pi * x)) ** 2 - total if reflected else total
