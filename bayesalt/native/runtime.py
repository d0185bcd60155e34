"""Call the compiled loops from Python."""

import ctypes
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bayesalt.common.types import Array
from bayesalt.native.cache import source_digest
from bayesalt.native.library import COMPILING, Library

_LIBRARIES: dict[str, Library] = {}


@cache
def native_digest() -> str:
    """Fingerprint this sub-package's source."""
    return source_digest(*sorted(Path(__file__).parent.glob("*.py")))


def entry_address(name: str) -> int:
    """Give the address of an entry point of ``loops.py``. Numba is imported only if the cache lacks it."""

    def write() -> str:
        from bayesalt.native.compiler import llvm_text

        return llvm_text(name)

    with COMPILING:
        if name not in _LIBRARIES:
            _LIBRARIES[name] = Library(f"loop {name} {native_digest()}", write)
        return _LIBRARIES[name].address(name)


@cache
def _entry(name: str, arguments: int) -> Any:
    return ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * arguments)(entry_address(name))


def address(item: "Array | Table | int") -> int:
    """Give a contiguous array's address; a whole number stands for itself."""
    if isinstance(item, Table):
        item = item.array
    if not isinstance(item, np.ndarray):
        return int(item)
    if not item.flags.c_contiguous or item.itemsize != 8:
        raise TypeError("the compiled loops need contiguous arrays of 64-bit numbers")
    return int(item.ctypes.data)


def run(name: str, *arguments: "Array | Table | int") -> None:
    """Call an entry point."""
    if _entry(name, len(arguments))(*map(address, arguments)):
        raise MemoryError


class Table:
    """A table of sizes and addresses, as ``layout.py`` describes, that keeps what it points to alive."""

    def __init__(self, size: int, slots: dict[int, "Array | Table | int"]) -> None:
        self.slots = slots
        self.array = np.zeros(size, np.int64)
        for slot, item in slots.items():
            self.array[slot] = address(item)


def solve_definite(matrices: Array, rights: Array) -> Array:
    """Solve a batch of symmetric systems; the solution is NaN where a matrix is not positive definite."""
    solutions = np.empty(rights.shape)
    run("solve", *rights.shape, np.array(matrices, float, order="C"), np.ascontiguousarray(rights, float), solutions)
    return solutions
