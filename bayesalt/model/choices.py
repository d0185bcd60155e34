"""What `auto` stands for, and the choices in which candidate models differ."""

from dataclasses import replace
from typing import Any

from bayesalt.common.settings import as_list
from bayesalt.data.headers import folded
from bayesalt.data.stress_headers import names_logarithm, names_swing, suggests_temperature, temperature_unit
from bayesalt.model.relations import Term
from bayesalt.model.spec import ModelSpec

AUTO = "auto"
_OF_TEMPERATURE = ("arrhenius", "eyring", "exponential")
_OF_LOGARITHM = ("exponential",)  # which is the power law in the stress itself
_OF_ANY_OTHER = ("power", "exponential", "reciprocal")


def is_auto(choice: Any) -> bool:
    """Say whether a family, a path or a ``RELATION[:UNIT]`` is left to us."""
    return isinstance(choice, str) and folded(choice.partition(":")[0]) == AUTO


def expanded(choices: Any, usual: tuple[str, ...]) -> list[Any]:
    """List some choices once each, with the ``usual`` ones in the place of `auto`."""
    return list(dict.fromkeys(name for choice in as_list(choices) for name in (usual if is_auto(choice) else [choice])))


def is_temperature(term: Term) -> bool:
    """Say whether a stress is a temperature, whatever its relation."""
    return term.rule.temperature or usual_relations(term.column, term.unit) is _OF_TEMPERATURE


def usual_relations(column: str, unit: str = "") -> tuple[str, ...]:
    """Give the relations that engineers use for a kind of stress."""
    if suggests_temperature(column) or (temperature_unit(f"unit {unit}") and not names_swing(column)):
        return _OF_TEMPERATURE
    return _OF_LOGARITHM if names_logarithm(column) else _OF_ANY_OTHER


def relations_meant(column: str, choices: Any) -> list[str]:
    """Expand `auto` among one column's ``RELATION[:UNIT]``."""
    _, colon, unit = next(filter(is_auto, as_list(choices)), "").partition(":")
    return expanded(choices, tuple(relation + colon + unit for relation in usual_relations(column, unit)))


def choices_of(spec: ModelSpec) -> dict[str, str]:
    """Give the family or the path under an empty name, and then each column's relation."""
    return {"": spec.family.name} | {term.column: term.relation for term in spec.terms if term.usual is None}


def short_name(spec: ModelSpec) -> str:
    """Name a candidate."""
    return ", ".join(choices_of(spec).values())


def with_relation(spec: ModelSpec, stress: Term, relation: str) -> ModelSpec:
    """Give one stress another relation."""
    return spec.each_term(lambda term: replace(term, relation=relation) if term == stress else term)


def rival_specs(spec: ModelSpec) -> list[ModelSpec]:
    """Cross the usual families with each change of one relation. Fixed values keep the relations as they are."""
    if not spec.response.has_quick_rivals(spec):
        return []
    plain = spec.each_part(lambda part: replace(part, name="", symbols={}, at_use={}))
    of_relations = [plain]
    for term in () if spec.fix else (term for term in spec.terms if not term.rule.ratio):
        usual = usual_relations(term.column, term.unit if term.rule.temperature else "")
        of_relations += [with_relation(plain, term, relation) for relation in usual if relation != term.relation]
    rivals = [rival for related in of_relations for rival in spec.response.with_families(related, AUTO)]
    return [rival for rival in rivals if short_name(rival) != short_name(spec)]
