"""Read a study file into cells."""

import copy
import zlib
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from bayesalt.analysis.methods import ACROSS_MODELS, MULTIMODEL, chosen_methods
from bayesalt.analysis.options import Options
from bayesalt.analysis.questions import Questions
from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.settings import Settings
from bayesalt.common.types import Array
from bayesalt.model.choices import relations_meant, with_relation
from bayesalt.model.dataset import settle_terms
from bayesalt.model.priors import build_prior
from bayesalt.model.relations import Term
from bayesalt.model.spec import ModelSpec
from bayesalt.responses.of_test_files import EXPERIMENT_KEYS, experiment_from
from bayesalt.studies.cells import Cell

_CELL_KEYS = (*EXPERIMENT_KEYS, "study")
_STUDY_KEYS = (
    "samples",
    "resamples",
    "methods",
    "level",
    "seed",
    "use",
    "quantile",
    "time",
    "mean",
    "parameters",
    "widths",
    "prior",
    "posterior",
    "candidates",
)
_MOST_CELLS = 10_000
_USUAL_METHODS = ["wald", "profile", "percentile", "bootstrap-t", "posterior"]


def _merged(base: dict[str, Any], case: dict[str, Any]) -> dict[str, Any]:
    """A case adds to or changes the keys of [truth], [test] and [study], and replaces any other."""
    tables = {
        key: base[key] | case[key]
        for key in ("truth", "test", "study")
        if isinstance(base.get(key), dict) and isinstance(case.get(key), dict)
    }
    return copy.deepcopy(base | case | tables)


def _variants(settings: Settings) -> list[tuple[str, dict[str, Any]]]:
    base = {key: value for key, value in settings.values.items() if key in _CELL_KEYS}
    cases = [case.only("name", *_CELL_KEYS) for case in settings.tables("case")] or [Settings({"name": ""})]
    grid = settings.table("grid").flattened()
    for key, values in grid.values.items():
        if not isinstance(values, list) or not values:
            raise grid.refuse(key, "give a list of the values to try")
    if len(cases) * np.prod([float(len(values)) for values in grid.values.values()]) > _MOST_CELLS:
        raise InputError(f'"grid" makes over {_MOST_CELLS:,} cells, the limit; split the study')
    variants = []
    for (number, case), values in product(enumerate(cases, 1), product(*grid.values.values())):
        merged = _merged(base, {key: value for key, value in case.values.items() if key != "name"})
        names = [case.text("name", f"case {number}")]
        for path, value in zip(grid.values, values, strict=True):
            *tables, last = path.split(".")
            target = merged
            for table in tables:
                if not isinstance(target := target.setdefault(table, {}), dict):
                    raise grid.refuse(path, f'"{table}" is not a table; name a key such as test.units')
            target[last] = value
            names.append(f"{last} = {value}")
        variants.append((", ".join(filter(None, names)) or "test", merged))
    if len({name for name, _ in variants}) < len(variants):
        raise InputError('two cases have the same "name" or the same grid values; make them differ')
    return variants


def _candidates(spec: ModelSpec, stated: Settings) -> tuple[ModelSpec, ...]:
    """Read [study.candidates]. A choice that it leaves out stays the true model's."""
    if not stated.values:
        return ()
    family_key = "path" if spec.response.stated(spec.family) else "dist"
    stated.only(family_key, "stress")
    names = stated.texts(family_key, [])
    specs = spec.response.with_families(spec, names) if names else [spec]
    stress = stated.table("stress").only(*(term.column for term in spec.terms))
    for term in (term for term in spec.terms if term.column in stress):
        relations = [
            Term.parse(term.column, name).relation for name in relations_meant(term.column, stress.texts(term.column))
        ]
        specs = [with_relation(each, term, relation) for each in specs for relation in relations]
    limits.candidates(len(specs))
    return tuple(settle_terms(each, {}) for each in specs)


def _require_suited(spec: ModelSpec, tested: Mapping[str, Array], uses: Sequence[Mapping[str, Any]]) -> None:
    for term in (term for term in spec.terms if not term.is_factor):
        values = np.append(tested[term.column], [use[term.column] for use in uses])
        if (outside := term.outside(values)).any():
            raise InputError(f'"study.candidates", for "{term.column}": {term.complaint(values[outside][0])}')


def _cell(name: str, settings: Settings, overrides: dict[str, Any]) -> Cell:
    settings.only(*_CELL_KEYS)
    study = Settings(settings.table("study").values | overrides, "study").only(*_STUDY_KEYS)
    experiment = experiment_from(settings)
    experiment.draw(1, np.random.default_rng(0))  # refuses a test too large to simulate
    model = experiment.model
    quantiles, times = study.numbers("quantile", [], 0, 1), study.numbers("time", [], above=0)
    wanted = bool(quantiles or times or study.flag("mean") or "use" in study)
    uses = (model.conditions(study.table("use").values, "study.use"),) if wanted else ()
    candidates = _candidates(model.spec, study.table("candidates"))
    methods = chosen_methods(study.texts("methods", ["profile", MULTIMODEL] if candidates else _USUAL_METHODS))
    if not candidates and (needy := [name for name in methods if name in ACROSS_MODELS]):
        raise study.refuse("methods", f'"{needy[0]}" needs several models; list them in [study.candidates]')
    for candidate in candidates:
        _require_suited(candidate, experiment.timeline.histories.tested()[0], uses)
    with_parameters = study.flag("parameters", not candidates)
    questions = Questions(uses, tuple(quantiles), tuple(times), study.flag("mean"), parameters=with_parameters)
    if not questions.quantities(model):
        raise study.refuse("quantile", "nothing is asked for; give a quantile or a time, or set parameters = true")
    build_prior(model, study.values.get("prior"), None)
    # The stream follows the name, so a cell's results do not change when other cells are added.
    options = Options(
        study.whole("seed", 1, 0, limits.SEED),
        study.values.get("prior"),
        resamples=study.whole("resamples", 1000, 20, limits.RESAMPLES),
        stream=(zlib.crc32(name.encode()),),
    )
    return Cell(
        name,
        experiment.timeline,
        experiment.design,
        experiment.theta,
        questions,
        methods,
        options,
        study.whole("samples", 1000, 2, limits.SAMPLES),
        study.number("level", 0.95, 0, 1),
        study.flag("widths", True),
        study.text("posterior", "importance", ("importance", "nuts")) == "nuts",
        candidates,
    )


def read_cells(source: Any, **overrides: Any) -> list[Cell]:
    """Read a study. ``overrides`` that are not None replace keys of [study]."""
    settings = Settings.read(source).only(*_CELL_KEYS, "case", "grid")
    given = {key: value for key, value in overrides.items() if value is not None}
    cells, variants = [], _variants(settings)
    for name, values in variants:
        try:
            cells.append(_cell(name, Settings(values, folder=settings.folder), given))
        except InputError as error:
            raise InputError(f'case "{name}": {error}' if len(variants) > 1 else str(error)) from None
    return cells
