"""Formulas as machine code, made when first needed and kept for the life of the process."""

import threading
from functools import cache, partial
from typing import Any

from bayesalt.common.errors import InputError
from bayesalt.engine import problem
from bayesalt.engine.cache import compiled, engine_digest, load_source, quietly, stored_source
from bayesalt.engine.special import FORMULA, special_functions
from bayesalt.engine.stage import add_stage
from bayesalt.engine.terms import Formula

_TRACING = threading.RLock()  # PyTensor may not be entered by two threads at once
_compiled: dict[Formula, Any] = {}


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


def machine_code(formula: Formula) -> Any:
    """Give ``function(order, count, inputs, outputs, special)``, which evaluates the first ``count`` rows."""
    if (function := _compiled.get(formula)) is not None:
        return function
    with _TRACING:
        if formula not in _compiled:
            names: dict[str, Any] = {}
            key = formula.source_key
            if key is None or (source := stored_source(key + engine_digest())) is None:
                source, names = _printed(formula)
            module, has_file = load_source((key or source) + engine_digest(), source, names)
            _compiled[formula] = compiled(FORMULA, keep=has_file)(module.formula)
        return _compiled[formula]


@cache
def _stage_code() -> Any:
    return compiled(problem.STAGE, _nrt=False, no_cpython_wrapper=True)(add_stage)


@cache
def code_for(formulas: tuple[Formula, ...], inner: bool, outer: bool) -> Any:
    """Give a box of `problem.Code` with some formulas, and the integrals over ``inner`` and ``outer`` groups."""
    with _TRACING, quietly():
        code = problem.boxed_code(special_functions(), _stage_code())
        for formula in formulas:
            problem.add_formula(code, machine_code(formula))
        if inner:
            from bayesalt.engine.inner_integrals import add_inner_groups

            problem.add_inner_integral(code, add_inner_groups)
        if outer:
            from bayesalt.engine.outer_integrals import add_outer_groups

            problem.add_outer_integral(code, add_outer_groups)
    return code
