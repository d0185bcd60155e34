"""How far the answer lies beyond the ages that the test stands for.

H(that age, in use) = the highest H that any unit met on test
"""

from collections.abc import Iterator

import numpy as np

from bayesalt.analysis.findings import Findings
from bayesalt.analysis.verdicts import Check
from bayesalt.common.numerals import number, timed
from bayesalt.common.types import Array
from bayesalt.inference.interval import Bound
from bayesalt.model.curves import part_hazard, part_log_time
from bayesalt.model.mean_life import Mean
from bayesalt.model.parameters import Role
from bayesalt.model.quantities import Quantile, Rate, Reliability
from bayesalt.responses.lives.forecast import SurvivorForecast

AboutAge = Quantile | Mean | Reliability | Rate

BEYOND_THE_TEST = 1.05  # times the oldest age
_NEARLY_ALL = 3.0  # the hazard by which 95% of units fail; a test that came so far has shown all of life


def _fitted_theta(findings: Findings) -> Array | None:
    """Give values that settle the acceleration, if anything does."""
    analysis, model = findings.analysis, findings.analysis.model
    if findings.uses_stated_prior:
        return findings.fitted[0]
    if analysis.mle.describes_life:
        return model.theta(analysis.mle.point[None])
    return None if model.coordinates(Role.SLOPE) else model.theta(np.zeros((1, len(model.free))))


def _highest_hazards(findings: Findings, theta: Array) -> list[Array]:
    """Give the most that any unit met of each way of failing, in the typical lot."""
    samples, timeline = findings.dataset.samples, findings.analysis.timeline
    _, last = timeline.histories.time_spans(samples, samples.count > 0)
    every = np.arange(len(last))[None]
    return [part_hazard(timeline, theta, every, last[None], part).max(keepdims=True) for part in timeline.parts]


def _ages_asked(findings: Findings) -> Iterator[tuple[AboutAge, float]]:
    """Give each time that was asked about, and each life that is vouched for."""
    for answer in (answer for answer in findings.life if answer.quoted):
        quantity, interval = answer.quantity, answer.intervals[str(answer.quoted)]
        if isinstance(quantity, Reliability | Rate):
            yield quantity, quantity.survived + quantity.time
        elif isinstance(quantity, Quantile | Mean) and interval.lower_state is Bound.FOUND:
            yield quantity, quantity.survived + interval.lower


def _reach(ratio: float, words: str) -> Check:
    verdict = f"{words} The intervals assume that no new wear-out sets in after that age."
    return Check("reach in age", None, verdict, ratio)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _for_mode(findings: Findings, part: int) -> str:
    """Open a sentence about one part."""
    mode = findings.analysis.model.parts[part].spec.mode
    return f'For the mode "{mode}" the' if mode else "The"


def _of_new_units(findings: Findings, theta: Array, hazards: dict[int, Array]) -> Iterator[Check]:
    for quantity, age in _ages_asked(findings):
        for part in (part for part in quantity.use.timeline.parts if part in hazards):
            oldest = np.exp(part_log_time(quantity.use.timeline, theta, 0, hazards[part], part)).item()
            if 0 < oldest < age / BEYOND_THE_TEST:
                shown = timed(_rounded(oldest, 3), findings.dataset.lives.time_unit)
                where = f" ({quantity.place})" if len(findings.questions.uses) > 1 else ""
                yield _reach(
                    age / oldest,
                    f"{_for_mode(findings, part)} test stands for an age in use of up to {shown}{where}, and the answer"
                    f" for {quantity.label} lies at {number(_rounded(age / oldest, 2))} times that.",
                )


def _of_survivors(findings: Findings, theta: Array, hazards: dict[int, Array]) -> Iterator[Check]:
    """Go by the median survivor, since every forecast takes the oldest one further."""
    forecasts = [answer.quantity for answer in findings.life if answer.quoted]
    for forecast in (quantity for quantity in forecasts if isinstance(quantity, SurvivorForecast)):
        if np.exp(forecast.of_theta(theta)) > _NEARLY_ALL:  # no wear-out could add to the count
            continue
        for part in (part for part in forecast.timeline.parts if part in hazards):
            ratios = forecast.ages_over(theta, part, hazards[part])
            ratio = float(np.quantile(ratios, 0.5, weights=forecast.count, method="inverted_cdf"))
            if BEYOND_THE_TEST < ratio < np.inf:
                yield _reach(
                    ratio,
                    f"{_for_mode(findings, part)} forecast takes the median survivor to {number(_rounded(ratio, 2))}"
                    " times the oldest age that the data stand for.",
                )


def reach_in_age(findings: Findings) -> list[Check]:
    """Name the answer that lies furthest past every unit's age, if any does. The statistic is the ratio of the ages."""
    is_about_age = any(
        answer.quoted and isinstance(answer.quantity, AboutAge | SurvivorForecast) for answer in findings.life
    )
    if not is_about_age or (theta := _fitted_theta(findings)) is None:
        return []
    highest = enumerate(_highest_hazards(findings, theta))
    hazards = {part: hazard for part, hazard in highest if hazard < _NEARLY_ALL}
    with np.errstate(all="ignore"):
        checks = [*_of_new_units(findings, theta, hazards), *_of_survivors(findings, theta, hazards)]
    return sorted(checks, key=lambda check: -check.statistic)[:1]
