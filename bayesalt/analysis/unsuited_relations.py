"""Doubt a relation whose law does not hold on the scale of its stress.

Such a relation bends little over the tested levels, so it fits them well, and may still be far out at use.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping

from bayesalt.common.errors import Notice
from bayesalt.common.types import Array
from bayesalt.data.headers import folded
from bayesalt.data.stress_headers import names_logarithm, names_swing, names_temperature, temperature_unit
from bayesalt.model.choices import usual_relations
from bayesalt.model.relations import COLDEST_TEST, Term


def _is_in_degrees(term: Term, tested: Array | None) -> bool:
    """Say whether a stress is a temperature in °C or °F: by its unit, or with none by being too cold for kelvin."""
    stated = temperature_unit(f"unit {term.unit}")
    if names_swing(term.column) or not (stated or names_temperature(term.column)):
        return False
    if unit := stated or temperature_unit(term.column):
        return unit != "K"
    return tested is not None and bool(tested.max() < COLDEST_TEST)


def _complaint(term: Term, tested: Array | None) -> str:
    name, relation = term.column, term.relation
    if term.rule.has_energy and names_swing(name):
        return (
            f'"{name}" seems to be a difference of temperatures, and the {relation} relation is a law of the'
            f' temperature itself. For a swing give --stress "{name}:power"; if it is a temperature, rename the column.'
        )
    if term.rule.needs_true_zero and names_logarithm(name):
        return (
            f'"{name}" seems to be a logarithm already, so the {relation} relation counts from an arbitrary zero. For'
            f' a power law in the stress itself, give --stress "{name}:exponential".'
        )
    if term.rule.needs_true_zero and _is_in_degrees(term, tested):
        unit = "" if temperature_unit(name) else f":{temperature_unit(f'unit {term.unit}') or 'C'}"
        return (
            f'The {relation} relation takes "{name}" as it stands, and so has life without end at 0 degrees. Life in'
            f' cool use may come out far too long; give --stress "{name}:arrhenius{unit}", or the values in kelvin.'
        )
    return ""


def unsuited_relations(terms: Iterable[Term], tested: Mapping[str, Array] | None = None) -> Iterator[Notice]:
    """Doubt each of some stresses, whose ``tested`` values may be known."""
    for term in terms:
        if complaint := _complaint(term, (tested or {}).get(term.column)):
            yield Notice("doubtful_relation", complaint)


def lost_to_the_sign(terms: Iterable[Term], tested: Mapping[str, Array], auto: Collection[str]) -> Iterator[Notice]:
    """Doubt `auto` on a stress that is all negative, as a bias may be. That rules out the power law for no reason."""
    for term in (term for term in terms if folded(term.column) in auto and not term.is_factor):
        if "power" in usual_relations(term.column, term.unit) and tested[term.column].max() < 0:
            yield Notice(
                "doubtful_relation",
                f'All of "{term.column}" is negative, so the power law could not be tried, and the interval does not'
                " allow for it. Give the stress without its sign, in the sheet and in use; or else name the relation.",
            )
