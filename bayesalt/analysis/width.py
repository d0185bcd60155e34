"""Which choice makes a multimodel interval wide, and which further test would settle it."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bayesalt.analysis.answers import Answer, Request, attempt
from bayesalt.analysis.candidates import Candidate
from bayesalt.analysis.methods import MULTIMODEL
from bayesalt.analysis.multimodel import SIDES, Ensemble, multimodel, opened_sides
from bayesalt.common.errors import Unavailable
from bayesalt.common.types import Array
from bayesalt.inference.interval import Bound, Interval
from bayesalt.inference.wald import working_estimate
from bayesalt.model.choices import choices_of
from bayesalt.model.curves import hazard_by, log_time_at
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.quantity import Quantity
from bayesalt.model.ratios import life_ratio
from bayesalt.model.relations import Term
from bayesalt.model.use import Use, changed

# A choice matters when it moves a bound by this share of the best candidate's own interval.
_MATTERS = 0.15
_FAR = 1e3  # where an open bound lies, on the scale on which bounds are compared
_FURTHER_UNITS = 20
_VAST = np.log(10)  # either way, on the log of life
_SPREAD = -np.log([0.84, 0.16])  # the hazards at one standard deviation either side of the median


@dataclass(frozen=True)
class Cause:
    """The ``choice`` that matters most, as in `choices_of`, and the interval if it were known to be ``value``."""

    choice: str
    value: str
    interval: Interval
    candidates: int  # those that have that value


def _ends(quantity: Quantity, interval: Interval) -> Array:
    """Give the bounds on the scale on which they are compared. Those that are open lie far out."""
    pairs = zip((interval.lower, interval.upper), interval.states, (-_FAR, _FAR), strict=True)
    ends = [quantity.comparable(end) if state in (Bound.FOUND, Bound.INFINITE) else far for end, state, far in pairs]
    return np.sort(np.nan_to_num(ends, posinf=_FAR, neginf=-_FAR))


def main_cause(ensemble: Ensemble, answer: Answer, request: Request) -> Cause | None:
    """Find the choice whose knowledge would narrow an interval most, if any would by much."""
    quantity, twins, ends, answering = answer.quantity, ensemble.twins(answer.quantity), {}, []
    for candidate, twin in twins.items():
        if isinstance(profile := attempt(candidate.analysis, twin, "profile", request), Interval):
            ends[candidate] = _ends(quantity, profile)
            answering.append(candidate)
        elif sides := opened_sides(candidate, twin, profile):
            ends[candidate] = _FAR * np.array([SIDES[sides[0]], SIDES[sides[-1]]])

    def width(candidates: list[Candidate]) -> float:
        low, high = np.min([ends[each][0] for each in candidates]), np.max([ends[each][1] for each in candidates])
        return float({"both": high - low, "lower": -low, "upper": high}[request.bound])

    gains: dict[tuple[str, str], float] = {}
    for choice in choices_of(quantity.model.spec):
        for value in dict.fromkeys(choices_of(each.spec)[choice] for each in answering):
            alike = [each for each in ends if choices_of(each.spec)[choice] == value]
            gains[choice, value] = width(list(ends)) - width(alike)
    least = _MATTERS * np.ptp(ends[answering[0]])
    if not (gains := {key: gain for key, gain in gains.items() if gain > least}):
        return None
    choice = max(gains, key=gains.__getitem__)[0]
    value = next(value for other, value in gains if other == choice)  # of those that would help, the best fitting
    kept = {each: twin for each, twin in twins.items() if choices_of(each.spec)[choice] == value}
    return Cause(choice, value, multimodel(kept, request).one_sided(request.bound), len(kept))


def blurred_stress(candidate: Candidate, use: Use | None) -> Term | None:
    """Find a stress whose effect between the test and use may be none at all, or may be vast."""
    mle, histories = candidate.analysis.mle, candidate.analysis.timeline.histories
    if use is None or not isinstance(use.history, dict) or mle.fault:
        return None
    for term in (term for term in candidate.spec.stresses if not term.is_factor):
        on_test = changed(use.history, {term.column: float(histories.values_of(term.column).max())})
        with suppress(Unavailable):
            log_ratio, se = working_estimate(mle, life_ratio(use, on_test, 0.5, "ratio"))
            if 2 * se > max(abs(log_ratio), _VAST):
                return term
    return None


def is_explained(answer: Answer) -> bool:
    """Say whether an answer has a multimodel interval to explain."""
    return MULTIMODEL in answer.intervals and MULTIMODEL not in answer.reasons


def along(candidate: Candidate, held: dict[str, object], column: str, values: Array) -> Timeline:
    """Give a timeline for each value of one stress, with the others held."""
    stresses = {
        name: np.full(len(values), value, object if isinstance(value, str) else float) for name, value in held.items()
    }
    return Timeline(candidate.analysis.model, Histories(stresses | {column: values}, len(values)))


def log_lives(candidate: Candidate, timeline: Timeline, hazard: float, points: Array | None = None) -> Array:
    """Give the log time to some hazard at each of a timeline's conditions, at the MLE unless ``points`` are given."""
    analysis, index = candidate.analysis, np.arange(timeline.histories.count)[None]
    theta = analysis.model.theta(analysis.mle.point[None] if points is None else points)
    with np.errstate(all="ignore"):
        return np.asarray(log_time_at(timeline, theta, index, hazard + 0.0 * index))


