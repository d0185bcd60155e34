"""Our own answer beside the guideline's: a linear path of wear, with batches as lots that differ in start."""

from collections.abc import Callable
from dataclasses import replace

from bayesalt.analysis.asking import read_questions
from bayesalt.analysis.findings import Findings
from bayesalt.analysis.methods import Analysis, chosen_methods
from bayesalt.analysis.options import Options
from bayesalt.common.errors import InputError, Notice
from bayesalt.job.options import DEGRADE, Job
from bayesalt.model.dataset import join
from bayesalt.responses.of_readings import response_of
from bayesalt.responses.wear.stating import wear_spec
from bayesalt.standards.q1e import Evaluation
from bayesalt.standards.q1e_report import NEW_BATCH_SHARE

# Three batches are what the guideline asks for, and the answer says what that leaves unknown.
_USUAL = ("few_lots", "few_units", "at_boundary", "not_calibrated")


def new_batch(
    evaluation: Evaluation, job: Job, progress: Callable[[int, int], None] | None
) -> tuple[Findings | None, list[Notice]]:
    """Fit towards the limit that the mean approaches. Give the findings if there are any, and their warnings."""
    study, options = evaluation.study, Options.of(job)
    chosen_methods(job.methods)
    slope = sum(evaluation.line(batch)[1] for batch in range(len(study.batches)))
    if (side := 1 if slope > 0 else -1) not in study.limits:
        return None, []
    limit, varies = job.upper_limit if side > 0 else job.lower_limit, "start" if job.batch else None
    asked = Job.of(DEGRADE, job.data, quantile=NEW_BATCH_SHARE, methods=job.methods, level=job.level, checks=False)
    try:
        spec = wear_spec(
            response_of, Job(DEGRADE, fails_at=limit, lot=job.batch, lot_varies=varies), "linear", job.transform, {}
        )
        dataset = join(spec, replace(study.readings, notices=()), {})
        analysis = Analysis(dataset.timeline, dataset.samples, options)
    except InputError as error:
        return None, [Notice("undefined", f"There is no answer for a new batch: {error.message}.")]
    findings = Findings(dataset, analysis, read_questions(dataset, asked), asked)
    findings.answering(progress)
    notices = [notice for notice in findings.notices if notice.code not in _USUAL]
    return findings, [Notice(notice.code, f"For a new batch: {notice.message}") for notice in notices]
