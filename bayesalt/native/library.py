"""Compile LLVM text to machine code, and load it into this process."""

import ctypes
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from bayesalt.native.cache import cached

# The functions of scipy.special that compiled code may call, with their number of arguments.
SPECIAL_FUNCTIONS = {
    "erfcx": 1, "erfcinv": 1, "erfinv": 1, "psi": 1, "gammaln": 1,
    "gammainc": 2, "gammaincc": 2, "gammaincinv": 2, "gammainccinv": 2, "betainc": 3, "betaincinv": 3,
}  # fmt: skip

# Neither LLVM nor PyTensor may be entered by two threads at once.
COMPILING = threading.RLock()


def _special_address(name: str, arguments: int) -> int:
    from scipy.special import cython_special

    label = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    wanted = ("double (" + "double, " * arguments).encode()
    for exported in (name, *(f"__pyx_fuse_{variant}{name}" for variant in range(3))):
        capsule = cython_special.__pyx_capi__.get(exported)
        if capsule is not None and label(capsule).startswith(wanted):
            return int(pointer(capsule, label(capsule)))
    raise LookupError(f"scipy.special has no compiled {name}")


@cache
def _initialise() -> None:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    for name, arguments in SPECIAL_FUNCTIONS.items():
        llvm.add_symbol(f"bayesalt_{name}", _special_address(name, arguments))
    for name, function in (("allocate", ctypes.pythonapi.PyMem_RawCalloc), ("free", ctypes.pythonapi.PyMem_RawFree)):
        llvm.add_symbol(f"bayesalt_{name}", ctypes.cast(function, ctypes.c_void_p).value)


def _machine() -> Any:
    # No processor is named, so that machines which share a home folder can share the cache.
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=2, jit=True)


def _machine_code(text: str) -> bytes:
    machine = _machine()
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    # The loops run over a handful of parameters, where these two cost more than they save.
    tuning.loop_vectorization = tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


class Library:
    """Loaded machine code. It must outlive every address taken from it.

    Parameters
    ----------
    key : str or None
        Names the code in the disk cache; None keeps it out of the cache.
    write : callable
        Gives the LLVM text. It is called only if the cache does not hold the code.
    """

    def __init__(self, key: str | None, write: Callable[[], str]) -> None:
        def build() -> bytes:
            return _machine_code(write())

        with COMPILING:
            _initialise()
            code = cached(f"{key} {llvmlite.__version__} {llvm.get_process_triple()}", build) if key else build()
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()

    def address(self, name: str) -> int:
        """Give the address of a function."""
        with COMPILING:
            return int(self._engine.get_function_address(name))
