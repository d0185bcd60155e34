"""The verdict on a requirement.

It is *shown* if the quoted one-sided lower bound meets it, *refuted* if the upper one fails it, and else *undecided*.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bayesalt.analysis.answers import attempt
from bayesalt.analysis.methods import ACROSS_MODELS, Analysis
from bayesalt.common.errors import Unavailable
from bayesalt.common.types import Array
from bayesalt.inference.interval import Bound, Interval
from bayesalt.model.quantity import Quantity

if TYPE_CHECKING:
    from bayesalt.analysis.findings import Findings

SHOWN, UNDECIDED, REFUTED = "shown", "undecided", "refuted"


@dataclass(frozen=True)
class Demand:
    """That a quantity is at least ``required``. Each end of ``bounds`` is a one-sided bound by ``method``."""

    quantity: Quantity
    required: float
    method: str | None
    bounds: Interval

    @property
    def verdict(self) -> str:
        """The verdict on this alone."""
        if self.bounds.lower_state in (Bound.FOUND, Bound.INFINITE) and self.bounds.lower >= self.required:
            return SHOWN
        return REFUTED if self.bounds.upper_state is Bound.FOUND and self.bounds.upper < self.required else UNDECIDED


@dataclass(frozen=True)
class Requirement:
    """Some demands, and the posterior chance that all are met, which is NaN with no posterior."""

    demands: list[Demand]
    level: float
    probability: float

    @property
    def verdict(self) -> str:
        """The worst of the demands' verdicts."""
        verdicts = {demand.verdict for demand in self.demands}
        return next(verdict for verdict in (REFUTED, UNDECIDED, SHOWN) if verdict in verdicts)


def counterpart(findings: Findings, quantity: Quantity, analysis: Analysis) -> Quantity:
    """Find one of some findings' quantities in the analysis of any candidate."""
    if findings.ensemble is None:
        return quantity
    return next(twin for each, twin in findings.ensemble.twins(quantity).items() if each.analysis is analysis)


def posterior_weights(findings: Findings) -> dict[Analysis, float]:
    """Give the weight of each model in the posterior. It raises if none has one."""
    if findings.ensemble is None or not findings.ensemble.weights:
        findings.analysis.require_proper()
        return {findings.analysis: 1.0}
    return {each.analysis: weight for each, weight in findings.ensemble.weights.items()}


def _draws_that_meet(findings: Findings, demand: Demand, analysis: Analysis) -> Array:
    quantity = counterpart(findings, demand.quantity, analysis)
    return np.asarray(analysis.drawn(quantity) >= quantity.working(np.array(demand.required)))


def _probability(findings: Findings, demands: list[Demand]) -> float:
    try:
        return sum(
            weight * float(np.all([_draws_that_meet(findings, it, analysis) for it in demands], axis=0).mean())
            for analysis, weight in posterior_weights(findings).items()
        )
    except Unavailable:
        return np.nan


def _one_sided_bounds(findings: Findings, quantity: Quantity, method: str | None) -> Interval:
    request = replace(findings.request, level=2 * findings.request.level - 1, bound="both")
    if method is None:
        return Interval()
    if findings.ensemble and method in ACROSS_MODELS:
        result = findings.ensemble.interval(quantity, method, request)
    else:
        result = attempt(findings.analysis, quantity, method, request)
    return result if isinstance(result, Interval) else Interval()


def requirement_of(findings: Findings) -> Requirement | None:
    """Judge each quantile against the life required, and each reliability against its own requirement."""
    least = {"quantile": findings.questions.required_life, "reliability": findings.questions.required_reliability}
    demands = [
        Demand(answer.quantity, required, answer.quoted, _one_sided_bounds(findings, answer.quantity, answer.quoted))
        for answer in (findings.life if any(least.values()) else ())
        if (required := least.get(answer.quantity.kind))
    ]
    return Requirement(demands, findings.request.level, _probability(findings, demands)) if demands else None
