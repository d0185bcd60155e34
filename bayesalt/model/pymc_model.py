"""The model as a plain PyMC model, from the same formulas and the same rows as the compiled code."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesalt.common.types import Array, Tensor
from bayesalt.distributions.symbolic import differentiable
from bayesalt.model.formulas import Formula, Row, log_quantile
from bayesalt.model.life_model import LifeModel, Parameter, variable_name
from bayesalt.model.likelihood import Rows
from bayesalt.model.priors import Belief, Prior
from bayesalt.model.quantities import Coefficient, Quantile
from bayesalt.native import layout as at


def _values(rows: Rows, table: Array, theta: Tensor, integrals: Sequence[Tensor] = ()) -> Tensor:
    """Give the value of each row or term. Each formula sees only its own rows, so no NaN can leak between them."""
    model, values = rows.timeline.model, pt.zeros(len(table), "float64")
    used = table[:, at.WEIGHT] != 0
    for kind in map(Formula, np.unique(table[used, at.FORMULA])):
        mine = np.flatnonzero(used & (table[:, at.FORMULA] == kind))
        log_scale, shapes = model.local(theta, rows.design[table[mine, at.CONDITION].astype(int)])
        exposure = rows.timeline.exposure if integrals else "constant"
        times = [pt.constant(table[mine, field], dtype="float64") for field in (at.FIRST, at.SECOND)]
        row = Row(model.spec.family, exposure, log_scale, (), times, [side[mine] for side in integrals])
        values = values[mine].set(row.value(kind, shapes))
    return values


def row_values(rows: Rows, theta: Tensor) -> Tensor:
    """Give the unweighted log-likelihood of each row of the first sample."""
    timeline, table = rows.timeline, rows.rows[0]
    if timeline.exposure == "constant":
        return _values(rows, table, theta)

    def weighted(terms: Array) -> Tensor:
        return _values(rows, terms, theta) * terms[:, at.WEIGHT]

    shared = weighted(rows.shared)
    cuts = [*np.flatnonzero(rows.shared[:, at.SECOND]), len(rows.shared)]
    running = pt.concatenate([np.zeros(1), *(pt.cumsum(shared[a:b]) for a, b in itertools.pairwise(cuts))])
    integrals = []
    for side in range(2):
        ends = rows.ends[0, :, side]
        own = weighted(rows.own[0, :, side].reshape(-1, at.ROW_FIELDS)).reshape((len(table), -1)).sum(axis=1)
        whole = running[ends[:, at.BEFORE].astype(int)] + ends[:, at.CYCLES] * running[ends[:, at.CYCLE].astype(int)]
        integrals.append(whole + own)
    return _values(rows, table, theta, integrals)


def _log_quantile(model: LifeModel, hazard: float, log_shapes: Sequence[Tensor]) -> Tensor:
    level = pt.constant(hazard, dtype="float64")
    return differentiable(lambda *logs: log_quantile(model.spec.family, level, logs), log_shapes)


def _linear(parameter: Parameter, theta: Tensor) -> Tensor:
    return (theta * parameter.weights).sum() + np.float64(parameter.offset)


def _own_belief(prior: Prior, place: int) -> tuple[Belief, Parameter] | None:
    """Find the belief that is about one coordinate alone, so that it can be that coordinate's random variable."""
    for belief in prior.beliefs:
        if isinstance(belief.quantity, Coefficient):
            parameter = belief.quantity.parameter
            if np.flatnonzero(parameter.weights).tolist() == [place] and not (place == 0 and prior.model.anchored):
                return belief, parameter
    return None


def _coordinate(pymc_model: Any, prior: Prior, place: int, name: str, start: float) -> tuple[Tensor, Belief | None]:
    shift = prior.model.log_time if place == 0 else 0.0
    if (own := _own_belief(prior, place)) is None:
        if place == 0 and np.isfinite(prior.life_sd):
            return pm.Normal(name, 0.0, prior.life_sd, initval=start), None
        return pm.Flat(name, initval=start), None
    belief, parameter = own
    slope, offset = parameter.weights[place], parameter.offset + shift * parameter.weights[place]
    if belief.distribution is None:
        return pm.Normal(name, (belief.mean - offset) / slope, belief.sd / abs(slope), initval=start), belief
    value = pymc_model.register_rv(belief.distribution.owner.clone().default_output(), variable_name(parameter.name))
    return ((pt.log(value) if parameter.positive else value) - offset) / slope, belief


def coordinate_names(model: LifeModel) -> list[str]:
    """Name the coordinates of a point."""
    slopes = [variable_name(f"scaled_{name}") for term in model.spec.terms for name in term.names]
    names = ["centred_log_life", *slopes, *(f"log_{shape}" for shape in model.spec.family.shapes)]
    return [names[place] for place in model.free]


def build_pymc_model(rows: Rows, prior: Prior, start: Array) -> Any:
    """Build a PyMC model whose potential "likelihood" is the censored log-likelihood of the rows."""
    model = prior.model
    with pm.Model(model=None) as pymc_model:
        names = coordinate_names(model)
        made = [_coordinate(pymc_model, prior, *item) for item in zip(model.free, names, start, strict=True)]
        point = pm.Deterministic("point", pt.stack([coordinate for coordinate, _ in made]))
        theta = (model.affine[:, :-1] * point).sum(axis=1) + model.affine[:, -1]
        if model.anchored:
            shapes = [theta[place] for place in range(1 + model.slopes, model.full)]
            theta = theta[0].inc(-_log_quantile(model, model.anchor_hazard, shapes))
        for parameter in model.parameters:
            if variable_name(parameter.name) not in pymc_model.named_vars:
                linear = _linear(parameter, theta)
                pm.Deterministic(variable_name(parameter.name), pt.exp(linear) if parameter.positive else linear)
        pm.Potential("likelihood", (row_values(rows, theta) * rows.rows[0, :, at.WEIGHT]).sum())
        for number, belief in enumerate(b for b in prior.beliefs if all(b is not own for _, own in made)):
            quantity = belief.quantity
            if isinstance(quantity, Quantile):
                log_scale, shapes = model.local(theta, quantity.use.timeline.design[0])
                working = log_scale + _log_quantile(model, quantity.hazard.item(), shapes)
            else:
                assert isinstance(quantity, Coefficient)
                working = _linear(quantity.parameter, theta)
            pm.Potential(f"prior_{number}", belief.graph(working))
        if prior.cells is not None:
            design, certain = prior.determinant_parts()
            expected = pt.exp(row_values(prior.cells.rows, theta)) * prior.cells.rows.rows[0, :, at.WEIGHT]
            factor = pt.linalg.cholesky(certain + pt.dot(design.T * expected, design), on_error="nan")
            pm.Potential("jeffreys_factor", pt.log(pt.diagonal(factor)).sum())
    return pymc_model
