"""Find a family of lives by its name, and wrap it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from bayesalt.common.errors import InputError, unknown
from bayesalt.data.headers import folded
from bayesalt.distributions import AUTO_FAMILIES, FAMILIES
from bayesalt.distributions.family import Family
from bayesalt.distributions.fingerprints import with_fingerprint
from bayesalt.distributions.mixture import Mixture
from bayesalt.distributions.susceptible import Susceptible
from bayesalt.distributions.threshold import Threshold
from bayesalt.distributions.wrapper import innermost, layers
from bayesalt.model.choices import expanded
from bayesalt.model.refusals import Refusal
from bayesalt.model.spec import ModelSpec

WRAPPERS = {kind.flag: kind for kind in (Threshold, Mixture, Susceptible)}  # from the inside out


def _bare(name: str) -> str:
    return "".join(filter(str.isalnum, folded(name))).replace("é", "e")


_BY_BARE_NAME = {_bare(name): kind for name, kind in FAMILIES.items()}


def family_of(dist: Any) -> Family:
    """Find a family from its name, its class, an instance or its PyMC distribution."""
    kind = _BY_BARE_NAME.get(_bare(dist)) if isinstance(dist, str) else getattr(dist, "family", dist)
    family = kind() if isinstance(kind, type) and issubclass(kind, Family) else kind
    if not isinstance(family, Family):
        raise unknown("distribution", dist, FAMILIES)
    if not family.defines("cumulative_hazard"):
        raise InputError(f"{type(family).__name__} has no cumulative_hazard(self, z, *shapes); define it")
    return family if type(family) in FAMILIES.values() else with_fingerprint(family)


def wrapped(family: Family, flags: Mapping[str, bool]) -> Family:
    """Add the wrappers that are asked for to those that a family has."""
    wanted = {wrapper.flag for wrapper in layers(family)} | {flag for flag, given in flags.items() if given}
    if {"threshold", "mixture"} <= wanted:
        raise Refusal.THRESHOLD_MIXTURE.error()
    family = innermost(family)
    for flag in (flag for flag in WRAPPERS if flag in wanted):
        family = WRAPPERS[flag](family)
    return family


def _with_family(spec: ModelSpec, family: Family) -> ModelSpec:
    """Keep the wrappers, and let the first shape vary as the old family's did."""
    shapes = dict(zip(innermost(spec.family).shapes[:1], family.shapes[:1], strict=False))
    varying = tuple((shapes.get(shape, shape), term) for shape, term in spec.varying)
    family = wrapped(family, {wrapper.flag: True for wrapper in layers(spec.family)})
    return replace(spec, family=family, varying=varying, symbols={}, at_use={})


def with_families(spec: ModelSpec, names: Any) -> list[ModelSpec]:
    """Give a model with each of some families."""
    return [spec.each_part(partial(_with_family, family=family_of(name))) for name in expanded(names, AUTO_FAMILIES)]


def has_quick_rivals(spec: ModelSpec) -> bool:
    """A wrapper needs a wide search, and modes of several families or a second varying shape have no counterpart."""
    first = spec.family.shapes[:1]
    return all(
        not layers(part.family) and part.family.name == spec.family.name and {*dict(part.varying)} <= {*first}
        for part in spec.parts
    )