def telling_level(ensemble: Ensemble, column: str, use: Use) -> float | None:
    """Find the level at which some more units, tested as long as before, would best tell the relations apart.

    That is where the range of their medians is largest beside its error: sqrt(var(fit) + sigma² / failures).
    """
    best = ensemble.candidates.best
    tested, _ = best.analysis.timeline.histories.tested()
    rivals = [each for each in ensemble.plausible if each.analysis.mle.describes_life]
    samples, mle = best.analysis.likelihood.samples, best.analysis.mle
    if (
        not isinstance(use.history, dict)
        or mle.fault
        or "failures" not in best.spec.response.counts(best.spec, samples)
    ):
        return None
    leaders = {choices_of(each.spec)[column]: each for each in reversed(rivals)}.values()
    marks = np.append(tested[column], use.history[column]).astype(float)
    # The other stresses stay as in the test's harshest condition, where failures come soonest.
    conditions = Timeline(best.analysis.model, Histories(dict(tested), len(tested[column])))
    harshest = int(np.argmin(log_lives(best, conditions, np.log(2))[0]))
    held = {name: values[harshest : harshest + 1].tolist()[0] for name, values in tested.items()}
    levels = np.linspace(marks.min(), marks.max(), 41)
    medians = [log_lives(each, along(each, held, column, levels), np.log(2))[0] for each in leaders]
    timeline = along(best, held, column, levels)
    sigma = (log_lives(best, timeline, _SPREAD[1]) - log_lives(best, timeline, _SPREAD[0]))[0] / 2
    steps = 1e-4 * np.eye(len(mle.point))
    up, down = (log_lives(best, timeline, np.log(2), mle.point + sign * steps) for sign in (1, -1))
    with np.errstate(all="ignore"):
        gradient, index = (up - down) / 2e-4, np.arange(len(levels))[None]
        hazard = hazard_by(
            timeline, best.analysis.model.theta(mle.point[None]), index, samples.latest.max() + 0.0 * index
        )
        variance = np.einsum("il,ij,jl->l", gradient, mle.covariance, gradient)
        variance += sigma**2 / (_FURTHER_UNITS * -np.expm1(-hazard[0]))
        merit = np.nan_to_num(np.ptp(medians, axis=0) ** 2 / variance, posinf=0)
    return float(f"{levels[merit.argmax()]:.3g}") if merit.max() > 0 else None
