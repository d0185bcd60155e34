"""What a model is before it meets data: a family, relations and names. Named models are TOML files of this."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bayesalt.common import limits
from bayesalt.common.errors import InputError, listed, unknown
from bayesalt.common.files import bundled
from bayesalt.common.settings import Settings
from bayesalt.data.headers import folded
from bayesalt.distributions import FAMILIES
from bayesalt.distributions.family import Family
from bayesalt.model.relations import Term

EXPOSURES = ("cumulative", "hazard")


@dataclass(frozen=True)
class ModelSpec:
    """A life model.

    Attributes
    ----------
    symbols : mapping
        For each name to report, the parameter it stands for; ``1/`` before a positive one takes its reciprocal, and
        ``-`` before any other changes its sign.
    at_use : mapping
        The same for values at the use stress.
    aliases : mapping
        For a stress of a named model, other headers under which it is recognised.
    """

    family: Family
    terms: tuple[Term, ...] = ()
    exposure: str = "cumulative"
    fix: Mapping[str, float] = field(default_factory=dict)
    name: str = ""
    description: str = ""
    symbols: Mapping[str, str] = field(default_factory=dict)
    at_use: Mapping[str, str] = field(default_factory=dict)
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        """The stresses' names."""
        return [term.column for term in self.terms]

    @property
    def factors(self) -> list[str]:
        """The names of the stresses that have levels."""
        return [term.column for term in self.terms if term.is_factor]

    def replacing(self, old: str, term: Term) -> "ModelSpec":
        """Put another term in the place of the stress ``old``, keeping the names that point to it."""
        targets = {sign + old: sign + term.column for sign in ("", "-", "1/")}
        return replace(
            self,
            terms=tuple(term if own.column == old else own for own in self.terms),
            symbols={symbol: targets.get(target, target) for symbol, target in self.symbols.items()},
            fix={term.column if name == old else name: value for name, value in self.fix.items()},
            aliases={name: others for name, others in self.aliases.items() if name != old},
        )

    def describe(self) -> str:
        """Name the model in a line."""
        parts = " + ".join(f"{term.relation}({term.column})" for term in self.terms)
        text = f"{self.family.name} life" + (f", {parts}" if parts else ", one sample")
        return f"{self.name}: {text}" if self.name else text


def family_of(dist: Any) -> Family:
    """Find a family from its name, its class, an instance or its PyMC distribution."""
    kind = FAMILIES.get(folded(dist).replace("-", "")) if isinstance(dist, str) else getattr(dist, "family", dist)
    family = kind() if isinstance(kind, type) and issubclass(kind, Family) else kind
    if not isinstance(family, Family):
        raise unknown("distribution", dist, FAMILIES)
    if not family.defines("cumulative_hazard"):
        raise InputError(f"{type(family).__name__} has no cumulative_hazard(self, z, *shapes); define it")
    return family


def named_models() -> dict[str, Path]:
    """List the models that ship with the package."""
    return {path.stem: path for path in sorted(bundled("models").glob("*.toml"))}


def read_model(source: Any) -> ModelSpec:
    """Read a named model, or a user's model file."""
    path = named_models().get(str(source), Path(source))
    if not path.is_file():
        raise unknown("named model or model file", source, named_models())
    settings = Settings.read(path).only("description", "dist", "exposure", "stress", "parameters", "at_use", "fix")
    family = family_of(settings.text("dist", choices=FAMILIES))
    stresses = [table.only("column", "relation", "unit", "aliases") for table in settings.tables("stress")]
    symbols, at_use, fix = (settings.table(key) for key in ("parameters", "at_use", "fix"))
    return ModelSpec(
        family,
        tuple(
            Term.parse(table.text("column"), f"{table.text('relation')}:{table.text('unit', '')}") for table in stresses
        ),
        settings.text("exposure", _usual_exposure(family), EXPOSURES),
        {name: fix.number(name) for name in fix.values},
        path.stem,
        settings.text("description", ""),
        {name: symbols.text(name) for name in symbols.values},
        {name: at_use.text(name) for name in at_use.values},
        {table.text("column"): tuple(table.texts("aliases", [])) for table in stresses},
    )


def _usual_exposure(family: Family) -> str:
    return "hazard" if family.stress_shapes else "cumulative"


def build_spec(
    dist: Any = None,
    model: Any = None,
    stress: Mapping[str, str] | None = None,
    exposure: str | None = None,
    fix: Mapping[str, float] | None = None,
) -> ModelSpec:
    """Combine a family or a named model with the user's stresses and fixed values."""
    if (dist is None) == (model is None):
        raise InputError(
            f"give either a distribution (--dist: {', '.join(FAMILIES)}) or a model (--model), but not both"
        )
    if not isinstance(stress, Mapping | None):
        raise InputError(f'stress is {stress!r}; give a dictionary such as {{"celsius": "arrhenius"}}')
    spec = read_model(model) if dist is None else ModelSpec(family := family_of(dist), exposure=_usual_exposure(family))
    given = [Term.parse(column, relation) for column, relation in (stress or {}).items()]
    own = [term for term in spec.terms if term.column not in (stress or {})]
    for term in given:
        # A stress given beside a model takes the place of the model's with that name, or else with that relation.
        twins = [old for old in spec.terms if old.column == term.column] or [
            old for old in own if old.relation == term.relation
        ]
        own = [old for old in own if old not in twins[:1]]
        spec = spec.replacing(twins[0].column, term) if twins else replace(spec, terms=(*spec.terms, term))
    if len(spec.terms) > limits.STRESSES:
        raise InputError(f"there are {len(spec.terms)} stresses; the limit is {limits.STRESSES}")
    if len(set(map(folded, spec.columns))) < len(spec.terms):
        raise InputError(f"a stress is named twice in {listed(spec.columns)}; give each one relation")
    if exposure not in (None, *EXPOSURES):
        raise unknown("exposure", exposure, EXPOSURES)
    return replace(spec, exposure=exposure or spec.exposure, fix={**spec.fix, **(fix or {})})


MODEL_KEYS = ("dist", "model", "stress", "exposure", "fix")


def spec_from_settings(settings: Settings) -> ModelSpec:
    """Read the model of a test, plan or study file."""
    model = settings.text("model", None)
    if model is not None and model not in named_models():
        model = settings.folder / model if (settings.folder / model).is_file() else model
    if ("dist" in settings) == ("model" in settings):
        raise settings.refuse("dist", 'give either dist = "weibull" (or another family) or model = "NAME"')
    stress, fix = settings.table("stress"), settings.table("fix")
    relations = {name: stress.text(name) for name in stress.values}
    fixed = {name: fix.number(name) for name in fix.values}
    return build_spec(settings.values.get("dist"), model, relations, settings.text("exposure", None, EXPOSURES), fixed)
