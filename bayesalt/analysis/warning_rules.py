"""The rules that give warnings. Every door goes through this one list, and no rule looks at what was asked before."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING

from bayesalt.analysis.answers import BAYESIAN, NOT_CALIBRATED, NOT_SHARED
from bayesalt.analysis.candidates import left_to_us
from bayesalt.analysis.conflicts import not_cured_by_freeing, prior_conflicts
from bayesalt.analysis.contrary_effects import contrary_effects
from bayesalt.analysis.extrapolation import far_field, far_use, frozen_test, turning
from bayesalt.analysis.methods import AVERAGED, Analysis
from bayesalt.analysis.mistyped_stress import mistyped_stresses
from bayesalt.analysis.outliers import OUTLIERS, outlier_notices
from bayesalt.analysis.stated_values import doubtful_question, doubtful_values
from bayesalt.analysis.unsuited_relations import lost_to_the_sign, unsuited_relations
from bayesalt.common.errors import Notice
from bayesalt.inference.group_faults import few_groups
from bayesalt.model.lookup import stated_parameters
from bayesalt.model.priors import Z95
from bayesalt.model.quantity import Coefficient

if TYPE_CHECKING:
    from bayesalt.analysis.findings import Findings

# The warnings that stand in the answer, each with its reason in brief.
DOUBTS = {
    "model_check": "the data contradict the model",
    "prior_conflict": "the data contradict the prior",
    "outlier": "part of the data is out of line with the rest",
    "unused_column": "a column that matters is left out",
    "unused_stress": "a temperature is left out",
    "repeated_units": "the rows are readings and not failures",
    "counted_twice": "some units may be counted twice",
    "missing_survivors": "the survivors may be missing",
    "doubtful_column": "a column may be misread",
    "far_use": "a value of use may be in another unit",
    "doubtful_energy": "an activation energy may be in another unit",
    "doubtful_sign": "a coefficient may have the wrong sign",
    "doubtful_relation": "a relation does not suit its stress",
    "doubtful_question": "a share in the question may be the wrong way round",
    "life_turns": "the fitted life turns round on the way to use",
    "no_trend": "the readings show no clear trend",
    "starts_differ": "the units start further apart than the model allows",
    "scale_unknown": "failures alone cannot tell how long the rest will last",
    "share_unknown": "the test ended too early to tell how many units can fail",
}
IN_ANSWER = ("starts_failed", "levels_off", "contrary_effect")  # these stand there too, and put nothing in doubt


class Stage(IntEnum):
    """The work that a rule needs."""

    FIT = 0
    CHECKS = 1
    INTERVALS = 2


def _of_maximum(findings: Findings) -> list[Notice]:
    analysis = findings.analysis
    at_boundary = [analysis.mle.boundary_notice] if analysis.mle.at_boundary else []
    return [*filter(None, [analysis.mle.fault]), *analysis.remarks, *at_boundary, *few_groups(analysis.model)]


def _of_stated_values(findings: Findings) -> list[Notice]:
    analysis, model = findings.analysis, findings.analysis.model
    stated = []
    for parameter, name in stated_parameters(model, model.spec.fix):
        value = parameter.to_linear(model.spec.fix[name], "--fix")
        stated.append((parameter, value, value))
    for belief in analysis.prior.ranges if isinstance(findings.job.prior, Mapping) else ():
        if isinstance(belief.quantity, Coefficient):
            stated.append((belief.quantity.parameter, belief.mean - Z95 * belief.sd, belief.mean + Z95 * belief.sd))
    return doubtful_values(model, stated)


def _of_relations(findings: Findings) -> Iterator[Notice]:
    timeline = findings.dataset.timeline
    terms, histories = timeline.model.spec.stresses, timeline.histories
    yield from frozen_test(timeline)
    yield from unsuited_relations(terms, histories.constant)
    if findings.candidates and findings.candidates.left_out:
        yield from lost_to_the_sign(terms, histories.tested()[0], left_to_us(findings.job))


def _of_use(findings: Findings) -> Iterator[Notice]:
    timeline, questions, mle = findings.dataset.timeline, findings.questions, findings.analysis.mle
    for use in (*questions.uses, *questions.compared):
        yield from far_use(timeline, use)
    for use in questions.uses if mle.describes_life else ():
        yield from turning(use, questions.without, timeline, mle.point, questions.quantiles or (questions.quantile,))


def _of_checks(findings: Findings) -> Iterator[Notice]:
    if findings.job.checks:
        analysis, level = findings.analysis, findings.request.two_sided_level
        yield from prior_conflicts(analysis, findings.request.names)
        yield from mistyped_stresses(findings.dataset, findings.questions.uses)
        yield from contrary_effects(analysis)
        yield from analysis.once("doubts", partial(analysis.model.spec.response.doubts, analysis))
        yield from outlier_notices(findings.dataset, analysis, findings.questions, level)
        failed = [check for check in findings.checks if check.passed is False and check.name != OUTLIERS]
        for of_candidate in findings.failed_checks.values():  # a fault that some candidate lacks is shown beside it
            failed = [check for check in failed if check.name in [other.name for other in of_candidate]]
        failed = not_cured_by_freeing(failed, findings.dataset, analysis, findings.request.resamples(analysis))
        yield from (Notice("model_check", check.verdict) for check in failed)


def _of_bootstrap(findings: Findings) -> Iterator[Notice]:
    if (bootstrap := findings.bootstrap) is None:
        return
    fates = {
        "had no MLE and are left out": bootstrap.no_mle,
        "peaked at the family's limit and are kept there": bootstrap.at_limit,
    }
    if parts := [f"{count:,} {fate}" for fate, count in fates.items() if count]:
        yield Notice("resamples_without_mle", f"Of {bootstrap.count:,} bootstrap resamples, {' and '.join(parts)}.")


def _is_prior_driven(analysis: Analysis) -> bool:
    return not analysis.mle.describes_life and not analysis.quotes_exact and not analysis.options.flat_prior


def posterior_notices(analysis: Analysis, sampled: bool = True) -> Iterator[Notice]:
    """Warn about a posterior that is ``sampled``, or else only approximated."""
    if sampled and analysis.impropriety:
        yield analysis.impropriety[0]
    if _is_prior_driven(analysis):
        yield Notice(
            "prior_driven",
            "The data alone cannot answer, so the prior is driving the posterior, and its bounds may be far too"
            " hopeful. Sign off on them only if --prior states what you know.",
        )
    if sampled:
        yield from analysis.chains.notices()


def _of_posterior(findings: Findings) -> Iterator[Notice]:
    if any(
        method not in answer.reasons for answer in findings.asked for method in BAYESIAN if method in answer.intervals
    ):
        yield from posterior_notices(findings.analysis, findings.sampled)
    for candidate in findings.ensemble.weights if findings.ensemble and findings.was_averaged else ():
        is_told = candidate.analysis is findings.analysis and findings.sampled
        if not is_told and any(answer.quoted == AVERAGED for answer in findings.asked):
            notices = candidate.analysis.chains.notices()
            yield from (Notice(notice.code, f'For "{candidate.name}": {notice.message}') for notice in notices)


def _of_answers(findings: Findings) -> Iterator[Notice]:
    """A method that could not answer has a note in the table, and warns only about what was asked."""
    for answer in findings.asked:
        yield from (reason for reason in answer.reasons.values() if reason not in (NOT_CALIBRATED, NOT_SHARED))
    yield from filter(None, (answer.shared_slope for answer in findings.asked))


def _of_decisions(findings: Findings) -> Iterator[Notice]:
    yield from (extension for extension in findings.extensions if isinstance(extension, Notice))
    is_sampled = findings.extensions or (findings.requirement and not math.isnan(findings.requirement.probability))
    if is_sampled and not findings.analysis.impropriety:
        yield from posterior_notices(findings.analysis)


def _of_prior(findings: Findings) -> Iterator[Notice]:
    if _is_prior_driven(findings.analysis):  # which has been said, and says more
        return
    resting = dict.fromkeys(sensitivity.label for sensitivity in findings.sensitivity if sensitivity.rests_on_prior)
    if resting and not any(answer.quoted == "exact" for answer in findings.asked):
        yield Notice(
            "prior_sensitive",
            f"The posterior of {' and '.join(resting)} rests on the prior; make sure that the prior says what you"
            " know.",
        )


RULES: list[tuple[Stage, Callable[[Findings], Iterable[Notice]]]] = [
    (Stage.FIT, lambda findings: findings.dataset.lives.notices),
    (Stage.FIT, _of_stated_values),
    (Stage.FIT, lambda findings: far_field(findings.dataset.timeline)),
    (Stage.FIT, _of_relations),
    (Stage.CHECKS, lambda findings: doubtful_question(findings.job, findings.questions.quantiles)),
    (Stage.CHECKS, _of_use),
    (Stage.CHECKS, _of_checks),
    (Stage.FIT, lambda findings: findings.analysis.model.spec.response.cautions(findings.analysis)),
    (Stage.FIT, _of_maximum),
    (Stage.INTERVALS, _of_bootstrap),
    (Stage.INTERVALS, _of_posterior),
    (Stage.INTERVALS, _of_answers),
    (Stage.INTERVALS, _of_decisions),
    (Stage.INTERVALS, _of_prior),
]
