"""The answers to several questions about one fit."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesalt import storage
from bayesalt.analysis.findings import Findings
from bayesalt.analysis.methods import AVERAGED
from bayesalt.analysis.requirement import REFUTED, SHOWN, UNDECIDED
from bayesalt.api.door import estimate_table, public
from bayesalt.api.job_result import JobResult
from bayesalt.api.result import drawn
from bayesalt.common import limits
from bayesalt.common.errors import InputError, Notice, Unavailable, listed, unknown
from bayesalt.common.files import check_outputs
from bayesalt.common.types import FilePath
from bayesalt.inference.interval import Interval
from bayesalt.job.files import job_document
from bayesalt.job.options import Job, Topic
from bayesalt.job.sources import with_data_hash
from bayesalt.job.spelling import in_python
from bayesalt.model.quantity import Quantity
from bayesalt.model.refusals import Refusal
from bayesalt.reporting.blocks import Section
from bayesalt.reporting.decisions import extension_documents, requirement_document
from bayesalt.reporting.documents import fit_document, plain_data
from bayesalt.reporting.fit_summary import brief_summary, summary
from bayesalt.reporting.page import Page
from bayesalt.reporting.sentences import first_look, sentence

if TYPE_CHECKING:
    from bayesalt.api.fit_result import Fit

_COVERAGE_RESAMPLES = 399
_EXIT_CODES = {SHOWN: 0, UNDECIDED: 4, REFUTED: 5}


@public
class Prediction(JobResult):
    """What `Fit.predict` gives: the parameters, the acceleration factors and life in use, by every method asked for."""

    def __init__(self, findings: Findings, fit: "Fit", progress: Callable[[int, int], None] | None = None) -> None:
        self._unanswered, self._fit, self._progress = findings, fit, progress
        self._inputs = (*fit._inputs, *(path for name, path in findings.job.inputs.items() if name == "use_profile"))
        self._coverage: pd.DataFrame | None = None
        self._truth: str | None = None
        self._is_worked_out = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_progress": None}  # it belongs to one console

    def _work_out(self, progress: Callable[[int, int], None] | None, in_brief: bool = False) -> None:
        """Run the methods, and warn the user. ``in_brief``, what only the details show is left until it is wanted."""
        findings = self._unanswered
        if in_brief and any(quantity.asked for quantity in findings.quantities):
            # The modes' shares are shown by one method only, which `Findings.quoted` runs.
            findings.answers_where(lambda it: it.asked or (it.of_life and not it.of_all_modes), progress)
        else:
            findings.answers_where(lambda _: True, progress)
        self._fit._tell(findings.notices)
        self._is_worked_out = True

    @property
    def _findings(self) -> Findings:
        """The findings, once they are worked out."""
        if not self._is_worked_out:
            self._work_out(self._progress)
        return self._unanswered

    @property
    def _job(self) -> Job:
        job = with_data_hash(self._unanswered.job, self._unanswered.dataset)
        if self._coverage is None:
            return job
        samples = int(self._coverage["samples"].max())
        return job.changed(check_coverage=True, coverage_samples=samples, coverage_truth=self._truth)

    @property
    def _has_answer(self) -> bool:
        return self.answered

    def _job_to_save(self) -> Job:
        """The questions put to a loaded fit are repeated on its file, since its data may be gone."""
        if (reopening := self._fit._reopening) is None:
            return self._job
        is_saved_cycle = self._unanswered.questions.cycle is self._fit._cycle is not None
        options = self._job.given(Topic.METHODS, Topic.OUTPUTS, *([] if is_saved_cycle else [Topic.QUESTIONS]))
        return reopening.changed(**options).hashing("use_profile")

    def _quoted(self) -> list[tuple[Quantity, Interval]]:
        answers = self._findings.life or self._findings.of_kind("parameter")
        return [(answer.quantity, answer.intervals[answer.quoted]) for answer in answers if answer.quoted]

    @property
    def fit(self) -> "Fit":
        """The fit that was asked."""
        return self._fit

    def save(self, path: FilePath) -> None:
        """Keep the fit as `Fit.save` does, with these questions, which it then asks when it is given none."""
        check_outputs([path], self._inputs)
        findings = self._findings
        record = self._record() | {"cycle": findings.questions.cycle and findings.questions.cycle.to_dict()}
        storage.save(path, findings.dataset, findings.analysis, findings.source, record, findings.candidates)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each quantity and method."""
        return estimate_table(self._findings.answers)

    @property
    def answer(self) -> str:
        """The answer in a sentence."""
        return in_python(sentence(self._findings))

    @property
    def requirement(self) -> dict[str, Any] | None:
        """The ``verdict`` ("shown", "undecided" or "refuted"), and the posterior ``probability`` of meeting it."""
        document: dict[str, Any] | None = plain_data(requirement_document(self._findings))
        return document

    @property
    def extensions(self) -> list[dict[str, Any]]:
        """For each further time on test, the ``failures``, the likely ``intervals``, and ``probability_shown``."""
        return list(plain_data(extension_documents(self._findings)))

    def _exit_code(self, job: Job) -> int:
        requirement = self._findings.requirement
        return _EXIT_CODES[requirement.verdict] if job.exit_verdict and requirement else super()._exit_code(job)

    def _write_figures(self, folder: Path, ending: str) -> None:
        for number, (kind, options) in enumerate(self.figures(), 1):
            with suppress(Unavailable):
                self.plot(kind, path=folder / f"{number:02}-{kind}.{ending}", **options)

    @property
    def answered(self) -> bool:
        """Whether the data allowed any of the methods."""
        return self._findings.answered

    @property
    def _notices(self) -> list[Notice]:
        return [*self._findings.notices, *self._of_run]

    def to_dict(self) -> dict[str, Any]:
        """Give what ``--json`` writes."""
        coverage = None if self._coverage is None else self._coverage.drop(columns="case").to_dict("records")
        return fit_document(self._findings, self._notices, coverage) | job_document(self._job)

    def check_coverage(
        self,
        samples: int = 500,
        *,
        truth: str | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> pd.DataFrame:
        """Simulate this very test at the MLE, and count how often each method's bounds miss.

        The summary, the JSON and the report then include the result.

        Parameters
        ----------
        samples : int
            The number of simulated tests.
        truth : str, optional
            With candidates, the one to simulate; by default the best. Each simulated test is fitted by all of them.
        workers, executor, progress
            As in `study`.

        Returns
        -------
        DataFrame
            As `Study.table`.

        Raises
        ------
        Unavailable
            If there is no MLE.
        """
        from bayesalt.studies.cells import Cell
        from bayesalt.studies.runner import run_cells
        from bayesalt.studies.workers import open_workers

        findings, analysis, title = self._findings, self._findings.analysis, "the MLE"
        if candidates := findings.candidates:
            simulated = candidates.best if truth is None else candidates.named(truth)
            analysis, title = simulated.analysis, f'the MLE of "{simulated.name}"'
        elif truth is not None:
            raise InputError("--coverage-truth names one of several candidates, and this fit has one; leave it out")
        limits.whole_number("the number of samples", samples, 2, limits.SAMPLES)
        analysis.mle.require()
        if any(quantity.lot is not None for quantity in findings.quantities):
            raise Refusal.TESTED_LOT_COVERAGE.error()
        request, questions = findings.request, replace(findings.questions, parameters=not findings.life)
        resamples = min(analysis.options.resamples, max(_COVERAGE_RESAMPLES, round(10 / (1 - request.two_sided_level))))
        options = replace(analysis.options, resamples=resamples, optimizer="newton", scheme=None, stream=(1,))
        named = [name for name in request.names if name != AVERAGED or request.methods]  # it samples every candidate
        methods = tuple([name for name in named if any(name not in it.reasons for it in findings.answers)] or named)
        theta = analysis.model.theta(analysis.mle.point[None])[0]
        cell = Cell(
            f"Coverage of this test, simulated at {title}",
            analysis.timeline,
            analysis.design,
            theta,
            questions,
            methods,
            options,
            samples,
            request.two_sided_level,
            widths=False,
            candidates=tuple(candidate.spec for candidate in findings.of_each),
        )
        with open_workers(workers, executor=executor) as pool:
            self._coverage = run_cells([cell], pool, 10, progress=progress)
        self._truth = truth
        return self._coverage

    def plot(
        self,
        kind: str,
        *,
        ax: Any = None,
        path: FilePath | None = None,
        stress: str | None = None,
        quantity: str | None = None,
        mode: str | None = None,
        panel: int | None = None,
    ) -> Any:
        """Draw one figure.

        Parameters
        ----------
        kind : str
            "probability", "life-stress", "profile", "reliability", "hazard", "forest", "densities", "residuals",
            "lots", "candidates", "predictive" or "prior-posterior". Degradation has "paths" and "path-in-use", and no
            "probability" or "profile".
        ax : matplotlib.axes.Axes, optional
            The axes to draw on; by default new ones.
        path : path, optional
            Save the figure here too, as .png, .svg or .pdf.
        stress : str, optional
            For "life-stress" and "profile", the stress to show; by default the first.
        quantity : str, optional
            For "forest", "densities" and "prior-posterior", what to show, such as "B10" or "sigma".
        mode : str, optional
            For "probability", the failure mode to show alone.
        panel : int, optional
            For "probability" with over eight stresses, which of them to show, from 1; by default all are pooled.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from bayesalt.reporting.figures.catalogue import kinds_for

        if kind not in (kinds := kinds_for(self._unanswered)):
            raise unknown("figure", kind, kinds)
        options = {
            name: value
            for name, value in (("stress", stress), ("quantity", quantity), ("mode", mode), ("panel", panel))
            if value is not None
        }
        if set(options) - set(allowed := kinds[kind].options):
            raise InputError(
                f'the figure "{kind}" takes {" or ".join(allowed) or "no such option"}; leave the rest out'
            )
        return drawn(partial(kinds[kind].draw, self._unanswered, **options), ax, path)

    def figures(self) -> list[tuple[str, dict[str, Any]]]:
        """List the figures that suit this fit, each as a kind and the options for `plot`."""
        from bayesalt.reporting.figures.catalogue import figures_of

        return [*figures_of(self._findings, False), *figures_of(self._findings, True)]

    def _coverage_sections(self) -> list[Section]:
        if self._coverage is None:
            return []
        from bayesalt.studies.report import study_summary

        return study_summary(self._coverage, self._findings.request.two_sided_level, estimation=False)

    def _in_brief(self) -> str:
        if self._is_worked_out:
            return self.answer
        findings = self._unanswered  # a repr starts no long work
        asked = [quantity.subject for quantity in findings.quantities if quantity.of_life]
        return f"{listed(asked) or 'the parameters'}; {findings.analysis.model.spec.describe()}"

    def _sections(self) -> list[Section]:
        *body, closing = summary(self._findings)
        return [*body, *self._coverage_sections(), closing, *self._moved()]

    def _on_one_screen(self) -> list[Section]:
        *body, closing = brief_summary(self._findings)
        return [*body, *self._coverage_sections(), *self._moved(), closing]

    def _first_look(self) -> str:
        return first_look(self._unanswered)

    def _page(self, command: str) -> Page:
        from bayesalt.reporting.fit_report import fit_report

        analysis = self._findings.analysis
        counts = f"{analysis.options.resamples:,} and {analysis.options.draws:,} a chain"
        facts = {"Resamples and draws": counts, "Prior": "; ".join(analysis.prior.lines)}
        return self._with_job(fit_report(self._findings, self._coverage_sections()), command, **facts)
