"""Find the MLE, with enough quadrature nodes for lots' effects, and for failures of known mode and unknown time."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from bayesalt.common.errors import Notice
from bayesalt.inference.mle import Mle, fit_mle
from bayesalt.model.histories import Timeline
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.parameters import Role
from bayesalt.model.samples import UNKNOWN_CAUSE, Samples

_NODES = (8, 12, 20, 40, 80)
_LOT_NODES = (7, 11, 17, 27, 45, 75, 125)
_UNIT_NODES = (3, 5, 7, 11, 17, 27, 45)
_UNIT_ACCURACY = 5e-5  # for each unit
_ACCURACY = 1e-6  # in the log-likelihood
_LOT_ACCURACY = np.array([1e-5, 3e-3])  # at the MLE, and out where the intervals of lot_sd end


def _with_nodes(timeline: Timeline, samples: Samples, **nodes: Any) -> Likelihood:
    model = replace(timeline.model, spec=replace(timeline.model.spec, **nodes))
    return Likelihood(Timeline(model, timeline.histories, timeline.parts), samples)


def _lot_nodes(mle: Mle) -> tuple[int, float]:
    """Give the fewest nodes that are enough near a maximum, and the error that is left there."""
    timeline, samples, points = mle.likelihood.timeline, mle.likelihood.samples, np.tile(mle.point, (2, 1))
    lots = len(timeline.model.spec.lots)
    for place in timeline.model.coordinates(Role.LOT_SD):
        points[1, place] = np.log((0.5 + np.exp(points[0, place])) * (1 + 3 / np.sqrt(lots)) - 0.5)
    values = _with_nodes(timeline, samples, lot_nodes=_LOT_NODES[0]).value(points)
    for nodes, more in pairwise(_LOT_NODES):
        coarse, values = values, _with_nodes(timeline, samples, lot_nodes=more).value(points)
        with np.errstate(invalid="ignore"):
            error = np.nan_to_num(np.abs(values - coarse))
        if (error < _LOT_ACCURACY * max(1, lots / 20)).all():
            return nodes, float(error[0])
    return _LOT_NODES[-1], float(error[0])


def _unit_nodes(mle: Mle) -> tuple[int, float]:
    """The same for the effects of units. Many readings of a unit make its integrand nearly normal."""
    timeline, samples, spec = mle.likelihood.timeline, mle.likelihood.samples, mle.likelihood.model.spec
    value = _with_nodes(timeline, samples, lot_nodes=_UNIT_NODES[0]).value(mle.point[None])[0]
    for nodes, more in pairwise(_UNIT_NODES):
        coarse, value = value, _with_nodes(timeline, samples, lot_nodes=more).value(mle.point[None])[0]
        if not (error := abs(float(value) - float(coarse))) > _UNIT_ACCURACY * len(spec.units):
            return nodes, 0.0
    return _UNIT_NODES[-1], error


def fit_refined(timeline: Timeline, samples: Samples) -> tuple[Mle, list[Notice]]:
    """Fit, and fit again with more nodes while more would change the likelihood."""
    mle, notices = _fit_between_inspections(timeline, samples)
    while timeline.over_lots or timeline.model.spec.repeated:
        nodes, error = _lot_nodes(mle) if timeline.over_lots else _unit_nodes(mle)
        if nodes > mle.likelihood.model.spec.lot_nodes:
            mle = fit_mle(_with_nodes(mle.likelihood.timeline, samples, lot_nodes=nodes))
            continue
        if error > 0.01 and mle.describes_life:
            message = (
                f"The integral over the effects of {'lots' if timeline.over_lots else 'units'} is known only to"
                f" {error:.1g} in the log-likelihood, as it is far from normal; check the answer with --sampler pymc."
            )
            notices.append(Notice("inexact_integral", message))
        break
    return mle, notices


def _fit_between_inspections(timeline: Timeline, samples: Samples) -> tuple[Mle, list[Notice]]:
    if (
        len(timeline.parts) == 1
        or not samples.failures[(samples.lower < samples.upper) & (samples.cause != UNKNOWN_CAUSE)].any()
    ):
        return fit_mle(Likelihood(timeline, samples)), []
    for nodes in _NODES:
        mle = fit_mle(_with_nodes(timeline, samples, nodes=nodes))
        error = abs(_with_nodes(timeline, samples, nodes=2 * nodes).value(mle.point[None])[0] - mle.loglik)
        if error < _ACCURACY * max(1, samples.failures.sum() / 100):
            return mle, []
    message = (
        f"The chance of each mode between two inspections is known only to {error:.1g} in the log-likelihood, as lives"
        " change sharply within an interval; inspect more often, or fix a shape."
    )
    return mle, [Notice("inexact_integral", message)] if not np.isfinite(error) or error > 0.01 else []
