"""Fit several models to one data set, rank them, and set their predictions side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from bayesalt.analysis.answers import Answer, Request, answer
from bayesalt.analysis.asking import read_questions
from bayesalt.analysis.candidates import Candidate, Candidates
from bayesalt.analysis.conflicts import prior_conflicts
from bayesalt.analysis.findings import Findings
from bayesalt.analysis.methods import ACROSS_MODELS, AVERAGED, MULTIMODEL
from bayesalt.analysis.multimodel import averaged, bayesian_weights, loo_of
from bayesalt.analysis.options import Options
from bayesalt.analysis.questions import Questions
from bayesalt.analysis.warning_rules import IN_ANSWER, Stage
from bayesalt.common.errors import InputError, Notice, Unavailable
from bayesalt.inference.interval import Interval
from bayesalt.job.options import Job
from bayesalt.job.sources import Source
from bayesalt.model.choices import short_name
from bayesalt.model.dataset import Dataset
from bayesalt.model.spec import ModelSpec

_METHODS = ("profile", "posterior")
SCORES = ("parameters", "loglik", "aicc", "bic", "elpd_loo", "elpd_loo_se", "weight")


@dataclass(eq=False)
class Scored:
    """One model's scores and predictions, or the reason that it has none."""

    spec: ModelSpec
    scores: dict[str, float] = field(default_factory=lambda: dict.fromkeys(SCORES, np.nan))
    answers: list[Answer] = field(default_factory=list)
    note: str = ""
    candidate: Candidate | None = None
    questions: Questions | None = None

    @property
    def name(self) -> str:
        """The family and the relations."""
        return short_name(self.spec)


@dataclass(frozen=True, eq=False)
class Compared:
    """Models in order of AICc, each quantity averaged over them, and the ``findings`` of the method multimodel."""

    models: list[Scored]
    averaged: list[Interval]
    findings: Findings
    notices: list[Notice]
    job: Job

    @property
    def dataset(self) -> Dataset:
        """The data, as the best model sees them."""
        return self.findings.dataset

    @property
    def asked(self) -> list[Answer]:
        """One model's answers, which name the quantities."""
        return next((model.answers for model in self.models if model.answers), [])


def _score(model: Scored, candidate: Candidate, questions: Questions, request: Request, with_loo: bool) -> None:
    analysis, spec = candidate.analysis, candidate.spec
    mle, size, loglik = analysis.mle, candidate.parameters, candidate.loglik
    units = spec.response.counts(spec, analysis.likelihood.samples)["units"]
    notes, model.scores["parameters"] = [mle.fault.message] if mle.fault else [], size
    notes += [notice.message for notice in spec.response.cautions(analysis) if notice.code in IN_ANSWER]
    if mle.describes_life:
        correction = 2 * size * (size + 1) / (units - size - 1) if units > size + 1 else np.nan
        model.scores |= {"loglik": loglik, "aicc": candidate.aic + correction, "bic": size * np.log(units) - 2 * loglik}
    model.answers = answer(analysis, questions.quantities(analysis.model), request)
    try:
        if with_loo:
            loo = loo_of(candidate)
            model.scores |= {"elpd_loo": loo.elpd, "elpd_loo_se": loo.se}
            notes += [f"LOO is unreliable for {loo.unreliable} row(s)."] if loo.unreliable else []
            notes += [notice.message for notice in analysis.chains.notices()]
    except Unavailable as error:
        notes.append(str(error))
    model.note, model.candidate, model.questions = " ".join(notes), candidate, questions


def _average(models: Sequence[Scored], request: Request) -> list[Interval]:
    """Mix the posteriors of all the models, and note each one's weight."""
    usable = {model.candidate: model for model in models if model.candidate and np.isfinite(model.scores["elpd_loo"])}
    weights, mixed = bayesian_weights(list(usable)), []
    for candidate, weight in weights.items():
        usable[candidate].scores["weight"] = weight
    for answers in zip(*(model.answers for model in usable.values()), strict=True):
        twins = {candidate: each.quantity for candidate, each in zip(usable, answers, strict=True)}
        try:
            mixed.append(averaged(twins, weights, request.two_sided_level).one_sided(request.bound))
        except Unavailable as error:
            mixed.append(Interval(note=str(error)))
    return mixed


