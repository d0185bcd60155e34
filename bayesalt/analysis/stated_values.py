"""Doubt a value that a user took from a source with another unit, another sign or another convention."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bayesalt.analysis.unsuited_relations import unsuited_relations
from bayesalt.common.errors import Notice
from bayesalt.common.numerals import as_given
from bayesalt.common.types import Array
from bayesalt.job.options import Job
from bayesalt.model.life_model import LifeModel
from bayesalt.model.lookup import parameters_named
from bayesalt.model.parameters import Parameter
from bayesalt.model.relations import BOLTZMANN, Term

# A parameter, with the ends of its stated range on its link's scale.
Stated = tuple[Parameter, float, float]

_MOST_ENERGY = 10.0  # eV, about that of the strongest chemical bonds
_KJ_A_MOLE, _KCAL_A_MOLE = 96.485, 23.061  # in one eV
_MOST_KJ = 1000
_LOW_SHARE = 0.2  # nobody asks for less confidence or reliability than this


def _energies(model: LifeModel) -> list[Parameter]:
    """Give the activation energies. Beside a product of stresses, a coefficient alone is not one."""
    columns = [] if model.spec.products else [term.column for term in model.spec.stresses if term.rule.has_energy]
    return [parameter for column in columns for parameter in parameters_named(model, column)]


def _doubt(label: str, energy: float) -> Notice:
    likelier, other = ("kJ/mol", 1 / _KJ_A_MOLE), ("kcal/mol", 1 / _KCAL_A_MOLE)
    if energy > _MOST_KJ:
        likelier, other = ("kelvin, as Ea / k", BOLTZMANN), ("J/mol", 0.001 / _KJ_A_MOLE)
    meant = "; ".join(f"in {unit}, it is {energy * size:.3g} eV" for unit, size in (likelier, other))
    return Notice(
        "doubtful_energy",
        f'The activation energy of "{label}" is read as about {energy:.4g} eV, which no way of failing has. If it'
        f" was meant {meant}. Give it in eV.",
    )


def doubtful_energies(model: LifeModel, stated: Iterable[Stated]) -> list[Notice]:
    """Doubt each energy among some parameters, with the ends of their ranges, that lies wholly beyond what can be."""
    return [
        _doubt(energy.label, (low + high) / 2)
        for parameter, low, high in stated
        if low > _MOST_ENERGY
        for energy in _energies(model)
        if np.array_equal(parameter.weights, energy.weights)
    ]


def contrary_sign(term: Term) -> Notice:
    """Say that a stress which is known to do harm has been given a coefficient by which it does good."""
    return Notice(
        "doubtful_sign",
        f'With its coefficient as given, raising "{term.column}" makes life longer, which is seldom so. Here ln(life)'
        f" gains the coefficient times {term.rule.form.format(term.column)}; if your source writes the law with the"
        " other sign, change the sign.",
    )


def harmful_coefficients(model: LifeModel) -> list[tuple[Term, Parameter]]:
    """Give those of harmful stresses. Every regressor falls as its stress rises, so these should be positive."""
    terms = [] if model.spec.products else [term for term in model.spec.stresses if term.is_harmful]
    return [(term, parameter) for term in terms for parameter in parameters_named(model, term.column)]


def doubtful_values(model: LifeModel, stated: Sequence[Stated]) -> list[Notice]:
    """Doubt the units and the signs of some parameters."""
    signs = [
        contrary_sign(term)
        for parameter, _, high in stated
        if high < 0
        for term, coefficient in harmful_coefficients(model)
        if np.array_equal(parameter.weights, coefficient.weights)
    ]
    return [*doubtful_energies(model, stated), *dict.fromkeys(signs)]


def doubtful_planning_values(model: LifeModel, theta: Array) -> list[Notice]:
    """Doubt the same among some planning values, and the relations that they belong to."""
    values = [(each, float(theta @ each.weights + each.offset)) for _, each in harmful_coefficients(model)]
    stated = [(parameter, value, value) for parameter, value in values]
    return [*doubtful_values(model, stated), *unsuited_relations(model.spec.stresses)]


def doubtful_question(job: Job, quantiles: Sequence[float]) -> Iterator[Notice]:
    """Doubt a level or a requirement that is given as its complement, as other programs take some of them."""
    if job.level <= _LOW_SHARE:
        yield Notice(
            "doubtful_question",
            f"--level is {job.level:g}, so the intervals are meant to miss {1 - job.level:.0%} of the time. If that"
            f" was alpha, give --level {as_given(1 - job.level)}.",
        )
    if job.require_reliability is not None and (share := job.require_reliability) <= _LOW_SHARE:
        yield Notice(
            "doubtful_question",
            f"The requirement is only that {100 * share:g}% of units last. If no more than that share may fail, give"
            f" --require-reliability {as_given(1 - share)}.",
        )
    if job.require_life is not None and (share := min(quantiles, default=0.0)) >= 1 - _LOW_SHARE:
        yield Notice(
            "doubtful_question",
            f"The requirement lets {100 * share:g}% of units fail. If that share must last, give --quantile"
            f" {as_given(1 - share)}.",
        )


def doubtful_claim(reliability: float, level: float) -> Iterator[Notice]:
    """Doubt the same in the claim of a demonstration."""
    for key, share, meant in (("reliability", reliability, "the share that may fail"), ("level", level, "the risk")):
        if share <= _LOW_SHARE:
            message = f"goal.{key} is only {share:g}. If that was {meant}, give {as_given(1 - share)}."
            yield Notice("doubtful_question", message)
