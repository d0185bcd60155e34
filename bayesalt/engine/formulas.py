"""Formulas as machine code, made when first needed and kept for the life of the process."""

import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.common.types import Array
from bayesalt.engine import problem
from bayesalt.engine.cache import compiled, engine_digest, load_source, quietly, stored_source
from bayesalt.engine.special import FORMULA, special_functions
from bayesalt.engine.stage import add_stage
from bayesalt.engine.terms import Formula

_TRACING = threading.RLock()  # PyTensor may not be entered by two threads at once
_NO_FUNCTION = np.zeros(0, np.int64)
_compiled: dict[Formula, Array] = {}
_kept: list[Any] = []  # what the boxes refer to


def _printed(formula: Formula) -> tuple[str, dict[str, Any]]:
    from bayesalt.engine.expressions import NotDifferentiable, expand
    from bayesalt.engine.printer import print_formula

    for differenced in (False, True):
        try:
            orders = expand(partial(formula, differenced=differenced), formula.variables, formula.constants)
            return print_formula(formula.title, orders)
        except NotDifferentiable as error:
            lacking = error
    raise InputError(f"PyTensor cannot differentiate {lacking} twice in z; write the family with other operations")


def _in_box(boxed: Callable[[Any], Array], value: Any) -> Array:
    _kept.append(value)
    with quietly():
        return boxed(value)


def machine_code(formula: Formula) -> Array:
    """Give a box with ``function(order, count, inputs, outputs, special)``, which evaluates ``count`` rows."""
    if (box := _compiled.get(formula)) is not None:
        return box
    with _TRACING:
        if formula not in _compiled:
            names: dict[str, Any] = {}
            key = formula.source_key
            if key is None or (source := stored_source(key + engine_digest())) is None:
                source, names = _printed(formula)
            module, has_file = load_source((key or source) + engine_digest(), source, names)
            function = compiled(FORMULA, keep=has_file, no_cpython_wrapper=True)(module.formula)
            _compiled[formula] = _in_box(problem.boxed_formula, function)
        return _compiled[formula]


@cache
def _stage_loop() -> Array:
    return _in_box(problem.boxed_stage_loop, compiled(problem.STAGE, _nrt=False, no_cpython_wrapper=True)(add_stage))


def _inner_integral() -> Array:
    from bayesalt.engine.inner_integrals import add_inner_groups, boxed_integral

    return _in_box(boxed_integral, add_inner_groups)


def _outer_integral() -> Array:
    from bayesalt.engine.outer_integrals import add_outer_groups, boxed_integral

    return _in_box(boxed_integral, add_outer_groups)


@cache
def code_for(formulas: tuple[Formula, ...], inner: bool, outer: bool) -> Array:
    """Give a box of `problem.Code` with some formulas, and the integrals over ``inner`` and ``outer`` groups."""
    with _TRACING:
        special, stage_loop = special_functions(), _stage_loop()
        code = problem.Code(
            np.concatenate([_NO_FUNCTION, *map(machine_code, formulas)]),
            special,
            stage_loop,
            _inner_integral() if inner else _NO_FUNCTION,
            _outer_integral() if outer else _NO_FUNCTION,
        )
        return _in_box(problem.boxed_code, code)
