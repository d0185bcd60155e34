"""Doubt an activation energy that a user gave in another unit than eV."""

from collections.abc import Iterable

import numpy as np

from bayesalt.common.errors import Notice
from bayesalt.common.types import Array
from bayesalt.model.life_model import LifeModel
from bayesalt.model.lookup import parameters_named
from bayesalt.model.parameters import Parameter
from bayesalt.model.relations import BOLTZMANN

_MOST_ENERGY = 10.0  # eV, about that of the strongest chemical bonds
_KJ_A_MOLE, _KCAL_A_MOLE = 96.485, 23.061  # in one eV
_MOST_KJ = 1000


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


def doubtful_energies(model: LifeModel, stated: Iterable[tuple[Parameter, float, float]]) -> list[Notice]:
    """Doubt each energy among some parameters, with the ends of their ranges, that lies wholly beyond what can be."""
    return [
        _doubt(energy.label, (low + high) / 2)
        for parameter, low, high in stated
        if low > _MOST_ENERGY
        for energy in _energies(model)
        if np.array_equal(parameter.weights, energy.weights)
    ]


def doubtful_planning_energies(model: LifeModel, theta: Array) -> list[Notice]:
    """Doubt the energies among some planning values."""
    values = [(energy, float(energy.natural(theta))) for energy in _energies(model)]
    return doubtful_energies(model, [(energy, value, value) for energy, value in values])
