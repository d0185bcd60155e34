"""Compile the loops with Numba, into LLVM text that needs neither Numba nor Python to run."""

import importlib
import re
from unittest.mock import patch

from numba import cfunc, config, types


def llvm_text(name: str) -> str:
    """Compile the entry point ``name`` of ``loops.py``, and give LLVM text in which it has that name."""
    # The text is optimised once, when it becomes machine code; Numba would do so again for every helper.
    with patch.multiple(config, OPT=type(config.OPT)(0), LOOP_VECTORIZE=0, SLP_VECTORIZE=0, DISABLE_JIT=0):
        function = getattr(importlib.import_module("bayesalt.native.loops"), name)
        signature = types.int64(*[types.int64] * function.__code__.co_argcount)
        compiled = cfunc(signature, error_model="numpy", _nrt=False)(function)
    text = re.sub(rf'@"?{re.escape(compiled.native_name)}"?\(', f"@{name}(", compiled.inspect_llvm())
    # Numba's wrapper can report a Python exception. These loops raise none, so those helpers get empty bodies.
    helpers = r"^declare (.*@(?:numba_|NRT_|_?Py)[^(]*\(.*\)).*$"
    return re.sub(helpers, r"define internal \1 { unreachable }", text, flags=re.M)
