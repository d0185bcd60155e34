"""Build a spec from a user's arguments, from a model file, or from the keys of a test, plan or study file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from bayesalt.common import limits
from bayesalt.common.errors import InputError, unknown
from bayesalt.common.files import bundled
from bayesalt.common.settings import Settings
from bayesalt.distributions import AUTO_FAMILIES, FAMILIES, USUAL_FAMILIES
from bayesalt.distributions.family import Family
from bayesalt.job.options import COMPARE, Job
from bayesalt.model.choices import AUTO, expanded
from bayesalt.model.relations import Term
from bayesalt.model.spec import ModelSpec
from bayesalt.model.stating import each_stress, with_stresses, with_terms
from bayesalt.responses.fatigue.response import with_fatigue_limit
from bayesalt.responses.lives.families import WRAPPERS, family_of, wrapped
from bayesalt.responses.lives.field import with_field
from bayesalt.responses.lives.response import LifeResponse

EXPOSURES = ("cumulative", "hazard")
_WIDENING_KEYS = ("terms", "term", "vary", *WRAPPERS)
MODEL_KEYS = ("dist", "model", "stress", "exposure", "fix", "modes", "mode", "lot", "fatigue_limit", *_WIDENING_KEYS)


def widened(spec: ModelSpec, terms: Any = (), vary: Any = None, **flags: bool) -> ModelSpec:
    """Add wrappers, product terms, and shapes that vary."""
    return with_terms(replace(spec, family=wrapped(spec.family, flags)), terms, vary)


def _widening(settings: Settings) -> dict[str, Any]:
    vary = settings.table("vary")
    products = {"terms": settings.texts("terms", []) + settings.texts("term", [])}
    return (
        products
        | {"vary": {name: vary.texts(name) for name in vary.values}}
        | {wrapper: settings.flag(wrapper) for wrapper in WRAPPERS}
    )


def _terms(settings: Settings) -> tuple[Term, ...]:
    """Read ``stress``: a list of tables, or one table with a relation for each column."""
    if isinstance(stress := settings.values.get("stress"), Mapping) and "column" not in stress:
        return tuple(Term.parse(name, settings.table("stress").text(name)) for name in stress)
    tables = [table.only("column", "relation", "unit", "aliases") for table in settings.tables("stress")]
    return tuple(
        Term.parse(table.text("column"), f"{table.text('relation')}:{table.text('unit', '')}") for table in tables
    )


def _with_modes(spec: ModelSpec, settings: Settings) -> ModelSpec:
    """Read ``modes``, and the tables that give a mode its own family or stresses."""
    tables, modes = settings.table("mode"), list(spec.modes)
    for name in tables.values:
        table = tables.table(name).only("dist", "stress", *_WIDENING_KEYS)
        mode = replace(spec, mode=name, modes=(), mode_column="", fix={}, effects=())
        if "dist" in table:
            mode = replace(mode, family=family_of(table.text("dist")), varying=(), symbols={}, at_use={})
        if "stress" in table:
            mode = replace(mode, terms=_terms(table), products=(), varying=(), symbols={}, at_use={})
        modes.append(widened(mode, **_widening(table)))
    return replace(
        spec, mode_column=settings.text("modes", spec.mode_column or ("mode" if modes else "")), modes=tuple(modes)
    )


def named_models() -> dict[str, Path]:
    """List the models that ship with the package."""
    return {path.stem: path for path in sorted(bundled("models").glob("*.toml"))}


def _usual_exposure(family: Family) -> str:
    return "hazard" if family.stress_shapes else "cumulative"


def read_model(source: Any) -> ModelSpec:
    """Read a named model, or a user's model file."""
    if not isinstance(source, str | PathLike):
        raise InputError("--model takes a name or a file; write the model to a file, or give its keys as options")
    path = named_models().get(str(source), Path(source))
    if not path.is_file():
        raise unknown("named model or model file", source, named_models())
    settings = Settings.read(path).only(
        "description",
        "parameters",
        "at_use",
        *(model_key for model_key in MODEL_KEYS if model_key not in ("model", "fatigue_limit")),
    )
    family = family_of(settings.text("dist", choices=FAMILIES))
    symbols, at_use, fix = (settings.table(key) for key in ("parameters", "at_use", "fix"))
    spec = ModelSpec(
        LifeResponse(),
        family,
        _terms(settings),
        settings.text("exposure", _usual_exposure(family), EXPOSURES),
        {name: fix.flattened().number(name) for name in fix.flattened().values},
        path.stem,
        settings.text("description", ""),
        {name: symbols.text(name) for name in symbols.values},
        {name: at_use.text(name) for name in at_use.values},
        {
            stress.text("column"): tuple(stress.texts("aliases", []))
            for stress in settings.tables("stress")
            if "column" in stress
        },
    )
    return _with_modes(widened(spec, **_widening(settings)), settings).with_lots(settings.text("lot", ""))