def estimate_of(asked: Answer) -> float:
    """Give the MLE, or else the estimate of the first method."""
    return asked.intervals.get("profile", next(iter(asked.intervals.values()))).estimate


def shown_interval(asked: Answer) -> Interval:
    """Give the posterior's interval, or else that of the first method."""
    return asked.intervals.get("posterior", next(iter(asked.intervals.values())))


def _spread_notice(models: Sequence[Scored]) -> list[Notice]:
    close = [model for model in models if model.scores["aicc"] < models[0].scores["aicc"] + 4 and model.answers]
    for answers in zip(*(model.answers for model in close), strict=True):
        estimates, quantity = np.array([*map(estimate_of, answers)]), answers[0].quantity
        estimates = 1 - estimates if quantity.is_chance else estimates
        if len(estimates := estimates[estimates > 0]) > 1 and (ratio := estimates.max() / estimates.min()) > 2:
            message = (
                f"Models that fit about as well differ by a factor of {ratio:.2g} on {quantity.label}; choose by the"
                " physics of failure, or quote multimodel."
            )
            return [Notice("models_disagree", message)]
    return []


def _notices(findings: Findings, models: Sequence[Scored], methods: Sequence[str]) -> list[Notice]:
    assert findings.candidates is not None
    notices = list(findings.dataset.lives.notices)
    for notice in [notice for notice in findings.doubts if notice not in notices]:
        prefix = "" if notice.code == "far_use" else f'Even for the best model, "{findings.candidates.best.name}": '
        notices.append(Notice(notice.code, prefix + notice.message))
    if findings.job.checks:  # the findings are by multimodel, which uses no prior
        notices += prior_conflicts(findings.analysis, methods)
    notices += [notice for notice in findings.notices_up_to(Stage.CHECKS) if notice.code == "contrary_effect"]
    notices += _spread_notice(models)
    if np.isnan([model.scores["loglik"] for model in models]).all():
        message = "No model has an MLE, so the data cannot rank them, and the prior is driving the predictions."
        notices.append(Notice("no_mle", message))
    return notices


def compare_models(source: Source, job: Job, progress: Callable[[int, int], None] | None = None) -> Compared:
    """Fit each model. One that fails keeps its row; input that suits no model is refused."""
    names = Request(job.methods or _METHODS, job.level, job.bound).names
    request = Request([name for name in names if name not in ACROSS_MODELS] or "profile", job.level, job.bound)
    models, refusals, options = [Scored(spec) for spec in source.specs], [], Options.of(job)
    for number, model in enumerate(models, 1):
        try:
            candidate = Candidate.on(source.dataset(model.spec, job.time_unit), options)
            if len((questions := read_questions(candidate.dataset, job, usual=True)).uses) > 1:
                raise InputError("compare takes one condition of use; give each stress once in --use")
            _score(model, candidate, questions, request, with_loo="posterior" in names or AVERAGED in names)
        except (InputError, Unavailable, np.linalg.LinAlgError, ArithmeticError) as error:
            model.note = str(error)
            refusals.append(error)
        if progress:
            progress(number, len(models))
    if len(refusals) == len(models):
        raise refusals[0]
    questions_of = {model.candidate: model.questions for model in models if model.candidate and model.questions}
    candidates = Candidates.of(questions_of, {model.name: model.note for model in models if not model.candidate})
    questions = questions_of[candidates.best]
    if job.checks:
        candidates = candidates.with_column_notices("")
    best, across = candidates.best, job.changed(methods=MULTIMODEL)
    findings = Findings(best.dataset, best.analysis, questions, across, job.source, candidates)
    models.sort(key=lambda model: tuple(np.nan_to_num([model.scores["aicc"], -model.scores["elpd_loo"]], nan=np.inf)))
    failed = {candidate.name: checks for candidate, checks in findings.failed_checks.items()}
    for model in (model for model in models if failed.get(model.name)):
        model.note = f"{model.note} It fails: {', '.join(check.name for check in failed[model.name])}.".strip()
    return Compared(models, _average(models, request), findings, _notices(findings, models, names), job)
