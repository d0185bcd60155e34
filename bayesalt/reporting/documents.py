"""Results as strict JSON."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.analysis.answers import BAYESIAN, Answer
from bayesalt.analysis.comparison import Compared
from bayesalt.analysis.findings import Findings
from bayesalt.analysis.matrices import natural_covariance, natural_information
from bayesalt.common.errors import Notice
from bayesalt.distributions.wrapper import layers
from bayesalt.model.effects import LOT
from bayesalt.reporting.candidates import candidate_rows, model_keys, rival_rows, width_lines
from bayesalt.reporting.decisions import extension_documents, requirement_document
from bayesalt.reporting.equations import equations
from bayesalt.reporting.lots import lots_document
from bayesalt.reporting.sentences import sentence
from bayesalt.reporting.units import units_document

FORMAT = 1


def plain_data(value: Any) -> Any:
    """Give a value as strict JSON holds it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def document(notices: Iterable[Notice], content: Mapping[str, Any]) -> dict[str, Any]:
    """Add the format and the warnings, and turn whatever is not a finite number into None."""
    return dict(plain_data({"format": FORMAT, **content, "warnings": [asdict(notice) for notice in notices]}))


def as_json(content: Mapping[str, Any]) -> str:
    """Write a document."""
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def _separate_slope_columns(answer: Answer) -> dict[str, float]:
    if answer.separate_slopes is None:
        return {}
    return {
        f"own_slope_{name}": getattr(answer.separate_slopes.interval, name) for name in ("estimate", "lower", "upper")
    }


def estimate_rows(answers: Iterable[Answer]) -> list[dict[str, Any]]:
    """Give a row for each quantity and method."""
    return [
        {
            **answer.quantity.keys,
            "mode": answer.quantity.keys.get("mode"),
            "method": method,
            "estimate": interval.estimate,
            "se": interval.se,
            "lower": interval.lower,
            "upper": interval.upper,
            "quote": method == answer.quoted,
            "note": interval.note,
            "lower_state": interval.lower_state and interval.lower_state.value,
            "upper_state": interval.upper_state and interval.upper_state.value,
            **(dict(zip(("count_lower", "count_upper"), interval.counts, strict=True)) if interval.counts else {}),
            **_separate_slope_columns(answer),
        }
        for answer in answers
        for method, interval in answer.intervals.items()
    ]


def _constant_stresses(use: Mapping[str, Any]) -> Mapping[str, Any]:
    if not isinstance(cycle := use.get("profile"), Mapping):
        return use
    return {name: values[0] for name, values in cycle["start"].items() if len({*values, *cycle["end"][name]}) == 1}


@lru_cache(maxsize=256)
def _texts(values: tuple[str, ...]) -> Any:
    return pd.Series(values).array


@lru_cache(maxsize=16)
def _header(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)


def _column(values: list[Any]) -> Any:
    """Give a column its type. pandas is slow to find one, and a loop of fits has the same texts each time."""
    kinds = {*map(type, values)}
    if kinds == {str} and len(values) < 100:
        return _texts(tuple(values)).copy()
    return np.array(values) if kinds in ({float}, {bool}) else values


