"""The model as a plain PyMC model, from the same formulas and the same rows as the engine's."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesalt.common.types import Array, Tensor
from bayesalt.distributions.links import LINKS
from bayesalt.engine.density import Density
from bayesalt.engine.graph import linear, row_values
from bayesalt.model.formulas import LogQuantile
from bayesalt.model.life_model import LifeModel
from bayesalt.model.parameters import Parameter, variable_name
from bayesalt.model.priors import LIFE_SD, Belief, Prior
from bayesalt.model.quantities import Quantile
from bayesalt.model.quantity import Coefficient, Quantity


def _linear(parameter: Parameter, theta: Tensor) -> Tensor:
    return (theta * parameter.weights).sum() + np.float64(parameter.offset)


def _working(quantity: Quantity, theta: Tensor) -> Tensor:
    if isinstance(quantity, Coefficient):
        return _linear(quantity.parameter, theta)
    assert isinstance(quantity, Quantile)
    timeline = quantity.use.timeline
    (part,) = timeline.parts
    family = timeline.model.parts[part].family
    local = [linear(row, theta) for row in timeline.design[0, part, : 1 + len(family.shapes)]]
    return local[0] + LogQuantile(family)(*local, pt.constant(quantity.hazard.item(), dtype="float64"), 0.0)


def _own_belief(prior: Prior, place: int) -> tuple[Belief, Parameter] | None:
    """Find the belief that is about one coordinate alone, so that it can be that coordinate's random variable."""
    if place in [prior.model.starts[part] for part in prior.model.anchored]:
        return None
    for belief in prior.beliefs:
        if isinstance(belief.quantity, Coefficient) and np.flatnonzero(belief.quantity.parameter.weights).tolist() == [
            place
        ]:
            return belief, belief.quantity.parameter
    return None


def _coordinate(pymc_model: Any, prior: Prior, number: int, name: str, start: float) -> tuple[Tensor, Belief | None]:
    place = prior.model.free[number]
    if (own := _own_belief(prior, place)) is None:
        if number in prior.centred:
            return pm.Normal(name, 0.0, LIFE_SD, initval=start), None
        return pm.Flat(name, initval=start), None
    belief, parameter = own
    slope = parameter.weights[place]
    offset = parameter.offset + prior.model.affine[place, -1] * slope
    if belief.distribution is None:
        return pm.Normal(name, (belief.mean - offset) / slope, belief.sd / abs(slope), initval=start), belief
    value = pymc_model.register_rv(belief.distribution.owner.clone().default_output(), variable_name(parameter.label))
    return (LINKS[parameter.link].to_linear(pt, value) - offset) / slope, belief


def coordinate_names(model: LifeModel) -> list[str]:
    """Name the coordinates of a point."""
    return [variable_name(model.entries[place].name) for place in model.free]


def build_pymc_model(likelihood: Density, prior: Prior, start: Array) -> Any:
    """Build a PyMC model whose potential "likelihood" is the censored log-likelihood."""
    model = prior.model
    with pm.Model(model=None) as pymc_model:
        names = coordinate_names(model)
        made = [_coordinate(pymc_model, prior, j, name, start[j]) for j, name in enumerate(names)]
        point = pm.Deterministic("point", pt.stack([coordinate for coordinate, _ in made]))
        theta = (model.affine[:, :-1] * point).sum(axis=1) + model.affine[:, -1]
        if len(likelihood.shifted):
            theta = theta[likelihood.shifted].inc(-row_values(likelihood.shifts, theta))
        for parameter in model.parameters:
            if variable_name(parameter.label) not in pymc_model.named_vars:
                value = LINKS[parameter.link].to_natural(pt, _linear(parameter, theta))
                pm.Deterministic(variable_name(parameter.label), value)
        pm.Potential("likelihood", (row_values(likelihood.rows, theta) * likelihood.rows.terms.weights[0]).sum())
        for number, belief in enumerate(b for b in prior.beliefs if all(b is not own for _, own in made)):
            pm.Potential(f"prior_{number}", belief.graph(_working(belief.quantity, theta)))
        if (cells := prior.determinant) is not None:
            expected = pt.exp(row_values(cells.rows, theta)) * cells.rows.terms.weights[0]
            factor = pt.linalg.cholesky(cells.base + pt.dot(cells.design.T * expected, cells.design), on_error="nan")
            pm.Potential("jeffreys_factor", pt.log(pt.diagonal(factor)).sum())
    return pymc_model
