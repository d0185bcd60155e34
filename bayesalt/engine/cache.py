"""Compile with Numba, and keep the result on disk. A cache that is missing, read-only or damaged costs only time."""

import hashlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from platformdirs import user_cache_path

from bayesalt.common.errors import InputError
from bayesalt.common.files import write_text

_OPTIONS = {"error_model": "numpy", "nogil": True}


@contextmanager
def quietly() -> Iterator[None]:
    """Hide Numba's remark that functions as values are experimental."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaExperimentalFeatureWarning)
        yield


def compiled(signature: Any, cache: bool = True, **options: bool) -> Callable[[Any], Any]:
    """Compile a function for one signature."""

    def decorate(function: Any) -> Any:
        if numba.config.DISABLE_JIT:
            return function
        with quietly():
            # Numba's cache does not record whether bounds were checked.
            for damaged in (False, True) if cache and not numba.config.BOUNDSCHECK else ():
                with suppress(Exception):  # a damaged or unwritable cache can fail in any layer; a real fault recurs
                    dispatcher = numba.njit(cache=True, **_OPTIONS, **options)(function)
                    if damaged:
                        dispatcher.recompile()  # which empties the function's cache
                    dispatcher.compile(signature)
                    dispatcher.disable_compile()
                    return dispatcher
            return numba.njit(signature, **_OPTIONS, **options)(function)

    return decorate


def digest(text: str) -> str:
    """Fingerprint a text."""
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _path(key: str) -> Path:
    folder = os.environ.get("BAYESALT_CACHE") or user_cache_path("bayesalt")
    return Path(folder, f"bayesalt_formula_{digest(key)}.py")


def stored_source(key: str) -> str | None:
    """Give the source that is kept under a key, if it is whole."""
    with suppress(OSError, UnicodeError):
        source, _, checksum = _path(key).read_text("utf-8").rpartition("# ")
        if checksum.strip() == digest(source):
            return source
    return None


def load_source(key: str, source: str, names: dict[str, Any]) -> tuple[ModuleType, bool]:
    """Run source as a module, and say whether it has a file, beside which Numba can keep its machine code.

    A module that needs ``names`` from this process gets no file.
    """
    path = _path(key)
    if not names and stored_source(key) != source:
        with suppress(OSError, InputError):
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            write_text(path, f"{source}# {digest(source)}\n")
    module, has_file = ModuleType(path.stem), not names and stored_source(key) == source
    vars(module).update(names)
    if has_file:
        module.__file__, sys.modules[path.stem] = str(path), module
    exec(compile(source, path, "exec"), vars(module))
    return module, has_file