def rows_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Make a table that starts with the method and its numbers.

    With several conditions of use, each constant stress has a column.
    """
    uses = [_constant_stresses(row.get("use") or {}) for row in rows]
    if len({repr(use) for use in uses if use}) > 1:
        taken = {name for row in rows for name in row}
        for row, use in zip(rows, uses, strict=True):
            row |= {f"use {name}" if name in taken else name: value for name, value in use.items()}
    hidden = ("use",) if any(row["mode"] for row in rows) else ("use", "mode")
    names = dict.fromkeys(["method", "estimate", "se", "lower", "upper", *(name for row in rows for name in row)])
    columns = {name: _column([row.get(name) for row in rows]) for name in names if name not in hidden}
    table = pd.DataFrame(dict(enumerate(columns.values())), copy=False)
    table.columns = _header(tuple(columns)).copy()
    return table


def fit_document(
    findings: Findings, notices: Iterable[Notice], coverage: list[dict[str, Any]] | None
) -> dict[str, Any]:
    """Give the JSON of ``fit`` and ``predict``."""
    analysis, spec, samples = findings.analysis, findings.analysis.model.spec, findings.dataset.samples
    theta = None if analysis.mle.fault else analysis.model.theta(analysis.mle.point[None])[0]
    counts = {mode.mode: int(samples.failures[samples.cause == part].sum()) for part, mode in enumerate(spec.modes)}
    content: dict[str, Any] = {
        "loglik": None if analysis.mle.fault else analysis.mle.loglik,
        "answer": sentence(findings),
        "width": next(iter(width_lines(findings)), None),
        "disagreement": next((answer.disagreement for answer in findings.life if answer.disagreement), None),
        "level": findings.request.level,
        "bound": findings.request.bound,
        "seed": analysis.options.seed,
        "model": {"name": spec.name, "dist": spec.family.name, "exposure": analysis.timeline.exposure, "fix": spec.fix}
        | {"stress": [{"column": term.column, "relation": term.relation, "unit": term.unit} for term in spec.terms]}
        | {"terms": [*map(":".join, spec.products)], "equations": equations(analysis.model, theta)}
        | {"vary": [{"name": shape, "column": term.column, "relation": term.relation} for shape, term in spec.varying]}
        | {
            flag: any(wrapper.flag == flag for wrapper in layers(spec.family))
            for flag in ("threshold", "mixture", "susceptible")
        }
        | {
            "modes": [
                {"name": mode.mode, "dist": mode.family.name, "failures": counts[mode.mode]} for mode in spec.modes
            ]
        }
        | {
            "lot": {effects.level: effects.column for effects in spec.effects}.get(LOT),
            "fatigue_limit": spec.response.saved(spec.family).get("fatigue_limit"),
            "degradation": spec.response.stated(spec.family),
        },
        "prior": analysis.prior.lines if set(findings.request.names) & set(BAYESIAN) else None,
        "data": {
            "columns": findings.dataset.lives.understood,
            "time_unit": findings.dataset.lives.time_unit,
            "groups": spec.response.groups_read(findings.dataset),
            "held": findings.dataset.lives.held or None,
        },
        "scheme": analysis.design.scheme,
        "estimates": estimate_rows(findings.answers),
        "requirement": requirement_document(findings),
        "extensions": extension_documents(findings),
        "candidates": candidate_rows(findings),
        "rivals": rival_rows(findings),
        "lots": findings.lots and lots_document(findings.lots),
        "units": findings.units and units_document(findings.units),
        "checks": [asdict(check) for check in [*findings.checks, *findings.reaches]],
    }
    content |= dict.fromkeys(("covariance", "information", "bootstrap", "diagnostics"))
    if not analysis.mle.fault:
        for key, (names, matrix) in (
            ("covariance", natural_covariance(analysis)),
            ("information", natural_information(analysis)),
        ):
            content[key] = {"names": names, "matrix": matrix}
    if bootstrap := findings.bootstrap:
        content["bootstrap"] = {
            "resamples": bootstrap.count,
            "no_mle": bootstrap.no_mle,
            "at_limit": bootstrap.at_limit,
        }
    if findings.sampled:
        content["diagnostics"] = {
            key: getattr(analysis.chains, key) for key in ("max_rhat", "min_ess_bulk", "divergences")
        }
    return document(notices, content) | {"coverage": plain_data(coverage)}


def comparison_document(compared: Compared, notices: Iterable[Notice]) -> dict[str, Any]:
    """Give the JSON of ``compare``."""
    findings, job = compared.findings, compared.job
    candidates = {row["name"]: row for row in candidate_rows(findings) or ()}
    models = [
        {"name": model.name, **model_keys(model.spec), **model.scores}
        | {key: candidates[model.name][key] for key in ("plausible", "failed_checks")}
        | {"estimates": estimate_rows(model.answers), "note": model.note}
        for model in compared.models
    ]
    averaged = [
        {**answer.quantity.keys, "estimate": interval.estimate, "lower": interval.lower, "upper": interval.upper}
        for answer, interval in zip(compared.asked, compared.averaged, strict=False)
    ]
    content = {"level": job.level, "bound": job.bound, "seed": job.seed, "models": models, "averaged": averaged}
    content |= {"estimates": estimate_rows(findings.answers), "checks": [asdict(check) for check in findings.checks]}
    return document(notices, content | {"answer": sentence(findings), "width": next(iter(width_lines(findings)), None)})
