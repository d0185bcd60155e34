"""A data set, the questions put to it and their answers: all that a summary, the JSON or a report needs."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesalt.analysis.answers import BOOTSTRAPS, Across, Answer, Request, answer, draws_on_stated_prior, quoted_answer
from bayesalt.analysis.candidates import Candidate, Candidates
from bayesalt.analysis.conflicts import fixed_value_checks
from bayesalt.analysis.extension import Extension, extension_of
from bayesalt.analysis.extrapolation import extrapolation
from bayesalt.analysis.lots import Lots, tested_lots
from bayesalt.analysis.methods import AVERAGED, Analysis
from bayesalt.analysis.multimodel import Ensemble
from bayesalt.analysis.outliers import outlier_checks, outliers_of
from bayesalt.analysis.questions import Questions
from bayesalt.analysis.requirement import Requirement, requirement_of
from bayesalt.analysis.rivals import Rivals, rivals_of
from bayesalt.analysis.sensitivity import Sensitivity, power_scaling, prior_draws
from bayesalt.analysis.units import TestedUnits
from bayesalt.analysis.verdicts import Check
from bayesalt.analysis.warning_rules import DOUBTS, RULES, Stage
from bayesalt.common.errors import InputError, Notice, Unavailable
from bayesalt.common.types import Array, Stresses
from bayesalt.inference.bootstrap import Bootstrap
from bayesalt.inference.interval import Interval
from bayesalt.job.options import Job
from bayesalt.model.dataset import Dataset
from bayesalt.model.level_effects import level_accelerations, level_slopes
from bayesalt.model.quantity import NO_BOOTSTRAP, Quantity
from bayesalt.model.thermal_index import THERMAL_INDEX
from bayesalt.model.use import Use, changed, of_new_lot

_MOST_ACCELERATIONS = 12
_BAND_DRAWS = 1000


def tested_conditions(dataset: Dataset) -> tuple[Stresses, ...]:
    """List the constant conditions or the steps of a test, if they are few."""
    histories = dataset.timeline.histories
    if (
        not dataset.timeline.model.spec.columns
        or histories.count > _MOST_ACCELERATIONS
        or (histories.profiles and dataset.timeline.panels.ramp.any())
    ):
        return ()
    stresses, _ = histories.tested()
    distinct = dict.fromkeys(zip(*(values.tolist() for values in stresses.values()), strict=True))
    return (
        tuple(dict(zip(stresses, condition, strict=True)) for condition in distinct)
        if len(distinct) <= _MOST_ACCELERATIONS
        else ()
    )


def checks_of(dataset: Dataset, analysis: Analysis, resample: bool) -> list[Check]:
    """Give the model checks, and a failed one for any fixed value that is rejected and for any outliers."""
    return [
        *fixed_value_checks(dataset, analysis),
        *analysis.model.spec.response.checks(analysis, resample),
        *outlier_checks(outliers_of(dataset, analysis)),
    ]


@dataclass(frozen=True, eq=False)
class Findings:
    """What was asked and found. Each part is computed on first use."""

    dataset: Dataset
    analysis: Analysis
    questions: Questions
    job: Job
    source: str = ""
    candidates: Candidates | None = None  # if the model is unknown; the dataset and the analysis are the best one's

    @cached_property
    def request(self) -> Request:
        """How to answer."""
        return Request(self.job.methods, self.job.level, self.job.bound).put_to(self.analysis, bool(self.candidates))

    @cached_property
    def use(self) -> Use | None:
        """The first condition of use; with lots, for a new one."""
        model, use = self.analysis.model, self.questions.use
        return None if use is None else self.questions.whole(model, of_new_lot(model, use))

    @cached_property
    def quantities(self) -> list[Quantity]:
        """All that is asked for; beside the parameters, with the acceleration at each tested condition."""
        model, questions = self.analysis.model, self.questions
        if not questions.parameters or not questions.shares:
            return questions.quantities(model)
        use = self.use and self.use.history
        tests = tuple(test for test in tested_conditions(self.dataset) if test != use) if isinstance(use, dict) else ()
        quantities = replace(questions, tests=tests).quantities(model) + level_slopes(model)
        for mode in [name for name in model.modes or [""] if name not in questions.without] if tests else ():
            assert isinstance(use, dict)
            quantities += level_accelerations(Use(model, use, mode), tests, questions.quantile)
        return quantities

    def of(self, candidate: Candidate) -> "Findings":
        """Put the same questions to another model alone, by the profile."""
        questions, job = self.questions.put_to(candidate.dataset), self.job.changed(methods="profile")
        return Findings(candidate.dataset, candidate.analysis, questions, job, self.source)

    @cached_property
    def of_each(self) -> dict[Candidate, "Findings"]:
        """The findings of each candidate whose relations can take the conditions of use."""
        by_candidate = {}
        for candidate in self.candidates.ranked if self.candidates else ():
            with suppress(InputError):
                by_candidate[candidate] = self.of(candidate)
        return by_candidate

    @cached_property
    def ensemble(self) -> Ensemble | None:
        """What answers across the candidates, if there are several."""
        quantities = {candidate: findings.quantities for candidate, findings in self.of_each.items()}
        return Ensemble(self.candidates, quantities) if self.candidates else None

    @property
    def _across(self) -> Across | None:
        return self.ensemble.interval if self.ensemble else None

    def answering(self, progress: Callable[[int, int], None] | None, only: Sequence[Quantity] = ()) -> list[Answer]:
        """Run the methods, each of which keeps its work, on all the quantities or ``only`` on some."""
        return answer(self.analysis, only or self.quantities, self.request, progress, self._across)

    @cached_property
    def _answered(self) -> dict[Quantity, Answer]:
        return {}

    def answers_where(
        self, is_wanted: Callable[[Quantity], bool], progress: Callable[[int, int], None] | None = None
    ) -> list[Answer]:
        """Give some of the answers. Each is worked out when it is first wanted."""
        wanted = [*filter(is_wanted, self.quantities)]
        if new := [quantity for quantity in wanted if quantity not in self._answered]:
            self._answered.update(zip(new, self.answering(progress, new), strict=True))
        return [self._answered[quantity] for quantity in wanted]

    @property
    def answers(self) -> list[Answer]:
        """All the answers."""
        return self.answers_where(lambda _: True)

    @cached_property
    def rivals(self) -> Rivals | None:
        """For a named model, the other usual ones that fit as well."""
        is_wanted = self.job.checks and self.questions.shares and not self.candidates
        return rivals_of(Candidate(self.analysis, self.dataset), self.questions) if is_wanted else None

    @cached_property
    def requirement(self) -> Requirement | None:
        """The verdict on what is required, if anything is."""
        return requirement_of(self)

    @cached_property
    def extensions(self) -> list[Extension | Notice]:
        """What each further time on test would bring, or why that is not known."""
        outcomes: list[Extension | Notice] = []
        for time in self.questions.extensions:
            try:
                outcomes.append(extension_of(self, time))
            except Unavailable as error:
                outcomes.append(error.notice)
        return outcomes

    @cached_property
    def failed_checks(self) -> dict[Candidate, list[Check]]:
        """The model checks that each plausible candidate fails."""
        if self.ensemble is None or not self.job.checks:
            return {}
        return self.ensemble.failed_checks(self.request.resamples(self.analysis))

    def of_kind(self, *kinds: str) -> list[Answer]:
        """Give the answers about some kinds of quantity."""
        return self.answers_where(lambda quantity: quantity.kind in kinds)

    def quoted(self, *kinds: str) -> list[Answer]:
        """Give the same by the method to quote, without running those that would follow it."""
        wanted = [quantity for quantity in self.quantities if quantity.kind in kinds]
        return [quoted_answer(self.analysis, quantity, self.request, self._across) for quantity in wanted]

    @property
    def life(self) -> list[Answer]:
        """The answers to what was asked about life, with all modes together."""
        return self.answers_where(lambda quantity: quantity.asked and "mode" not in quantity.keys)

    @property
    def by_mode(self) -> list[Answer]:
        """The same for each failure mode."""
        return self.answers_where(lambda quantity: quantity.asked and "mode" in quantity.keys)

    @property
    def asked(self) -> list[Answer]:
        """The answers to the questions: about life, or else about the model."""
        return self.life + self.by_mode or self.answers

    @property
    def answered(self) -> bool:
        """Whether any method gave any of what was asked."""
        return any(answer.quoted for answer in self.asked)

    @property
    def uses_stated_prior(self) -> bool:
        """Whether the answer to quote draws on a prior that the user gave."""
        return draws_on_stated_prior(self.analysis, [answer.quoted for answer in self.life])

    @property
    def bootstrap(self) -> Bootstrap | None:
        """The refitted resamples, if a method used them."""
        tried = [answer.reasons.get(name) for answer in self.asked for name in BOOTSTRAPS if name in answer.intervals]
        used = any(reason is None or reason.code not in ("skipped", NO_BOOTSTRAP.code) for reason in tried)
        return self.analysis.bootstrap if used and not self.analysis.mle.fault else None

    def _was_answered_by(self, method: str) -> bool:
        def in_any(answers: list[Answer]) -> bool:
            return any(method not in answer.reasons for answer in answers)

        return method in self.request.names and (in_any(self.asked) or in_any(self.answers))

    @property
    def sampled(self) -> bool:
        """Whether the posterior was asked for and drawn."""
        return self._was_answered_by("posterior")

    @property
    def was_averaged(self) -> bool:
        """Whether the candidates' posteriors were asked for and mixed."""
        return self._was_answered_by(AVERAGED)

    @cached_property
    def sensitivity(self) -> list[Sensitivity]:
        """How far each answer rests on the prior."""
        if not self.job.checks or not self.sampled or self.analysis.prior.flat or self.analysis.prior.lost:
            return []
        return power_scaling(self.analysis, [answer.quantity for answer in self.life or self.of_kind("parameter")])

    @cached_property
    def lots(self) -> Lots | None:
        """The tested lots, by the posterior if it is asked for, and else by its normal approximation."""
        if self.analysis.options.flat_prior:
            return None
        method = "posterior" if "posterior" in self.request.names else "laplace"
        try:
            return tested_lots(self.analysis, self.use, self.questions.quantile, self.request.two_sided_level, method)
        except Unavailable:
            return None

    @cached_property
    def units(self) -> TestedUnits | None:
        """The life that each repeatedly read unit has left, in the same way."""
        sampled = "posterior" in self.request.names and not self.analysis.options.flat_prior
        level, method = self.request.two_sided_level, "posterior" if sampled else "laplace"
        try:
            return self.analysis.model.spec.response.tested_units(self.analysis, self.use, level, method)
        except Unavailable:
            return None

    @cached_property
    def reaches(self) -> list[Check]:
        """How far the answer lies beyond the test: in stress, and in age or in wear."""
        response = self.analysis.model.spec.response
        return [self.extrapolation, *response.reaches(self.analysis), *response.reaches_of_answers(self)]

    @cached_property
    def checks(self) -> list[Check]:
        """The model checks. Goodness of fit is among them if a method resamples."""
        return checks_of(self.dataset, self.analysis, self.request.resamples(self.analysis)) if self.job.checks else []

    @cached_property
    def extrapolation(self) -> Check:
        """How far the furthest condition of use, as given, compared or solved for, lies from the test."""
        uses = [*self.questions.uses, *self.questions.compared]
        for solved in self.of_kind("stress", THERMAL_INDEX) if self.questions.dataset else []:
            interval = solved.intervals[solved.quoted] if solved.quoted else Interval()
            # With no estimate, the answer is a bound.
            values = [value for value in (interval.estimate, interval.lower, interval.upper) if np.isfinite(value)]
            uses += [changed(solved.quantity.conditions, {solved.quantity.keys["name"]: value}) for value in values[:1]]
        checks = [extrapolation(self.dataset, use) for use in uses or [None]]  # type: ignore[list-item]
        return max(checks, key=lambda check: np.nan_to_num(check.statistic))

    @cached_property
    def _by_rule(self) -> dict[int, list[Notice]]:
        return {}

    def notices_up_to(self, last: Stage) -> list[Notice]:
        """Give the warnings that need no more work than a stage's."""
        needed = [number for number, (stage, _) in enumerate(RULES) if stage <= last]
        for number in (number for number in needed if number not in self._by_rule):
            self._by_rule[number] = list(RULES[number][1](self))
        return list(dict.fromkeys(notice for number in needed for notice in self._by_rule[number]))

    @property
    def doubts(self) -> list[Notice]:
        """The warnings that put the answer itself in doubt."""
        return [notice for notice in self.notices_up_to(Stage.CHECKS) if notice.code in DOUBTS]

    @property
    def notices(self) -> list[Notice]:
        """All warnings."""
        return self.notices_up_to(Stage.INTERVALS)

    @cached_property
    def prior_draws(self) -> Array:
        """Points drawn from the prior."""
        return prior_draws(self.analysis)

    @cached_property
    def fitted(self) -> tuple[Array, Array, str]:
        """For figures: one row of theta for the lines, rows of theta for the bands, and where those come from."""
        analysis, mle = self.analysis, self.analysis.mle
        draws, name = None, "posterior"
        if "posterior" in self.request.names:
            with suppress(Unavailable):
                draws = analysis.chains.flat
        # Near 0 the likelihood is flat in the log of a spread, so it has no normal approximation to draw from.
        if draws is None and ("laplace" in self.request.names or analysis.model.spec.effects):
            with suppress(Unavailable):
                draws, name = analysis.laplace_draws, "Laplace"
        if draws is None:
            mle.require()
            draws, name = (
                analysis.options.rng("bands").multivariate_normal(mle.point, mle.covariance, _BAND_DRAWS),
                "normal-approximation",
            )
        bayesian = mle.fault or draws_on_stated_prior(analysis, self.request.names)
        centre = np.median(draws, axis=0) if bayesian else mle.point
        return (
            analysis.model.theta(centre[None]),
            analysis.model.theta(draws[:: max(1, len(draws) // _BAND_DRAWS)]),
            name,
        )
