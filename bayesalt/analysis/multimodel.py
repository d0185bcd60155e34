"""The two methods that answer across candidates.

    multimodel:  the outermost profile bounds of the plausible candidates, each end calibrated in the one that sets it
    averaged:    their posteriors, mixed in proportion to exp(elpd)

The first covers whenever the true model is plausible and its own interval covers.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain

import numpy as np

from bayesalt.analysis.answers import NOT_SHARED, Request, attempt
from bayesalt.analysis.candidates import Candidate, Candidates
from bayesalt.analysis.conflicts import fixed_value_checks
from bayesalt.analysis.loo import Loo, leave_one_out
from bayesalt.analysis.methods import MULTIMODEL
from bayesalt.analysis.verdicts import Check
from bayesalt.common.cores import in_slices
from bayesalt.common.errors import Notice, Unavailable
from bayesalt.inference.counts import count_bounds
from bayesalt.inference.interval import Bound, Interval, from_draws
from bayesalt.model.forecast import Forecast
from bayesalt.model.quantity import Quantity

SIDES = {"lower": -1, "upper": 1}


def meaning(quantity: Quantity) -> Hashable:
    """Give what is equal for quantities of two models that mean the same."""
    spec, keys = quantity.model.spec, repr(quantity.keys)
    if quantity.kind not in ("parameter", "slope"):
        return keys
    relations = tuple(term.relation for term in spec.every_term)
    is_slope = quantity.kind == "slope" or any(quantity.keys["name"] in term.names for term in spec.every_term)
    return (keys, relations) if is_slope else (keys, relations, spec.family.name)


def reach(interval: Interval, side: str) -> float:
    """Say how far out a bound lies. An open one is furthest, and one that was not found comes next."""
    states = {Bound.OPEN: np.inf, Bound.NOT_FOUND: np.finfo(float).max}
    return float(states.get(getattr(interval, f"{side}_state"), SIDES[side] * getattr(interval, side)))


def loo_of(candidate: Candidate) -> Loo:
    """Cross-validate a candidate once, on the scale of the values as they were read."""
    loo = candidate.analysis.once("loo", partial(leave_one_out, candidate.analysis))
    return replace(loo, elpd=loo.elpd + candidate.log_jacobian)


def bayesian_weights(candidates: Sequence[Candidate]) -> dict[Candidate, float]:
    """Give the pseudo-BMA weights of those that have a posterior."""
    elpd = {}
    for candidate in candidates:
        try:
            elpd[candidate] = loo_of(candidate).elpd if len(candidates) > 1 else 0.0
        except Unavailable as error:
            if error.notice.code == "prior_not_saved":
                raise
    elpd = {candidate: value for candidate, value in elpd.items() if np.isfinite(value)}
    total = np.logaddexp.reduce(list(elpd.values()))
    return {candidate: float(np.exp(value - total)) for candidate, value in elpd.items()}


def averaged(twins: Mapping[Candidate, Quantity], weights: Mapping[Candidate, float], level: float) -> Interval:
    """Mix the candidates' posteriors of one quantity."""
    if not (draws := {each: each.analysis.drawn(twins[each]) for each in weights if each in twins}):
        raise Unavailable("improper_posterior", "No candidate has a posterior to average; leave out --prior flat.")
    shares = np.concatenate([np.full(len(values), weights[each] / len(values)) for each, values in draws.items()])
    quantity = twins[next(iter(draws))]
    pooled = np.concatenate([quantity.from_twin(twins[each], values) for each, values in draws.items()])
    interval = from_draws(quantity, pooled, level, weights=shares)
    if not isinstance(quantity, Forecast):
        return interval
    analysis = next(iter(draws)).analysis
    theta = analysis.model.theta(np.median(analysis.draws(), axis=0)[None])
    return replace(interval, counts=count_bounds(quantity, theta, interval, level))


def _outermost(
    profiles: Mapping[Candidate, Interval], twins: Mapping[Candidate, Quantity], request: Request, side: str
) -> Interval:
    """Give the interval that sets one end. Calibration may only move it outwards, so that no other can pass it.

    What only describes the model is calibrated in the best candidate, which the method "calibrated" does anyway.
    """
    setter = max(profiles, key=lambda candidate: reach(profiles[candidate], side))
    if request.bound not in ("both", side) or getattr(profiles[setter], f"{side}_state") is not Bound.FOUND:
        return profiles[setter]
    simulated = setter if twins[setter].asked else next(iter(twins))
    calibrated = attempt(simulated.analysis, twins[simulated], "calibrated", replace(request, methods=None))
    if isinstance(calibrated, Notice) or getattr(calibrated, f"{side}_state") is Bound.NOT_FOUND:
        return profiles[setter]
    return max(profiles[setter], calibrated, key=partial(reach, side=side))