def build_spec(
    dist: Any = None,
    model: Any = None,
    stress: Mapping[str, str] | None = None,
    exposure: str | None = None,
    fix: Mapping[str, float] | None = None,
    modes: str | None = None,
    lot: str | None = None,
    has_field: bool = False,
    **widening: Any,
) -> ModelSpec:
    """Combine a family or a named model with the user's stresses, fixed values, and the arguments of `widened`."""
    if (dist is None) == (model is None):
        raise InputError(
            f"give either a distribution (--dist: {', '.join(FAMILIES)}) or a model (--model), but not both"
        )
    if dist is None:
        spec = read_model(model)
    else:
        spec = ModelSpec(LifeResponse(), family := family_of(dist), exposure=_usual_exposure(family))
    spec = with_stresses(spec, stress)
    spec = with_field(spec) if has_field else spec
    if exposure not in (None, *EXPOSURES):
        raise unknown("exposure", exposure, EXPOSURES)
    if any(widening.values()):
        spec = spec.each_part(lambda part: widened(part, **widening))
    fix = {**spec.fix, **(fix or {})}
    spec = replace(spec, mode_column=modes or spec.mode_column).with_lots(lot or "")
    return replace(spec, exposure=exposure or spec.exposure, fix=fix)


def spec_from_settings(settings: Settings) -> ModelSpec:
    """Read the model of a test, plan or study file. Its modes are those that have values, as in [truth.NAME]."""
    model = settings.text("model", None)
    if model is not None and model not in named_models():
        model = settings.folder / model if (settings.folder / model).is_file() else model
    if ("dist" in settings) == ("model" in settings):
        raise settings.refuse("dist", 'give either dist = "weibull" (or another family) or model = "NAME"')
    stress, fix = settings.table("stress"), settings.table("fix").flattened()
    relations = {name: stress.text(name) for name in stress.values}
    fixed, exposure = {name: fix.number(name) for name in fix.values}, settings.text("exposure", None, EXPOSURES)
    spec = build_spec(settings.values.get("dist"), model, relations, exposure, fixed, **_widening(settings))
    spec = _with_modes(spec, settings).with_lots(settings.text("lot", ""))
    spec = with_fatigue_limit(spec, settings.text("fatigue_limit", None))
    if not spec.mode_column:
        return spec
    values = {name: value for key in ("truth", "values", "prior") for name, value in settings.table(key).values.items()}
    spec = spec.with_modes([name for name, value in values.items() if isinstance(value, Mapping) and name != "life"])
    if not spec.modes:
        raise settings.refuse("modes", "give each mode its values in a table, such as [truth.bond]")
    return spec


def _shape_meant(name: str, shapes: Sequence[str]) -> str | None:
    """Let "shape" or "sigma" stand for each family's first shape, so that one --vary serves them all."""
    return name if name in shapes or name not in ("shape", "sigma") else next(iter(shapes), None)


def life_specs(job: Job) -> list[ModelSpec]:
    """Cross a job's families with each stress's relations."""
    by_default = USUAL_FAMILIES if job.command == COMPARE and not job.fatigue_limit else None if job.model else AUTO
    families, stresses, specs = expanded(job.dist or by_default, AUTO_FAMILIES), each_stress(job.stress), []
    limits.candidates(len(families) * len(stresses))
    for dist, stress in product(families, stresses):
        vary = job.vary
        if (job.command == COMPARE or len(families) > 1) and isinstance(vary, Mapping):
            vary = {_shape_meant(name, family_of(dist).shapes): column for name, column in vary.items()}
        if isinstance(vary, Mapping) and None in vary:
            if job.dist:
                raise InputError(f"{family_of(dist).name} has no shape to --vary; leave it out of --dist")
            continue
        wider = {"terms": job.terms, "vary": vary} | {flag: getattr(job, flag) for flag in WRAPPERS}
        specs.append(
            build_spec(
                dist, job.model, stress, job.exposure, job.fix, job.modes, job.lot, job.field is not None, **wider
            )
        )
    return [with_fatigue_limit(spec, job.fatigue_limit) for spec in specs]
