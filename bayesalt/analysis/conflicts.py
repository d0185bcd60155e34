"""Hold what the user takes as known against the data: values that are fixed, and the ranges of a prior.

    LR = 2 (l(MLE) - max (l - Σ z² / 2)),   with z the distance from each range's middle, in its standard deviations

A fixed value is a range of no width. If what was stated is right, LR is about χ², with a degree for each statement.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayesalt.analysis.answers import BAYESIAN
from bayesalt.analysis.candidates import Candidate
from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.verdicts import Check
from bayesalt.common.errors import InputError, Notice
from bayesalt.common.numerals import as_given, number
from bayesalt.common.types import Array
from bayesalt.engine.terms import Jet
from bayesalt.inference.mle import Mle, search
from bayesalt.model.dataset import Dataset, join
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.lookup import parameters_named
from bayesalt.model.parameters import Role
from bayesalt.model.priors import Z95, Belief
from bayesalt.model.quantity import Coefficient, Quantity

FIXED_VALUES = "fixed values"
_FALSE_ALARMS = 0.005  # for all the fixed values, and again for the prior


def _p_value(ratio: float, degrees: int, mle: Mle) -> float:
    """Allow for few failures, units or lots by the F law, which is exact for normal regression."""
    from scipy.special import chdtrc, fdtrc

    model, ratio = mle.likelihood.model, max(ratio, 0.0)
    if not model.coordinates(Role.SHAPE, Role.LOT_SD):
        return float(chdtrc(degrees, ratio))
    size = min([mle.likelihood.samples.failures.sum(), *(len(effects.names) for effects in model.spec.effects)])
    if (left := size - len(model.coordinates(Role.INTERCEPT, Role.SLOPE))) < 1:
        return 1.0
    return float(fdtrc(degrees, left, np.expm1(min(ratio / size, 600)) * left / degrees))


def _what_data_give(mle: Mle, quantities: Sequence[Quantity]) -> str:
    if not all(map(mle.determines, quantities)):
        return ""
    values = [number(float(quantity.natural(quantity(mle.point[None]))[0]), 3) for quantity in quantities]
    return f", and by themselves give {' and '.join(values)}"


@dataclass(frozen=True, eq=False)
class _Freed:
    """The fit with one fixed value free, and its gain."""

    name: str
    analysis: Analysis
    ratio: float
    degrees: int

    @property
    def p_value(self) -> float:
        return _p_value(self.ratio, self.degrees, self.analysis.mle)


def _each_freed(dataset: Dataset, analysis: Analysis) -> Iterator[_Freed]:
    spec, options = analysis.model.spec, replace(analysis.options, prior=None, optimizer="newton")
    for name in (name for name in spec.fix if spec.response.can_judge(dataset, name)):
        others = {other: value for other, value in spec.fix.items() if other != name}
        try:
            free = Candidate.on(join(replace(spec, fix=others), dataset.lives, dataset.profiles), options).analysis
        except InputError:  # the model needs that value
            continue
        if free.mle.bounded and (degrees := len(free.model.free) - len(analysis.model.free)) > 0:
            yield _Freed(name, free, 2 * (free.mle.loglik - analysis.mle.loglik), degrees)


def _rejected(dataset: Dataset, analysis: Analysis) -> _Freed | None:
    """Find the fixed value that the data reject most, since a right one may seem wrong beside it."""
    if not (fixed := analysis.model.spec.fix) or not analysis.mle.bounded:
        return None
    freed = analysis.once(FIXED_VALUES, lambda: list(_each_freed(dataset, analysis)))
    worst = min(freed, key=lambda each: each.p_value, default=None)
    return worst if worst and worst.p_value < _FALSE_ALARMS / len(fixed) else None


def fixed_value_checks(dataset: Dataset, analysis: Analysis) -> list[Check]:
    """Give a failed check if the data reject a fixed value."""
    if (freed := _rejected(dataset, analysis)) is None:
        return []
    model, fixed = freed.analysis.model, analysis.model.spec.fix
    quantities = [Coefficient(model, parameter) for parameter in parameters_named(model, freed.name)]
    verdict = (
        f"The data reject the fixed value {freed.name} = {as_given(fixed[freed.name])}"
        f"{_what_data_give(freed.analysis.mle, quantities)} (likelihood ratio {freed.ratio:.2f} on {freed.degrees} df,"
        f" p = {freed.p_value:.2g}). Check it and its unit, or leave it out of --fix. If it is right, another part of"
        " the model is not."
    )
    return [Check(FIXED_VALUES, False, verdict, freed.ratio, freed.p_value, _FALSE_ALARMS / len(fixed))]


def not_cured_by_freeing(failed: list[Check], dataset: Dataset, analysis: Analysis, resample: bool) -> list[Check]:
    """Drop the checks that fail only because of a rejected fixed value, since their own cures would mislead."""
    if len(failed) < 2 or (freed := _rejected(dataset, analysis)) is None:
        return failed
    again = analysis.model.spec.response.checks(freed.analysis, resample)
    passing = {check.name for check in again if check.passed is not False}
    return [check for check in failed if check.name not in passing]


def _with_ranges(likelihood: Likelihood, ranges: Sequence[Belief], points: Array, problems: Array) -> Jet:
    """Give l - Σ z² / 2, with its derivatives."""
    value, gradient, hessian = likelihood(points)
    for belief in ranges:
        jet = belief.quantity.jet(points, 2)
        score, slope = (jet.value - belief.mean) / belief.sd, jet.gradient / belief.sd
        value, gradient = value - score**2 / 2, gradient - score[:, None] * slope
        hessian = hessian - slope[:, :, None] * slope[:, None] - score[:, None, None] * jet.hessian / belief.sd
    return Jet(value, gradient, hessian)


def _p_value_of_ranges(mle: Mle, ranges: Sequence[Belief]) -> float:
    """Give their p-value; or only a floor of it, if that is too high to warn."""
    objective = partial(_with_ranges, mle.likelihood, ranges)
    highest = objective(mle.point[None], np.zeros(1, int)).value[0]
    if not _p_value(2 * (mle.loglik - highest), len(ranges), mle) >= _FALSE_ALARMS:
        highest = search(objective, mle.likelihood.model, thorough=True).value[0]
    return _p_value(2 * (mle.loglik - highest), len(ranges), mle) if np.isfinite(highest) else 1.0


def _prior_conflicts(analysis: Analysis) -> list[Notice]:
    mle, ranges = analysis.mle, analysis.prior.ranges
    if not ranges or not mle.bounded or (p_value := _p_value_of_ranges(mle, ranges)) >= _FALSE_ALARMS:
        return []
    alone = {belief: _p_value_of_ranges(mle, [belief]) for belief in ranges}
    worst = min(ranges, key=alone.__getitem__)
    rejected = f"ranges for {' and '.join(belief.quantity.label for belief in ranges)} when they are taken together"
    if alone[worst] < _FALSE_ALARMS:
        low, high = map(number, worst.quantity.natural(worst.mean + Z95 * worst.sd * np.array([-1, 1])))
        rejected = f"range for {worst.quantity.label}, {low} to {high}{_what_data_give(mle, [worst.quantity])}"
    message = (
        f"The data reject the prior's {rejected} (p = {p_value:.2g}). The Bayesian bounds take both as right. Check"
        " what you gave in --prior and its unit, and widen it or leave it out."
    )
    return [Notice("prior_conflict", message)]


def prior_conflicts(analysis: Analysis, methods: Collection[str]) -> list[Notice]:
    """Warn if some methods use ranges that the data reject. Name the worst, if it fails alone."""
    if set(methods).isdisjoint(BAYESIAN) or not isinstance(analysis.options.prior, Mapping):
        return []
    return analysis.once("prior conflicts", partial(_prior_conflicts, analysis))