def opened_sides(candidate: Candidate, quantity: Quantity, reason: Notice) -> list[str]:
    """Name the ends that a candidate with no interval leaves open.

    If the test cannot settle that model, those are both. If the quantity has no possible value, it lies beyond one.
    """
    mle = candidate.analysis.mle
    if reason == mle.fault:  # at its limit a model is a simpler one, and only lacks intervals for its coefficients
        return [] if mle.at_limit and not quantity.of_life else list(SIDES)
    if reason.code != "undefined":
        return []
    value, (least, most) = quantity(mle.point[None])[0], quantity.possible
    if value <= least:
        return ["lower"]
    return ["upper"] if value >= most or quantity.is_time else list(SIDES)


def multimodel(twins: Mapping[Candidate, Quantity], request: Request) -> Interval:
    """Give the first candidate's estimate, with bounds that hold under any of them."""
    results = {each: attempt(each.analysis, quantity, "profile", request) for each, quantity in twins.items()}
    profiles = {each: result for each, result in results.items() if isinstance(result, Interval)}
    reasons = {each: result for each, result in results.items() if isinstance(result, Notice)}
    if not profiles:
        reason = next(iter(reasons.values()))
        raise Unavailable(reason.code, reason.message)
    low, high = (_outermost(profiles, twins, request, side) for side in SIDES)
    counts = [each.counts for each in (low, high, *profiles.values()) if each.counts]
    interval = Interval(
        profiles[best].estimate if (best := next(iter(twins))) in profiles else np.nan,
        np.nan,
        low.lower,
        high.upper,
        "; ".join(f'"{each.name}" has no interval' for each in reasons),
        low.lower_state,
        high.upper_state,
        (np.min(counts), np.max(counts)) if counts else None,
    )
    opened = {side for each, reason in reasons.items() for side in opened_sides(each, twins[each], reason)}
    if not opened:
        return interval
    widest = Interval.of(twins[best], None, np.array([-np.inf, np.inf]))
    if "lower" in opened:
        interval = replace(interval, lower=widest.lower, lower_state=Bound.OPEN, counts=None)
    if "upper" in opened:
        interval = replace(interval, upper=widest.upper, upper_state=Bound.OPEN, counts=None)
    return interval


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The same questions put to each candidate that can take them."""

    candidates: Candidates
    quantities: Mapping[Candidate, Sequence[Quantity]]

    @cached_property
    def _by_meaning(self) -> dict[Candidate, dict[Hashable, Quantity]]:
        return {each: {meaning(q): q for q in quantities} for each, quantities in self.quantities.items()}

    @cached_property
    def plausible(self) -> list[Candidate]:
        """The plausible candidates that can take the questions."""
        return [each for each in self.candidates.plausible if each in self.quantities]

    @cached_property
    def weights(self) -> dict[Candidate, float]:
        """Their Bayesian weights. The rest would get next to none, so they are not sampled."""
        return bayesian_weights(self.plausible)

    def failed_checks(self, resample: bool) -> dict[Candidate, list[Check]]:
        """Check each plausible candidate, and keep what it fails."""

        def check(part: slice) -> list[list[Check]]:
            return [
                [*fixed_value_checks(each.dataset, each.analysis), *each.spec.response.checks(each.analysis, resample)]
                for each in self.plausible[part]
            ]

        done = chain.from_iterable(in_slices(check, len(self.plausible), len(self.plausible)))
        return {
            each: [c for c in checks if c.passed is False] for each, checks in zip(self.plausible, done, strict=True)
        }

    def counterpart(self, quantity: Quantity, candidate: Candidate) -> Quantity | None:
        """Find a quantity in another candidate."""
        return self._by_meaning.get(candidate, {}).get(meaning(quantity))

    def twins(self, quantity: Quantity) -> dict[Candidate, Quantity]:
        """Find a quantity in every plausible candidate, or raise."""
        counterparts = {each: twin for each in self.plausible if (twin := self.counterpart(quantity, each))}
        if len(counterparts) < len(self.plausible):
            raise Unavailable(NOT_SHARED.code, NOT_SHARED.message)
        return counterparts

    def interval(self, quantity: Quantity, method: str, request: Request) -> Interval | Notice:
        """Give one of the two methods' two-sided intervals, or the reason that there is none."""
        try:
            if method == MULTIMODEL:
                return multimodel(self.twins(quantity), request)
            return averaged(self.twins(quantity), self.weights, request.two_sided_level)
        except Unavailable as error:
            return error.notice
