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


def _beyond_the_test(findings: Findings, quantity: AboutAge, part: int, oldest: float, age: float) -> Check:
    mode = findings.analysis.model.parts[part].spec.mode
    subject = f'For the mode "{mode}" the test' if mode else "The test"
    where = f" ({quantity.place})" if len(findings.questions.uses) > 1 else ""
    rounded, ratio = float(f"{oldest:.3g}"), float(f"{age / oldest:.2g}")
    verdict = (
        f"{subject} stands for an age in use of up to {timed(rounded, findings.dataset.lives.time_unit)}{where}, and"
        f" the answer for {quantity.label} lies at {number(ratio)} times that. The intervals assume that no new"
        " wear-out sets in after that age."
    )
    return Check("reach in age", None, verdict, age / oldest)


def reach_in_age(findings: Findings) -> list[Check]:
    """Name the answer that lies furthest past every unit's age, if any does. The statistic is the ratio of the ages."""
    if not (asked := list(_ages_asked(findings))) or (theta := _fitted_theta(findings)) is None:
        return []
    hazards, checks = _highest_hazards(findings, theta), []
    for quantity, age in asked:
        for part in (part for part in quantity.use.timeline.parts if hazards[part] < _NEARLY_ALL):
            with np.errstate(all="ignore"):
                oldest = np.exp(part_log_time(quantity.use.timeline, theta, 0, hazards[part], part)).item()
            if 0 < oldest < age / BEYOND_THE_TEST:
                checks.append(_beyond_the_test(findings, quantity, part, oldest, age))
    return sorted(checks, key=lambda check: -check.statistic)[:1]
