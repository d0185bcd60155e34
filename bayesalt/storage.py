"""Keep a fit in one netCDF file that ArviZ opens. It holds numbers and JSON text, and never code."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from bayesalt.analysis.candidates import Candidate, Candidates
from bayesalt.analysis.inference_data import groups_of
from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.options import Options
from bayesalt.common.errors import InputError, Notice
from bayesalt.common.files import whole_file
from bayesalt.common.types import FilePath
from bayesalt.data.lives import Lives
from bayesalt.data.profiles import Profile
from bayesalt.distributions.wrapper import layers
from bayesalt.inference.nuts import judged
from bayesalt.job.files import job_from_document
from bayesalt.job.options import Job
from bayesalt.model.dataset import Dataset, join
from bayesalt.model.relations import Term
from bayesalt.model.spec import ModelSpec
from bayesalt.responses.of_saved_fits import saved_spec
from bayesalt.version import __version__

FORMAT = 3
_PLAIN_KEYS = ("exposure", "name", "description", "symbols", "at_use")
_FIRST_PATHS = ("linear", "sqrt", "power", "saturating", "sigmoid")  # which format 2 knows
_LATER_KEYS = ("lots_move", "fatigue_limit", "truncated", "of_lots", "process")
_GROUP = "bayesalt"
_WORTH_COMPRESSING, _CHUNK = 2000, 250_000  # numbers


@dataclass(frozen=True, eq=False)
class Saved:
    """A fit as read back. ``source`` names its data; ``job`` and ``cycle`` hold its questions, if it has any."""

    dataset: Dataset
    analysis: Analysis
    source: str
    job: Job | None
    cycle: Profile | None
    candidates: Candidates | None


def describe_prior(prior: Any) -> Any:
    """Give a prior as plain data. A PyMC distribution is kept by name only."""
    if not isinstance(prior, Mapping):
        return prior or "default"
    return {
        name: {"pymc": str(value.owner.op)}
        if hasattr(value, "owner")
        else value
        if isinstance(value, str)
        else [*map(float, value)]
        for name, value in prior.items()
    }


def _described(spec: ModelSpec) -> dict[str, Any]:
    model = {key: getattr(spec, key) for key in _PLAIN_KEYS}
    model |= {"dist": spec.family.name, "own_family": spec.response.own_code(spec.family) is not None}
    model |= {"terms": [*map(asdict, spec.terms)], "fix": {name: float(value) for name, value in spec.fix.items()}}
    wider: dict[str, Any] = {
        "wrappers": [wrapper.flag for wrapper in layers(spec.family)],
        "products": spec.products,
        "varying": [{"shape": shape, "term": asdict(term)} for shape, term in spec.varying],
        "mode_column": spec.mode_column,
        "mode": spec.mode,
        "modes": [*map(_described, spec.modes)],
        "lot": spec.lot,
    }
    wider |= {} if spec.moved == "scale" else {"lots_move": spec.moved}
    wider |= spec.response.saved(spec.family)
    return model | ({"wider": wider} if any(wider.values()) else {})


def _spec(model: Mapping[str, Any], dist: Any) -> ModelSpec:
    """Undo `_described`."""

    def term(saved: Mapping[str, Any]) -> Term:
        return Term(**{**saved, "levels": tuple(saved["levels"])})

    wider = model.get("wider", {})
    if model["own_family"] and dist is None:
        kind = "path" if "wear" in wider else "family"
        raise InputError(
            f'this fit uses your own {kind} "{model["dist"]}"; open it in Python with ba.load(path,'
            f" dist=Your{kind.title()})"
        )
    spec = saved_spec(model["dist"], wider, dist if model["own_family"] else None)
    spec = replace(spec, terms=tuple(map(term, model["terms"])), **{key: model[key] for key in (*_PLAIN_KEYS, "fix")})
    if not wider:
        return spec
    return replace(
        spec.with_lots(wider.get("lot", ""), wider.get("lots_move", "scale")),
        products=tuple((first, second) for first, second in wider["products"]),
        varying=tuple((saved["shape"], term(saved["term"])) for saved in wider["varying"]),
        mode_column=wider["mode_column"],
        mode=wider["mode"],
        modes=tuple(_spec(mode, dist) for mode in wider["modes"]),
    )


def _description(dataset: Dataset, analysis: Analysis, source: str) -> dict[str, Any]:
    lives = dataset.lives
    return {
        "source": source,
        "model": _described(analysis.model.spec),
        "options": {
            key: getattr(analysis.options, key) for key in ("seed", "scheme", "resamples", "draws", "optimizer")
        },
        "sampler": analysis.options.sampler,
        "prior": describe_prior(analysis.options.prior),
        "prior_lines": analysis.prior.lines,
        "profiles": [profile.to_dict() for profile in dataset.profiles.values()],
        "stresses": list(lives.stress),
        "understood": lives.understood,
        "notices": [asdict(notice) for notice in lives.notices],
        "loglik": None if analysis.mle.fault else analysis.mle.loglik,
    } | {name: value for name, value in vars(lives).items() if isinstance(value, str)}


def _compression(group: Any) -> dict[str, dict[str, Any]]:
    """Compress what repeats along its last axis, as the entries of units that share a row do. Draws do not."""
    encoding = {}
    for name, variable in group.variables.items():
        if variable.size > _WORTH_COMPRESSING and variable.dtype.kind in "fi":
            first = variable.to_numpy().reshape(-1, length := variable.shape[-1])[0]
            if variable.ndim == 1 or len(np.unique(first)) < length / 2:
                rows = min(variable.shape[-2], 1 + _CHUNK // length) if variable.ndim > 1 else 1
                chunk = (*[1] * variable.ndim, rows, length)[-variable.ndim :]
                encoding[name] = {"zlib": True, "complevel": 4, "shuffle": variable.ndim == 1, "chunksizes": chunk}
    return encoding


def _earliest_format(model: Mapping[str, Any]) -> int:
    """Give the first format that holds a model, so that earlier releases open it too."""
    if any(term["relation"] in ("q10", "field") for term in model["terms"]):
        return FORMAT
    if (wider := model.get("wider")) is None:
        return 1
    is_new = "wear" in wider and (wider["varying"] or (wider["lot"] and wider["wear"]["unit"]))
    is_new = is_new or ("wear" in wider and (model["own_family"] or wider["wear"]["path"] not in _FIRST_PATHS))
    is_new = is_new or any(key in wider or key in wider.get("wear", ()) for key in _LATER_KEYS)
    is_new = is_new or any(it["term"]["relation"] == "q10" for it in wider["varying"])
    is_new = is_new or FORMAT in map(_earliest_format, wider["modes"])
    return FORMAT if is_new else 2


def _is_new(dataset: Dataset) -> bool:
    """Say whether format 2 would misread the data: readings under a profile."""
    return bool(dataset.profiles) and type(dataset.lives) is not Lives


def save(
    path: FilePath,
    dataset: Dataset,
    analysis: Analysis,
    source: str,
    record: Mapping[str, Any],
    candidates: Candidates | None = None,
) -> None:
    """Write a fit with the ``record`` of its job, and its posterior draws if the posterior is proper.

    Of the other ``candidates`` only the models are kept: the seed gives their draws again.
    """
    import xarray as xr

    lives = dataset.lives
    columns = {name: values for name, values in vars(lives).items() if isinstance(values, np.ndarray)}
    columns |= {f"stress{i}": values for i, values in enumerate(lives.stress.values())}
    description = _description(dataset, analysis, source) | {"record": record}
    if candidates:
        others = [_described(candidate.spec) for candidate in candidates.ranked[1:]]
        description["candidates"] = {"others": others, "left_out": candidates.left_out}
    ours = xr.Dataset({name: ("line", values) for name, values in columns.items()})
    ours.attrs = {
        "format": FORMAT if candidates or _is_new(dataset) else _earliest_format(description["model"]),
        "version": __version__,
        "description": json.dumps(description, default=int),
    }
    groups = {}
    if not analysis.impropriety or analysis.impropriety[1]:
        groups, model = groups_of(dataset, analysis), analysis.model
        ours["linear_draws"] = ("chain", "draw", "parameter"), model.linear(model.theta(analysis.chains.points))
    with whole_file(path) as draft:
        groups[_GROUP] = ours
        encoding = {f"/{name}": _compression(group) for name, group in groups.items()}
        xr.DataTree.from_dict(groups).to_netcdf(draft, engine="h5netcdf", encoding=encoding)


def _candidates(said: Mapping[str, Any], best: Candidate, dist: Any) -> Candidates:
    """Fit the other candidates again."""
    datasets = (join(_spec(model, dist), best.dataset.lives, best.dataset.profiles) for model in said["others"])
    return Candidates((best, *(Candidate.on(dataset, best.analysis.options) for dataset in datasets)), said["left_out"])


def _restore(groups: Mapping[str, Any], dist: Any, prior: Any) -> Saved:
    ours = groups[_GROUP]
    said = json.loads(ours.attrs["description"])
    model = said["model"]
    spec = _spec(model, dist)

    def column(name: str) -> Any:
        values = ours[name].to_numpy()
        return values.astype(object) if values.dtype.kind in "UT" else values

    names = [field.name for field in fields(spec.response.record_type)]
    lives = spec.response.record_type(
        **{name: column(name) for name in names if name in ours},
        **{name: said[name] for name in names if isinstance(said.get(name), str)},
        stress={name: column(f"stress{i}") for i, name in enumerate(said["stresses"])},
        modes=tuple(mode.mode for mode in spec.modes),
        understood=said["understood"],
        notices=tuple(Notice(**notice) for notice in said["notices"]),
    )
    dataset = join(spec, lives, {profile["name"]: Profile.from_dict(profile) for profile in said["profiles"]})
    stored = said["prior"]
    unusable = isinstance(stored, dict) and any(isinstance(value, dict) for value in stored.values())
    options = Options(prior=(prior if unusable else stored), sampler=said.get("sampler", "nutpie"), **said["options"])
    analysis = Analysis(dataset.timeline, dataset.samples, options)
    if (
        said["loglik"] is not None
        and not np.isclose(analysis.mle.loglik, said["loglik"], rtol=1e-6, atol=1e-3)
        and model["own_family"]
    ):
        raise InputError(
            f"{type(spec.response.own_code(spec.family)).__name__} is not the family or the path that this fit was made"
            " with; give that one as dist="
        )
    if unusable and prior is None:
        analysis.prior = replace(analysis.prior, lines=tuple(said["prior_lines"]), informed=True, lost=True)
    if "linear_draws" in ours:
        points = analysis.model.point(analysis.model.from_linear(ours["linear_draws"].to_numpy()))
        statistics = {name: values.to_numpy() for name, values in groups["sample_stats"].items()}
        analysis.chains = judged(analysis.model, points, statistics)
    record = said.get("record", {})
    cycle = Profile.from_dict(record["cycle"]) if record.get("cycle") else None
    candidates = _candidates(said["candidates"], Candidate(analysis, dataset), dist) if "candidates" in said else None
    if candidates and unusable and prior is None:
        for other in candidates.ranked[1:]:
            other.analysis.prior = replace(other.analysis.prior, informed=True, lost=True)
    return Saved(dataset, analysis, said["source"], job_from_document(record) if record else None, cycle, candidates)


def load(path: FilePath, dist: Any = None, prior: Any = None) -> Saved:
    """Read a saved fit. Its draws are used as they are."""
    import xarray as xr

    if not Path(path).is_file():
        raise InputError(f'cannot read "{path}": there is no such file; check the path')
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            groups = {
                name: tree[name].to_dataset().load() for name in (_GROUP, "sample_stats") if name in tree.children
            }
        if (saved_format := int(groups[_GROUP].attrs["format"])) > FORMAT:
            raise InputError(
                f'"{path}" has format {saved_format}, and this release reads up to {FORMAT}; upgrade bayesalt'
            )
        return _restore(groups, dist, prior)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(
            f'"{path}" is not a saved fit, or is damaged; write one with bayesalt fit --save FILE'
        ) from error


def saved_record(path: FilePath) -> Any:
    """Read only the record of a saved fit's job."""
    import xarray as xr

    with xr.open_dataset(path, group=_GROUP, engine="h5netcdf") as group:
        return json.loads(group.attrs["description"])["record"]
